"""The functions that find objects.

Each spells its options out, so that editors can complete them, and hands them on as `locals()`.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence

from h5q._query import Query
from h5q._result import Result
from h5q._results import Results
from h5q._settings import Errors, IndexFolder, PluginOptions, Reader
from h5q._sources import places
from h5q._storage import StorageOptions


def find(
    source: object,
    flt: object = None,
    objfilter: object = None,
    recursive: bool = True,
    *,
    select: str | Sequence[str] = (),
    sort: str | None = None,
    reverse: bool = False,
    max_depth: int | None = None,
    follow_links: bool = False,
    glob: str | Sequence[str] = (),
    search_zip: bool = False,
    raw: bool = False,
    logical: bool = False,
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
    limit: int | None = None,
    ignore_attribute_error: bool = False,
) -> Results:
    """Return the objects that match a filter, in search order.

    Args:
        source: A file, a folder, a URL, "FILE::/group", an open h5py object, a result, a list of them,
            or an `Index` for its roots.
        flt: A dict, a list of attribute names, text as on the command line, or a callable of a result.
        objfilter: "group", "dataset" or "datatype", or the h5py class.
        recursive: False looks only at the start object and its children.
        select: Keys to read of each match, such as ["./title", "./temperature|to(K)"]. They become its
            `selected`, and the columns of `to_pandas()`.
        sort: A key to order the matches by. Those that lack it come last.
        reverse: Sort from the greatest value down.
        max_depth: How many levels below the start object to go.
        follow_links: Also follow soft and external links, and report every path.
        glob: In folders, only the files that fit one of these patterns. A leading ! leaves out.
        search_zip: Open the zip and gzip files in folders too. One that is named is always opened.
        raw: Take dataset values as stored, without masking and scaling.
        logical: Show each file as its format's own library does: netCDF4, MATLAB, pynwb and others.
        ignore_limits: Keep numbers outside valid_range, valid_min and valid_max.
        missing: One more stored number that is missing, or several.
        threads: The most threads. The default is one per core and more on slow storage, or one with callables.
        reader: "auto", "native" or "libhdf5".
        storage_options: Settings for buckets and web servers, such as {"endpoint_url": ..., "anonymous": True}.
        plugin_options: Settings for plugins, such as {"lab.gain": 2}.
        index: An `Index`, or its folder, to answer from for the files that have not changed.
        snapshot: Touch no file, and answer as of the index's last update.
        errors: "warn" goes on past what cannot be read, and lists it in the result's `errors`.
        progress: Whether a long search shows progress. The default is yes in a terminal or notebook.
        limit: Stop after this many matches.
        ignore_attribute_error: h5rdmtoolbox's switch. A missing key is never an error here.

    Raises:
        FilterError: The filter or a key is wrong.
        ReadError: A file or an object cannot be read.
    """
    query = Query.of(locals())
    sources = list(places(source))
    results = Results(query.find(sources), query.problems.errors, query.settings.select)
    results._hints = query.hints(sources, is_empty=not results)
    return results


def iter_find(
    source: object,
    flt: object = None,
    objfilter: object = None,
    recursive: bool = True,
    *,
    select: str | Sequence[str] = (),
    sort: str | None = None,
    reverse: bool = False,
    max_depth: int | None = None,
    follow_links: bool = False,
    glob: str | Sequence[str] = (),
    search_zip: bool = False,
    raw: bool = False,
    logical: bool = False,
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
    limit: int | None = None,
    ignore_attribute_error: bool = False,
) -> Generator[Result]:
    """As `find`, but yield each match as it is found. The search waits while the caller is busy."""
    return Query.of(locals() | {"progress": bool(progress)}).find(list(places(source)))


def find_one(
    source: object,
    flt: object = None,
    objfilter: object = None,
    recursive: bool = True,
    *,
    select: str | Sequence[str] = (),
    sort: str | None = None,
    reverse: bool = False,
    max_depth: int | None = None,
    follow_links: bool = False,
    glob: str | Sequence[str] = (),
    search_zip: bool = False,
    raw: bool = False,
    logical: bool = False,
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
    limit: int | None = None,
    ignore_attribute_error: bool = False,
) -> Result | None:
    """As `find`, but stop at the first match. Return None if there is none."""
    return next(iter(Results(Query.of(locals() | {"limit": 1}).find(list(places(source))))), None)
