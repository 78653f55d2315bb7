"""Which operators, functions, statistics and conventions exist."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, MutableMapping
from functools import cache, cached_property
from typing import Literal

from h5q import _native
from h5q._errors import FilterError, Problems
from h5q._filters import plain

Function = Callable[..., object]

Unit = Literal["same", "difference"] | None

#: All compiled code that this process has loaded, by its `key`.
_loaded: dict[tuple[str, ...], _native.Compiled] = {}


class Compiled:
    """Code that is built in, or a plugin's. It pickles by name, since a library cannot travel."""

    def __init__(self, name: str, origin: str, role: str | None = None) -> None:
        self.name, self.origin = name, origin
        self.role = role or ("operator" if name.startswith("$") else "function")

    @property
    def key(self) -> tuple[str, ...]:
        """One plugin may have a statistic of an operator's name, or a convention of a function's."""
        return (
            (self.name, self.origin) if self.role in ("operator", "function") else (self.name, self.origin, self.role)
        )

    def resolve(self) -> _native.Compiled | None:
        """The code itself, unless this process lacks its plugin."""
        if self.key not in _loaded:
            _usual()
        return _loaded.get(self.key)

    def require(self) -> _native.Compiled:
        code = self.resolve()
        if code is None:
            raise FilterError(f"{self.name} needs {self.origin}, which is not installed here")
        return code

    def __call__(self, value: object, operand: object = None) -> object:
        if self.role == "operator":
            return self.require().test(plain(value), plain(operand))
        if self.role == "function":
            return self.require().apply(plain(value), None if operand is None else str(operand))
        raise TypeError(f"a compiled {self.role} runs only in a search")

    def __repr__(self) -> str:
        return f"<h5q {self.role} {self.name} ({self.origin})>"


class _ByName(MutableMapping[str, Function]):
    """The operators, the functions or the statistics."""

    _NOUN: str
    _NAME_PATTERN: str
    _NAME_RULE: str
    _CALLING_RULE: str

    @cached_property
    def _by_name(self) -> dict[str, Function]:
        return {compiled.name: compiled for compiled in _usual() if compiled.role == self._NOUN}

    def _is_name(self, name: str) -> bool:
        return re.fullmatch(self._NAME_PATTERN, name) is not None

    def load(self, folder: str | os.PathLike[str]) -> None:
        """Add all that the plugins in a folder have, in place of any of the same name. Rebuilt code is loaded anew."""
        by_role = {"operator": operators, "function": functions, "statistic": statistics}
        added = [compiled for compiled in _load([folder]) if compiled.origin != "built-in"]
        for compiled in added:
            by_role.get(compiled.role, _conventions())[compiled.name] = compiled
        if not added and os.path.isfile(os.path.join(folder, "Cargo.toml")):
            Problems().take(
                ("warning", f"{folder} is a crate; load the folder of its library, target/release", "", None)
            )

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


class Statistics(_ByName):
    """The statistics that plugins and Python add to `$mean` and the other built-in ones, by name.

    A new one is a callable of a dataset's blocks, which returns a number or None. The blocks are flat NumPy arrays in
    row-major order, without the missing numbers. Each loop over them reads the dataset anew.

    >>> h5q.statistics["$zeros"] = lambda blocks: sum((block == 0).sum() for block in blocks)
    """

    _NOUN = "statistic"
    _NAME_PATTERN = Operators._NAME_PATTERN
    _NAME_RULE = Operators._NAME_RULE
    _CALLING_RULE = "a statistic is a callable of the blocks"

    def add(self, name: str, function: Function, unit: Unit = None) -> None:
        """As an assignment, for a result that is in the values' own unit ("same") or is a "difference" in it."""
        if unit not in ("same", "difference", None):
            raise ValueError(f"unit must be 'same', 'difference' or None, not {unit!r}")
        self[name] = function
        self[name] = WithUnit(function, unit)


class WithUnit:
    """A statistic that has declared the unit of its result."""

    def __init__(self, function: Function, unit: Unit) -> None:
        self._function, self.unit = function, unit

    def __call__(self, blocks: object) -> object:
        return self._function(blocks)


def conventions() -> tuple[Compiled, ...]:
    """The plugins' conventions, in the order in which they are asked."""
    return tuple(_conventions().values())


@cache
def _conventions() -> dict[str, Compiled]:
    return {compiled.name: compiled for compiled in _usual() if compiled.role == "convention"}


@cache
def _usual() -> list[Compiled]:
    return list(_load([*_native.plugin_folders()], with_shipped=True))


def _load(folders: list[str | os.PathLike[str]], with_shipped: bool = False) -> Iterator[Compiled]:
    found, reports = _native.load_operators(folders, with_shipped)
    Problems().take(*reports)
    for code in found:
        compiled = Compiled(code.name, code.origin, code.role)
        _loaded[compiled.key] = code
        yield compiled


operators = Operators()
functions = Functions()
statistics = Statistics()
