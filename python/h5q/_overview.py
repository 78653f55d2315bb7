"""The functions whose answer is a table. Their other options are those of `find`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from h5q import _native
from h5q._filters import plain
from h5q._query import Query
from h5q._settings import Errors, IndexFolder, PluginOptions, Reader, key_list
from h5q._sources import places
from h5q._storage import StorageOptions
from h5q._table import Table


def distinct(
    source: object,
    key: str,
    objfilter: object = None,
    *,
    flt: object = None,
    unwind: bool = False,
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
) -> list[Any]:
    """Return the distinct values of a key, sorted, among the objects that match `flt`.

    With `unwind`, a list counts as its elements.
    """
    return Query.of(locals()).distinct(list(places(source)), key, unwind)


def keys(
    source: object,
    flt: object = None,
    objfilter: object = None,
    *,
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
) -> Table:
    """Return a row for each attribute name: key, objects, files and types. The most frequent comes first."""
    return Query.of(locals()).tabulate(list(places(source)), _native.Query.keys)


def group(
    source: object,
    by: str | Sequence[str],
    objfilter: object = None,
    *,
    flt: object = None,
    sum: str | Sequence[str] = (),
    min: str | Sequence[str] = (),
    max: str | Sequence[str] = (),
    mean: str | Sequence[str] = (),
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
) -> Table:
    """Return a row for each combination of the values of the keys `by`, sorted, with its count.

    Each key in `sum`, `min`, `max` and `mean` adds a column, such as `sum($nbytes)`.
    """
    query = Query.of(locals() | {"select": by})
    asked = {"sum": sum, "min": min, "max": max, "mean": mean}
    aggregates = [(name, key) for name, listed in asked.items() for key in key_list(listed)]
    all_keys = [*query.settings.select, *(key for _, key in aggregates)]
    return query.tabulate(list(places(source)), _native.Query.group, aggregates, keys=all_keys)


def grep(
    source: object,
    pattern: str | re.Pattern[str],
    objfilter: object = None,
    *,
    flt: object = None,
    ignore_case: bool = False,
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
) -> Table:
    """Return a row for each name and text that a regular expression is found in: file, name, key and text."""
    query = Query.of(locals())
    if isinstance(pattern, re.Pattern):
        flags = plain(pattern)["$options"]
        text = f"(?{flags}){pattern.pattern}" if flags else pattern.pattern
    else:
        text = pattern
    return query.tabulate(list(places(source)), _native.Query.grep, text, ignore_case)
