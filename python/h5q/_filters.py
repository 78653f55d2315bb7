"""From the filters that Python users write to plain data."""

from __future__ import annotations

import datetime
import os
import re
import sys
from collections.abc import Callable, Container, Mapping
from typing import Any

from h5q import _native
from h5q._errors import FilterError

#: The operators that stand for a callable given as a condition, and as a whole filter.
VALUE_CALLABLE, OBJECT_CALLABLE = "$userdefined", "$where"

_MAX_NESTING = 200
_COMPARISONS = ("$eq", "$ne", "$gt", "$gte", "$lt", "$lte")
_LIST_OPERATORS = ("$in", "$nin", "$all")
_HELD = "$heldByPython"


class whole:  # noqa: N801 - it is used as a decorator
    """Mark a callable as wanting a list or a dataset as a whole, instead of each element in turn."""

    __module__ = "h5q"

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> object:
        return self._function(*arguments)


class Lowering:
    """Lowers one filter. What only Python understands stays here, and a number stands in for it."""

    def __init__(self, python_operators: Container[str]) -> None:
        self._python_operators = python_operators
        self.held: list[Any] = []

    def filter(self, flt: Any, depth: int = 0) -> Any:
        _check(depth)
        if callable(flt):
            return {OBJECT_CALLABLE: self._hold(flt)}
        if isinstance(flt, list | tuple | set | frozenset):
            return [self.filter(item, depth + 1) for item in flt]
        if not isinstance(flt, Mapping):
            return plain(flt, depth)
        lowered = {}
        for key, value in flt.items():
            if key == OBJECT_CALLABLE:
                lowered[key] = self._hold(value)
            else:
                lowered[key] = (self.filter if key in _native.STRUCTURE_KEYS else self._condition)(value, depth + 1)
        return lowered

    def operand(self, lowered: Any) -> Any:
        """The object that the user wrote, for an operand that comes back from the core."""
        return self.held[lowered[_HELD]] if isinstance(lowered, dict) and _HELD in lowered else lowered

    def _condition(self, condition: Any, depth: int) -> Any:
        _check(depth)
        if callable(condition) and not _is_number_type(condition):
            return {VALUE_CALLABLE: self._hold(condition)}
        if _is_date(condition) and "$eq" not in self._python_operators:
            return {"$eq": _with_dates(condition, depth)}
        if not isinstance(condition, Mapping):
            return plain(condition, depth)
        return {key: self._operand_of(key, operand, depth + 1) for key, operand in condition.items()}

    def _operand_of(self, key: Any, operand: Any, depth: int) -> Any:
        if key == VALUE_CALLABLE or key in self._python_operators:
            return self._hold(operand)
        if key in _LIST_OPERATORS or key in _COMPARISONS and _is_date(operand):
            return _with_dates(operand, depth)
        if key == "$elemMatch" and isinstance(operand, Mapping):
            return {
                name: self._operand_of(name, member, depth + 1)
                if str(name).startswith("$")
                else self._condition(member, depth)
                for name, member in operand.items()
            }
        # A plugin's operand, and the members of an object to equal, take dates as text.
        return self._condition(operand, depth) if key == "$not" or callable(operand) else plain(operand, depth)

    def _hold(self, value: Any) -> dict[str, int]:
        self.held.append(value)
        return {_HELD: len(self.held) - 1}


def plain(value: Any, depth: int = 0) -> Any:
    """A value made of None, bool, int, float, str, bytes, list and dict."""
    _check(depth)
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(value, numpy.dtype | numpy.generic | numpy.ndarray) or _is_number_type(value):
        return plain(_from_numpy(value), depth + 1)
    if isinstance(value, Mapping):
        return {key: plain(member, depth + 1) for key, member in value.items()}
    if isinstance(value, list | tuple | set | frozenset | range):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, re.Pattern):
        options = "".join(letter for letter in "imsx" if value.flags & getattr(re, letter.upper()))
        return {"$regex": value.pattern, "$options": options}
    if isinstance(value, complex):
        return {"r": value.real, "i": value.imag}
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return plain(value.__array__(), depth + 1) if hasattr(value, "__array__") else value


def _is_date(value: object) -> bool:
    numpy = sys.modules.get("numpy")
    return isinstance(value, (datetime.date, numpy.datetime64) if numpy else datetime.date)


def _with_dates(operand: Any, depth: int) -> Any:
    """As `plain`, but dates are marked, so that they are compared as instants and not letter by letter."""
    if isinstance(operand, list | tuple | set | frozenset) and any(map(_is_date, operand)):
        return [{"$date": plain(item)} if _is_date(item) else plain(item, depth + 1) for item in operand]
    return {"$date": plain(operand)} if _is_date(operand) else plain(operand, depth)


def _from_numpy(value: Any) -> Any:
    import numpy

    if isinstance(value, type | numpy.dtype):
        dtype = numpy.dtype(value)
        special = {"S": dtype.str, "U": "string", "O": "string", "V": "compound" if dtype.names else "opaque"}
        return special.get(dtype.kind, dtype.name)
    if isinstance(value, numpy.ndarray):
        return list(value) if value.ndim else value[()]
    if value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    if isinstance(value, numpy.floating):
        # A float32 0.1 means 0.1, whatever the width of the attribute that it is compared with.
        return float(str(value))
    return str(value) if isinstance(value, numpy.datetime64) else value.item()


def _is_number_type(value: object) -> bool:
    """`numpy.float32` and `float` are callable, but in a filter they name a dtype."""
    numpy = sys.modules.get("numpy")
    return isinstance(value, type) and issubclass(value, (int, float, complex, numpy.generic if numpy else int))


def _check(depth: int) -> None:
    if depth > _MAX_NESTING:
        raise FilterError(f"the filter nests deeper than the limit of {_MAX_NESTING}")
