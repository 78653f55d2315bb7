"""Rows and columns: in a notebook, and in pandas with a type for each column."""

from __future__ import annotations

import math
import re
from collections.abc import Generator, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from h5q import _native
from h5q._arrow import ArrowStream
from h5q._errors import ReadError
from h5q._hints import HintedList

if TYPE_CHECKING:
    import pandas

Row = dict[str, Any]
Columns = dict[str, list[Any]]

SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_CHARACTERS = 30, 14, 80

_TUPLE_KEYS = ("$shape", "$maxshape", "$chunks", "$compression_opts")

#: A key whose last function gives dates, also inside an aggregate such as `min(...)`.
_DATE_KEY = re.compile(r"\|(date|since)(\([^|]*\))?\)?$")


class Table(HintedList[Row], ArrowStream):
    """Rows as dicts, with None for a missing cell. With `errors="warn"`, `errors` lists what could not be read."""

    __module__ = "h5q"

    #: The key of each column that is named with `as`.
    _keys: Mapping[str, str] = {}

    def __init__(self, columns: Iterable[str] = (), rows: Iterable[Row] = (), errors: Iterable[ReadError] = ()) -> None:
        super().__init__(rows)
        self.columns = list(columns)
        self.errors = list(errors)

    def to_pandas(self) -> pandas.DataFrame:
        """The same rows, with a type for each column."""
        return typed_frame(columns_of(self.columns, self), self._keys)

    def _batches(self) -> Generator[_native.Rows]:
        yield typed_batch(columns_of(self.columns, self), self._keys)

    def _repr_html_(self) -> str:
        return html_table(self.columns, self[:SHOWN_ROWS], len(self), "rows", self._shown_hints())


def as_in_h5py(key: str, value: Any) -> Any:
    """A key's value, with a tuple where h5py has one."""
    return tuple(value) if key in _TUPLE_KEYS and isinstance(value, list) else value


def columns_of(names: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {name: [row.get(name) for row in rows] for name in names}


def typed_frame(columns: Columns, keys: Mapping[str, str]) -> pandas.DataFrame:
    """A frame with a type for each column. `keys` has the key of those that are named with `as`."""
    import pandas

    typed = {name: _typed_column(keys.get(name, name), cells) for name, cells in columns.items()}
    return pandas.DataFrame(typed, copy=False)


def typed_batch(columns: Columns, keys: Mapping[str, str]) -> _native.Rows:
    """As `typed_frame`, for Arrow."""

    def column(name: str, cells: list[Any]) -> tuple[str, str | None, list[Any]]:
        unwrapped, types = _scalars(cells)
        key = keys.get(name, name)
        if types == {str} and _DATE_KEY.search(key):
            # An aggregate such as min(time|date) is no key, and 30 February has to stay text.
            return name, "value|date" if _are_timestamps(unwrapped) else None, unwrapped
        return name, None if _DATE_KEY.search(key) else key, cells if list in types else unwrapped

    return _native.Rows([column(name, cells) for name, cells in columns.items()])


def _are_timestamps(cells: list[Any]) -> bool:
    try:
        _native.Rows([("value", "value|date", cells)])
    except ValueError:
        return False
    return True


def inferred_frame(columns: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> pandas.DataFrame:
    """A frame with the types that pandas infers, except where those would lose something."""
    import pandas

    def column(name: str) -> Any:
        cells = [row.get(name, math.nan) for row in rows]
        if _has_long_integer(cells):
            return _typed_column(name, [row.get(name) for row in rows])
        return _inferred_column(cells)

    return pandas.DataFrame({name: column(name) for name in columns})


def _inferred_column(cells: list[Any]) -> Any:
    import pandas

    try:
        return pandas.Series(cells, dtype=None if cells else object)
    except UnicodeEncodeError:
        # pandas 3 keeps text in Arrow, which cannot hold a file name that is not UTF-8.
        return pandas.Series(cells, dtype=object)


def _has_long_integer(cells: list[Any]) -> bool:
    """Whether a column of floats would round one of the cells."""
    return any(isinstance(cell, int) and abs(cell) > 2**53 for cell in cells)


def _typed_column(key: str, cells: list[Any]) -> Any:
    """Integers and booleans stay so beside missing cells, and dates become timestamps."""
    import pandas

    unwrapped, types = _scalars(cells)
    is_complete = None not in unwrapped
    try:
        if types == {str} and _DATE_KEY.search(key):
            times = [cell and cell.removesuffix("Z") for cell in unwrapped]
            return pandas.Series(times, dtype="datetime64[s]").dt.tz_localize("UTC")
        if types == {bool}:
            return pandas.Series(unwrapped, dtype="bool" if is_complete else "boolean")
        if types == {int}:
            dtype = "Int64" if max(filter(None, unwrapped), default=0) < 2**63 else "UInt64"
            return pandas.Series(unwrapped, dtype=dtype.lower() if is_complete else dtype)
    except (ValueError, TypeError, OverflowError):
        # 30 February exists only in a model's calendar, and a sum can exceed 64 bits.
        return pandas.Series(unwrapped, dtype=object)
    if types == {float} or types == {int, float} and not _has_long_integer(unwrapped):
        return pandas.Series(unwrapped, dtype="float64")
    return _inferred_column(unwrapped) if types == {str} else pandas.Series(cells, dtype=object)


def _scalars(cells: list[Any]) -> tuple[list[Any], set[type]]:
    """The cells with each list of one as its element, and the types of those that are not missing."""
    types = set(map(type, cells))
    if list in types:
        cells = list(map(_unwrapped, cells))
        types = set(map(type, cells))
    return cells, types - {type(None)}


def _unwrapped(cell: Any) -> Any:
    """netCDF and NeXus write a scalar as an array of one."""
    return _unwrapped(cell[0]) if isinstance(cell, list) and len(cell) == 1 else cell


def html_table(
    columns: Sequence[str], rows: Sequence[Mapping[str, Any]], total: int, noun: str, hints: Iterable[str]
) -> str:
    """The first rows of a table that has `total` of them, with hints below."""
    from html import escape

    def line(tag: str, cells: Iterable[object]) -> str:
        texts = ("" if cell is None else str(cell).encode(errors="backslashreplace").decode() for cell in cells)
        short = (text if len(text) <= _SHOWN_CHARACTERS else f"…{text[-_SHOWN_CHARACTERS:]}" for text in texts)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in short) + "</tr>"

    body = "".join(line("td", map(row.get, columns[:_SHOWN_COLUMNS])) for row in rows)
    is_cut = total > len(rows) or len(columns) > _SHOWN_COLUMNS
    note = f"{total:,} {noun}" + ("; to_pandas() has all rows and columns" if is_cut else "")
    notes = "".join(f"<p>{escape(text, quote=False)}</p>" for text in (note, *hints))
    return f"<table><thead>{line('th', columns[:_SHOWN_COLUMNS])}</thead><tbody>{body}</tbody></table>{notes}"
