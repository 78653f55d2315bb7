"""The rows of the tables and grids that a filter finds."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterable, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

from h5q import _native
from h5q._arrow import ArrowStream
from h5q._errors import ReadError
from h5q._query import Query, RowRequest
from h5q._settings import Errors, IndexFolder, PluginOptions, Reader, key_list, settings_of
from h5q._sources import Place, current_folder, places
from h5q._storage import StorageOptions

if TYPE_CHECKING:
    import pandas


def rows(
    source: object,
    flt: object = None,
    objfilter: object = None,
    recursive: bool = True,
    *,
    where: object = None,
    columns: str | Sequence[str] | None = None,
    select: str | Sequence[str] = (),
    sort: str | None = None,
    reverse: bool = False,
    limit: int | None = None,
    max_depth: int | None = None,
    follow_links: bool = False,
    glob: str | Sequence[str] = (),
    search_zip: bool = False,
    raw: bool = False,
    logical: bool = True,
    ignore_limits: bool = False,
    missing: float | Sequence[float] = (),
    threads: int = 0,
    reader: Reader = "auto",
    storage_options: StorageOptions = None,
    plugin_options: PluginOptions = None,
    index: IndexFolder = None,
    snapshot: bool = False,
    errors: Errors = "raise",
    progress: bool | None = None,
) -> Rows:
    """Read each object that matches `flt` as a table. The filters are checked now, and the files are read on use.

    >>> h5q.rows("runs/", "$basename=events", where="energy>5", columns="time,energy").to_pandas()

    Args:
        where: A filter for the rows, whose keys are columns.
        columns: The columns to give, such as ["time|date", "tas|to(degC) as celsius"]. The default is all.
        select: Keys of each table's object, which are repeated in its rows.
        sort: A column to order the rows by. It needs a limit.
        limit: Stop after this many rows.
        logical: Unlike in `find`, this is the default, unless `raw` is given. The other options are those of `find`.

    Raises:
        FilterError: A filter or a key is wrong.
    """
    return Rows(row_query(locals()), list(places(source)))


def row_query(arguments: Mapping[str, Any]) -> Query:
    """The query that the arguments of `rows` describe. It is checked, and no file is opened."""
    given = settings_of({**arguments, "logical": arguments["logical"] and not arguments["raw"]})
    columns = None if arguments["columns"] is None else key_list(arguments["columns"])
    request = RowRequest(arguments["where"], columns, given.select, given.sort, given.reverse, given.limit)
    settings = given._replace(select=(), sort=None, reverse=False, limit=None)
    query = Query(arguments["flt"], settings, arguments["errors"], arguments["progress"], request)
    query.compile(current_folder()).rows([], query.row_request).close()
    return query


class Rows(ArrowStream):
    """Rows that are read from the files anew at each use. pyarrow, Polars and DuckDB take them as they are."""

    __module__ = "h5q"

    def __init__(self, query: Query, sources: Sequence[Place]) -> None:
        self._query, self._sources = query, sources

    @property
    def errors(self) -> list[ReadError]:
        """With `errors="warn"`, what the last use could not read."""
        return self._query.problems.errors

    @property
    def hints(self) -> list[str]:
        """The likely slips that the last use has warned of."""
        return self._query.hints(self._sources, is_empty=False).all()

    @property
    def columns(self) -> list[str]:
        """The names of the columns. This finds the tables, without waiting for their rows."""
        with contextlib.closing(self._batches()) as batches:
            return [name for name, _ in next(batches).columns()]

    def count(self) -> int:
        """The number of rows. This reads only the columns of `where`."""
        return sum(map(len, self._query.rows(self._sources, only_counts=True)))

    def to_pandas(self) -> pandas.DataFrame:
        """All the rows. Integers and booleans stay so beside nulls, and `|date` gives timestamps.

        Raises:
            FilterError: No table has a column that is named, or a column has no one type.
            ReadError: A table cannot be read.
        """
        return frame_of(self._batches())

    def _batches(self) -> Generator[_native.Rows]:
        return self._query.rows(self._sources)

    def __repr__(self) -> str:
        return "<h5q rows, which to_pandas(), to_polars() or an Arrow stream will read>"


def frame_of(batches: Iterable[_native.Rows], is_nullable: bool = False) -> pandas.DataFrame:
    """A frame of batches that have one schema. With `is_nullable`, its types do not depend on the cells."""
    import pandas

    parts: dict[str, list[_native._Column]] = {}
    for batch in batches:
        for name, column in batch.columns():
            parts.setdefault(name, []).append(column)
    return pandas.DataFrame({name: _joined(parts.pop(name), is_nullable) for name in list(parts)}, copy=False)


def _joined(parts: list[_native._Column], is_nullable: bool) -> Any:
    import numpy
    import pandas

    dtype = parts[0][0]
    if dtype in ("str", "object"):
        # Before pandas 3, "str" would turn None into text.
        has_own_type = dtype == "str" and pandas.Series([""]).dtype != object
        cells = list(chain.from_iterable(cells for _, cells, _ in parts))
        return pandas.Series(cells, dtype=dtype if has_own_type else object)
    arrays = [numpy.frombuffer(cells, dtype) for _, cells, _ in parts]
    values = numpy.concatenate(arrays)
    flags = (nulls or bytes(len(array)) for (_, _, nulls), array in zip(parts, arrays, strict=True))
    is_null = numpy.frombuffer(bytearray().join(flags), bool)
    if values.dtype.kind == "f":
        values[is_null] = numpy.nan
    elif values.dtype.kind == "M":
        values[is_null] = numpy.datetime64("NaT")
        return pandas.Series(values).dt.tz_localize("UTC")
    elif is_nullable or is_null.any():
        return (pandas.arrays.BooleanArray if dtype == "bool" else pandas.arrays.IntegerArray)(values, is_null)
    return values
