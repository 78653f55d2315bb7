"""Which operators and functions exist."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, MutableMapping
from functools import cache, cached_property

from h5q import _native
from h5q._errors import FilterError, Problems
from h5q._filters import plain

Function = Callable[..., object]

#: Every compiled operator that this process has loaded, by its name and its plugin's.
_loaded: dict[tuple[str, str], _native.Compiled] = {}


class Compiled:
    """An operator or a function that is built in, or a plugin's. It pickles by name, since a library cannot travel."""

    def __init__(self, name: str, origin: str) -> None:
        self.name, self.origin = name, origin

    def resolve(self) -> _native.Compiled | None:
        """The operator itself, unless this process lacks its plugin."""
        if (self.name, self.origin) not in _loaded:
            _usual()
        return _loaded.get((self.name, self.origin))

    def __call__(self, value: object, operand: object = None) -> object:
        operator = self.resolve()
        if operator is None:
            raise FilterError(f"{self.name} needs {self.origin}, which is not installed here")
        if self.name.startswith("$"):
            return operator.test(plain(value), plain(operand))
        return operator.apply(plain(value), None if operand is None else str(operand))

    def __repr__(self) -> str:
        return f"<h5q {'operator' if self.name.startswith('$') else 'function'} {self.name} ({self.origin})>"


class _ByName(MutableMapping[str, Function]):
    """The operators or the functions."""

    _NOUN: str
    _NAME_PATTERN: str
    _NAME_RULE: str
    _CALLING_RULE: str

    @cached_property
    def _by_name(self) -> dict[str, Function]:
        return {compiled.name: compiled for compiled in _usual() if self._is_name(compiled.name)}

    def _is_name(self, name: str) -> bool:
        return re.fullmatch(self._NAME_PATTERN, name) is not None

    def load(self, folder: str | os.PathLike[str]) -> None:
        """Add the operators and functions of the plugins in a folder, in place of any of the same name."""
        for compiled in _load([folder]):
            if compiled.origin != "built-in":
                (operators if compiled.name.startswith("$") else functions)[compiled.name] = compiled

    def __getitem__(self, name: str) -> Function:
        return self._by_name[name]

    def __setitem__(self, name: str, function: Function) -> None:
        if not self._is_name(name):
            raise ValueError(f"{name!r} is no {self._NOUN} name: write {self._NAME_RULE}")
        if not callable(function):
            raise TypeError(f"{self._CALLING_RULE}, not {function!r}")
        self._by_name[name] = function

    def __delitem__(self, name: str) -> None:
        del self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        return f"<h5q {self._NOUN}s {' '.join(self)}>"


class Operators(_ByName):
    """The operators that filters can use, by name. A new one is a callable of the value and the operand."""

    _NOUN = "operator"
    _NAME_PATTERN = r"\$\w+"
    _NAME_RULE = "$ and then letters, digits or _"
    _CALLING_RULE = "an operator is a callable of the value and the operand"


class Functions(_ByName):
    """The functions that keys can end in, by name.

    A new one is a callable of the value and, for `KEY|name(TEXT)`, that text. It returns None for what it cannot read.
    """

    _NOUN = "function"
    _NAME_PATTERN = r"[^\W\d_]\w*"
    _NAME_RULE = "a letter and then letters, digits or _"
    _CALLING_RULE = "a function is a callable of the value"


@cache
def _usual() -> list[Compiled]:
    return list(_load([*_native.plugin_folders()], with_shipped=True))


def _load(folders: list[str | os.PathLike[str]], with_shipped: bool = False) -> Iterator[Compiled]:
    found, reports = _native.load_operators(folders, with_shipped)
    Problems().take(*reports)
    for operator in found:
        _loaded[operator.name, operator.origin] = operator
        yield Compiled(operator.name, operator.origin)


operators = Operators()
functions = Functions()
