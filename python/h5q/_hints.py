"""Hints: the likely slips behind an answer, each with the spelling that works."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Item = TypeVar("Item")


class Hints:
    """The hints of one search. Those that read the files again are worked out only when they are asked for."""

    def __init__(self, known: Iterable[str] = (), find_more: Callable[[], Iterable[str]] | None = None) -> None:
        self._known = list(known)
        self._find_more = find_more

    def all(self) -> list[str]:
        if self._find_more:
            self._known, self._find_more = [*self._known, *self._find_more()], None
        return self._known

    def __reduce__(self) -> tuple[Any, ...]:
        # The search may hold lambdas, which do not pickle, and secrets, which must not.
        return Hints, (self._known,)


class HintedList(list[Item]):
    """An answer that shows its hints when it is empty."""

    _hints = Hints()

    @property
    def hints(self) -> list[str]:
        """The likely slips behind this answer, such as a misspelt key, each with the spelling that works."""
        return list(self._hints.all())

    def _shown_hints(self) -> list[str]:
        return [] if self else [f"hint: {hint}" for hint in self.hints]

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self._shown_hints()])

    def __str__(self) -> str:
        return super().__repr__()
