"""Searching on a Dask cluster. Every worker must see the files under the same absolute paths or URLs."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

try:
    import dask.bag
    import dask.base
    import dask.config
    from dask.delayed import delayed
except ImportError as error:
    raise ImportError("h5q.dask needs Dask: pip install 'h5q[dask]'") from error

from h5q import _native
from h5q._errors import Problems, Report
from h5q._index import Index, Request, Totals, compiled_operators
from h5q._query import Query
from h5q._result import Result
from h5q._rows import frame_of, row_query
from h5q._settings import Errors, IndexFolder, PluginOptions, Reader, Settings, settings_of
from h5q._sources import Place, current_folder, places
from h5q._storage import StorageOptions, absolute

if TYPE_CHECKING:
    import pandas
    from dask.dataframe import DataFrame

__all__ = ["find", "rows", "update_index"]

_DEFAULT_PARTITIONS = 100

#: Opening a file costs about as much as searching this many bytes.
_BYTES_PER_FILE = 4096


def find(
    sources: object,
    flt: object = None,
    objfilter: object = None,
    recursive: bool = True,
    *,
    npartitions: int | None = None,
    select: str | Sequence[str] = (),
    max_depth: int | None = None,
    follow_links: bool = False,
    glob: str | Sequence[str] = (),
    search_zip: bool = False,
    raw: bool = False,
    logical: bool = False,
    ignore_limits: bool = False,
    missing: float | Sequence[float] = (),
    threads: int | None = None,
    reader: Reader = "auto",
    storage_options: StorageOptions = None,
    plugin_options: PluginOptions = None,
    index: IndexFolder = None,
    snapshot: bool = False,
    errors: Errors = "raise",
    progress: bool | None = None,
    limit: int | None = None,
    ignore_attribute_error: bool = False,
) -> dask.bag.Bag:
    """Return a bag of what `h5q.find` returns, in the same order, with absolute file names.

    The filter is checked and the folders are listed now; the files are searched when the bag is computed.
    There are at most `npartitions` partitions (default 100), of whole files and about equal size.
    A task uses one thread for local files, and as many as it needs for URLs, unless `threads` says otherwise.
    The workers get `storage_options`, and the results come back without the secrets among them.
    For `limit`, use the bag's `take`.
    """
    roots, arguments = _for_workers(locals())
    query = Query.of(arguments)
    if limit is not None:
        raise TypeError("partitions are searched independently; use bag.take(n, npartitions=-1) instead of limit")
    query.compile(current_folder())
    tasks = (_Task(query, partition) for partition in _partitions(query, roots, npartitions))
    bag: dask.bag.Bag = dask.bag.from_delayed([delayed(task.search, pure=False)() for task in tasks])
    return bag


def rows(
    sources: object,
    flt: object = None,
    objfilter: object = None,
    recursive: bool = True,
    *,
    npartitions: int | None = None,
    where: object = None,
    columns: str | Sequence[str] | None = None,
    select: str | Sequence[str] = (),
    max_depth: int | None = None,
    follow_links: bool = False,
    glob: str | Sequence[str] = (),
    search_zip: bool = False,
    raw: bool = False,
    logical: bool = True,
    ignore_limits: bool = False,
    missing: float | Sequence[float] = (),
    threads: int | None = None,
    reader: Reader = "auto",
    storage_options: StorageOptions = None,
    plugin_options: PluginOptions = None,
    index: IndexFolder = None,
    errors: Errors = "raise",
) -> DataFrame:
    """Return a Dask DataFrame of what `h5q.rows` gives, in the same order, with absolute file names.

    The tables are found now, for their columns and types. Their rows are read when the frame is computed, in
    partitions as `find` makes them. Integers and booleans have pandas' nullable types, so that all partitions agree.

    >>> h5q.dask.rows("/archive", "$basename=events", where="energy>5").groupby("file").energy.mean().compute()
    """
    roots, arguments = _for_workers(locals())
    from dask.dataframe import from_delayed

    query = row_query(arguments)
    partitions = _partitions(query, roots, npartitions)
    # The client has all its cores for this, whatever a task may use.
    whole_search = row_query(arguments | {"threads": threads or 0})
    with contextlib.closing(whole_search.rows([file for files in partitions for file in files])) as batches:
        empty = frame_of([next(batches)], is_nullable=True)
    tasks = (_RowTask(query, partition, empty) for partition in partitions)
    # Dask would turn lists and dicts into text.
    with dask.config.set({"dataframe.convert-string": False}):
        frame: DataFrame = from_delayed([delayed(task.read, pure=False)() for task in tasks], meta=empty)
    return frame


def _for_workers(arguments: Mapping[str, Any]) -> tuple[list[Place], dict[str, Any]]:
    """The absolute sources, and the arguments as a task takes them."""
    roots = [(absolute(file), start, found) for file, start, found in places(arguments["sources"])]
    usual_threads = 0 if any(_native.is_url(file) for file, _, _ in roots) else 1
    threads = usual_threads if arguments["threads"] is None else arguments["threads"]
    return roots, {**arguments, "source": arguments["sources"], "progress": False, "threads": threads}


def _partitions(query: Query, roots: list[Place], most: int | None) -> list[list[Place]]:
    """List the files, and make the query one for a part of them."""
    if query.settings.snapshot:
        raise TypeError("a snapshot reads no file, so there is no work to share; use h5q.find")
    if most is not None and most < 1:
        raise ValueError(f"npartitions must be at least 1, not {most}")
    files, reports = _native.list_files(roots, query.settings)
    query.problems.take(*reports)
    query.gives_hints = False
    return list(_partition(files, most or _DEFAULT_PARTITIONS))


def update_index(
    index: str | os.PathLike[str],
    *sources: object,
    npartitions: int | None = None,
    glob: str | Sequence[str] | None = None,
    search_zip: bool | None = None,
    logical: bool | None = None,
    statistics: bool | None = None,
    keep_values: object = None,
    only: object = None,
    rebuild: bool = False,
    force: bool = False,
    threads: int = 1,
    storage_options: StorageOptions = None,
    errors: Errors = "raise",
) -> Totals:
    """As `Index.update`, but the workers read the files. They must see the index's folder too.

    The roots are listed here, each task writes segments of its own, and all are committed here in one step.
    """
    request, problems = Request.of(Index(index), locals()), Problems(errors)
    settings = settings_of({"storage_options": storage_options})
    with contextlib.closing(_native.SharedUpdate(request, settings, compiled_operators())) as update:
        tasks = (
            _IndexTask(part, settings._replace(threads=threads))
            for part in update.split(npartitions or _DEFAULT_PARTITIONS)
        )
        outcomes = dask.base.compute(*(delayed(task.write, pure=False)() for task in tasks))
        totals, reports = update.commit([written for written, _ in outcomes])
    problems.take(*reports, *(report for _, reports_of_task in outcomes for report in reports_of_task))
    return Totals(*totals)


class _IndexTask:
    def __init__(self, part: str, settings: Settings) -> None:
        self._part, self._settings = part, settings

    def write(self) -> tuple[str, list[Report]]:
        return _native.write_index_part(self._part, self._settings, compiled_operators())


class _Task:
    """Keeps Dask from taking the lists and tuples inside for parts of its graph."""

    def __init__(self, query: Query, files: list[Place]) -> None:
        self._query, self._files = query, files

    def search(self) -> list[Result]:
        return list(self._query.find(self._files))


class _RowTask:
    def __init__(self, query: Query, files: list[Place], empty: pandas.DataFrame) -> None:
        self._query, self._files, self._empty = query, files, empty

    def read(self) -> pandas.DataFrame:
        """The rows of these files, with the columns and types of all the files."""
        import pandas

        frame = frame_of(self._query.rows(self._files, is_partial=True), is_nullable=True)
        absent = pandas.Series([None] * len(frame), dtype=object)
        return pandas.DataFrame({name: frame.get(name, absent).astype(it) for name, it in self._empty.dtypes.items()})


def _partition(files: list[Place], most: int) -> Iterator[list[Place]]:
    """Cut the files, in order, into runs that each hold their share of the bytes that are left."""
    sizes = [_BYTES_PER_FILE + (os.path.getsize(file) if os.path.isfile(file) else 0) for file, _, _ in files]
    bytes_left, runs_left = sum(sizes), min(most, len(files))
    run: list[Place] = []
    run_bytes = 0
    for index, (file, size) in enumerate(zip(files, sizes, strict=True)):
        is_full = run_bytes + size / 2 > bytes_left / runs_left or len(files) - index < runs_left
        if run and runs_left > 1 and is_full:
            yield run
            bytes_left, runs_left, run, run_bytes = bytes_left - run_bytes, runs_left - 1, [], 0
        run.append(file)
        run_bytes += size
    yield run
