"""The functions that search."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from h5q._errors import Problems
from h5q._query import Query, settings
from h5q._result import Result
from h5q._results import Results
from h5q._sources import places

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Options(TypedDict, total=False):
    """The keyword arguments of every search. `find` describes them."""

    max_depth: int | None
    follow_links: bool
    raw: bool
    logical: bool
    ignore_limits: bool
    missing: float | Sequence[float]
    limit: int | None
    threads: int
    reader: Literal["auto", "native", "libhdf5"]
    errors: Literal["raise", "warn"]
    progress: bool | None
    ignore_attribute_error: bool


def prepare(flt: object, objfilter: object, recursive: bool, options: Options) -> tuple[Query, Problems, bool | None]:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}; there are {', '.join(Options.__annotations__)}")
    rest: dict[str, Any] = dict(options)
    # h5rdmtoolbox's switch. A missing key is never an error here.
    rest.pop("ignore_attribute_error", None)
    problems = Problems(rest.pop("errors", "raise"))
    progress = rest.pop("progress", None)
    return Query({} if flt is None else flt, settings(objfilter, recursive, **rest)), problems, progress


def find(
    source: object, flt: object = None, objfilter: object = None, recursive: bool = True, **options: Unpack[Options]
) -> Results:
    """Return the objects that match a filter, in search order.

    Args:
        source: A file, a folder, "FILE::/group", an open h5py object, a result, or a list of them.
        flt: A dict, a list of attribute names, text as on the command line, or a callable of a result.
        objfilter: "group", "dataset" or "datatype", or the h5py class.
        recursive: False looks only at the start object and its children.
        max_depth: How many levels below the start object to go.
        follow_links: Also follow soft and external links, and report every path.
        raw: Take dataset values as stored, without masking and scaling.
        logical: Show each file as its format's own library does: netCDF4, MATLAB, pynwb and others.
        ignore_limits: Keep numbers outside valid_range, valid_min and valid_max.
        missing: One more stored number that is missing, or several.
        limit: Stop after this many matches.
        threads: How many threads to use. The default is one per core, or one with callables.
        reader: "auto", "native" or "libhdf5".
        errors: "warn" goes on past what cannot be read, and lists it in the result's `errors`.
        progress: Whether a long search shows progress. The default is yes in a terminal or notebook.

    Raises:
        FilterError: The filter is wrong.
        ReadError: A file or an object cannot be read.
    """
    query, problems, progress = prepare(flt, objfilter, recursive, options)
    return Results(query.find(list(places(source)), problems, progress), problems.errors)


def iter_find(
    source: object, flt: object = None, objfilter: object = None, recursive: bool = True, **options: Unpack[Options]
) -> Generator[Result]:
    """As `find`, but yield each match as it is found. The search waits while the caller is busy."""
    query, problems, progress = prepare(flt, objfilter, recursive, options)
    return query.find(list(places(source)), problems, bool(progress))


def find_one(
    source: object, flt: object = None, objfilter: object = None, recursive: bool = True, **options: Unpack[Options]
) -> Result | None:
    """As `find`, but stop at the first match. Return None if there is none."""
    options["limit"] = 1
    return next(iter(find(source, flt, objfilter, recursive, **options)), None)


def distinct(
    source: object, key: str, objfilter: object = None, *, flt: object = None, **options: Unpack[Options]
) -> list[Any]:
    """Return the distinct values of an attribute or property, sorted, among the objects that match `flt`."""
    query, problems, progress = prepare(flt, objfilter, True, options)
    return query.distinct(list(places(source)), key, problems, progress)
