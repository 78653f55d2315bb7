"""The list that `find` returns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, SupportsIndex, overload

from h5q._errors import ReadError
from h5q._hints import HintedList
from h5q._result import Result
from h5q._settings import keys_by_label
from h5q._table import SHOWN_ROWS, Row, html_table, inferred_frame, typed_frame

if TYPE_CHECKING:
    import pandas
    import xarray

_PLACE = ("filename", "name")
_DESCRIPTION = (*_PLACE, "kind", "shape", "dtype")


class Results(HintedList[Result]):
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
        return typed_frame(*self._table(), keys) if keys else inferred_frame(*self._table())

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

    def _selected_keys(self) -> dict[str, str]:
        return keys_by_label(self._keys or (self[0]._view.select if self else ()))

    def _table(self) -> tuple[list[str], list[Row]]:
        keys = self._selected_keys()
        first_columns = _PLACE if keys else _DESCRIPTION

        def label(key: str) -> str:
            return f"attrs.{key}" if key in first_columns else key

        rows = []
        for result in self:
            layout = map(result._properties.get, ("shape", "dtype"))
            described = dict(
                zip(first_columns, (str(result.filename), result.name, result.kind, *layout), strict=False)
            )
            values = result.selected if keys else result.attrs
            rows.append(described | {label(key): value for key, value in values.items()})
        return list(dict.fromkeys([*first_columns, *map(label, keys), *(key for row in rows for key in row)])), rows
