"""The list that `find` returns."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable, Sequence
from typing import TYPE_CHECKING, SupportsIndex, overload

from h5q import _native
from h5q._arrow import ArrowStream
from h5q._errors import ReadError
from h5q._hints import HintedList
from h5q._result import Result, as_filename
from h5q._settings import key_and_label, keys_by_label
from h5q._table import (
    SHOWN_ROWS,
    Columns,
    Row,
    as_in_h5py,
    columns_of,
    html_table,
    inferred_frame,
    typed_batch,
    typed_frame,
)

if TYPE_CHECKING:
    import pandas
    import xarray

_PLACE = ("filename", "name")
_DESCRIPTION = (*_PLACE, "kind", "shape", "dtype")


class Results(HintedList[Result], ArrowStream):
    """Matches in search order. With `errors="warn"`, `errors` lists what could not be read."""

    __module__ = "h5q"

    #: The keys that `select` asked for.
    _keys: Sequence[str] = ()

    def __init__(
        self, results: Iterable[Result] = (), errors: Iterable[ReadError] = (), keys: Sequence[str] = ()
    ) -> None:
        super().__init__(results)
        self.errors = list(errors)
        self._keys = keys

    @overload
    def __getitem__(self, index: SupportsIndex) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> Results: ...

    def __getitem__(self, index: SupportsIndex | slice) -> Result | Results:
        if isinstance(index, slice):
            return Results(super().__getitem__(index), self.errors, self._keys)
        return super().__getitem__(index)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each match: filename and name, then a typed column for each key of `select`.

        Without `select`, the further columns are kind, shape and dtype, and then one for each attribute.
        """
        keys = self._selected_keys()
        return typed_frame(self._columns(), keys) if keys else inferred_frame(*self._table())

    def to_xarray(self, *, decode_times: bool = True) -> xarray.Dataset:
        """The matched datasets as one lazy Dataset, joined across files by their coordinates.

        If only groups have matched, each stands for its datasets. The arrays are Dask's if that is installed.

        >>> h5q.find("cmip/", "standard_name=air_temperature and /@source_id=model-a").to_xarray().mean("time")

        Raises:
            ValueError: Two files cannot be joined, since they overlap, or differ in grid, units or calendar.
        """
        from h5q._join import Match, join

        return join([Match(result._path, result._view, result.name, result.kind) for result in self], decode_times)

    def _repr_html_(self) -> str:
        return html_table(*self[:SHOWN_ROWS]._table(), len(self), "results", self._shown_hints())

    def _batches(self) -> Generator[_native.Rows]:
        columns = self._columns()
        # Arrow's text is UTF-8, so the native module decodes a name that is not.
        columns["filename"] = list(map(os.fsencode, columns["filename"]))
        yield typed_batch(columns, self._selected_keys())

    def _columns(self) -> Columns:
        """The table's columns. The native module makes them at once, if these are the results of one search."""
        keys = self._selected_keys()
        records = [it._record for it in self if isinstance(it._record, _native.Record)]
        selections = {result._view.select for result in self}
        if not keys or len(records) < len(self) or [list(keys_by_label(it)) for it in selections] != [list(keys)]:
            return columns_of(*self._table())
        (texts,) = selections
        files, names, *selected = _native.record_columns(records, len(texts))
        shown = {file: str(as_filename(file)) for file in set(files)}
        columns = {"filename": [shown[file] for file in files], "name": names}
        for (key, label), cells in zip(map(key_and_label, texts), selected, strict=True):
            has_tuples = as_in_h5py(key, []) == ()
            columns[_label(label, _PLACE)] = [as_in_h5py(key, cell) for cell in cells] if has_tuples else cells
        return columns

    def _selected_keys(self) -> dict[str, str]:
        return keys_by_label(self._keys or (self[0]._view.select if self else ()))

    def _table(self) -> tuple[list[str], list[Row]]:
        keys = self._selected_keys()
        first_columns = _PLACE if keys else _DESCRIPTION

        def label(key: str) -> str:
            return _label(key, first_columns)

        rows = []
        for result in self:
            layout = map(result._properties.get, ("shape", "dtype"))
            described = dict(
                zip(first_columns, (str(result.filename), result.name, result.kind, *layout), strict=False)
            )
            values = result.selected if keys else result.attrs
            rows.append(described | {label(key): value for key, value in values.items()})
        return list(dict.fromkeys([*first_columns, *map(label, keys), *(key for row in rows for key in row)])), rows


def _label(key: str, first_columns: Sequence[str]) -> str:
    """A key called name must not hide the column of that name."""
    return f"attrs.{key}" if key in first_columns else key
