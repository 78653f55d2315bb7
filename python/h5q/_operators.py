"""Which operators exist."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, MutableMapping
from functools import cached_property
from pathlib import Path
from typing import Any

from h5q import _native
from h5q._errors import FilterError, Problems
from h5q._filters import plain

BUNDLED_PLUGINS = Path(__file__).with_name("plugins")

Function = Callable[[Any, Any], object]

#: Every compiled operator that this process has loaded, by its name and its plugin's.
_loaded: dict[tuple[str, str], _native.Operator] = {}


class Compiled:
    """A built-in operator or a plugin's. It pickles by name, since a library cannot travel."""

    def __init__(self, name: str, origin: str) -> None:
        self.name, self.origin = name, origin

    def resolve(self) -> _native.Operator | None:
        """The operator itself, unless this process lacks its plugin."""
        if (self.name, self.origin) not in _loaded:
            len(operators)
        return _loaded.get((self.name, self.origin))

    def __call__(self, value: object, operand: object) -> bool:
        operator = self.resolve()
        if operator is None:
            raise FilterError(f"{self.name} needs {self.origin}, which is not installed here")
        return operator.test(plain(value), plain(operand))

    def __repr__(self) -> str:
        return f"<h5q operator {self.name} ({self.origin})>"


class Operators(MutableMapping[str, Function]):
    """The operators that filters can use, by name. A new one is a callable of the value and the operand."""

    @cached_property
    def _by_name(self) -> dict[str, Function]:
        bundled = [BUNDLED_PLUGINS] if BUNDLED_PLUGINS.is_dir() else []
        return {operator.name: operator for operator in _load([*_native.plugin_folders(), *bundled])}

    def load(self, folder: str | os.PathLike[str]) -> None:
        """Add the operators of the plugins in a folder, in place of any of the same name."""
        self.update({operator.name: operator for operator in _load([folder]) if operator.origin != "built-in"})

    def __getitem__(self, name: str) -> Function:
        return self._by_name[name]

    def __setitem__(self, name: str, function: Function) -> None:
        if not re.fullmatch(r"\$\w+", name):
            raise ValueError(f"{name!r} is no operator name: write $ and then letters, digits or _")
        if not callable(function):
            raise TypeError(f"an operator is a callable of the value and the operand, not {function!r}")
        self._by_name[name] = function

    def __delitem__(self, name: str) -> None:
        del self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        return f"<h5q operators {' '.join(self)}>"


def _load(folders: list[str | os.PathLike[str]]) -> Iterator[Compiled]:
    found, reports = _native.load_operators(folders)
    Problems().take(*reports)
    for operator in found:
        _loaded[operator.name, operator.origin] = operator
        yield Compiled(operator.name, operator.origin)


operators = Operators()
