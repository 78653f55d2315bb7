"""Holding files against rules, and against each other. The other options are those of `find`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from h5q import _native
from h5q._query import Query
from h5q._settings import Errors, IndexFolder, PluginOptions, Reader
from h5q._sources import places
from h5q._storage import StorageOptions
from h5q._table import Table


class Violations(Table):
    """A row for each violation: file, name, rule, level, the count that was `found`, and the values to `show`."""

    __module__ = "h5q"

    @property
    def holds(self) -> bool:
        """Whether everything could be read, and no rule above the level "warning" is broken."""
        return not self.errors and all(row["level"] == "warning" for row in self)


def check(
    source: object,
    rules: str | os.PathLike[str],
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
) -> Violations:
    """Hold files against the rules of a TOML file, in one walk.

    >>> assert h5q.check("archive/", "rules.toml").holds

    Raises:
        FilterError: The rules file has a mistake. No other file has been opened.
        ReadError: A file or an object cannot be read.
    """
    query, path = Query.of(locals() | {"flt": None}), Path(rules).expanduser()
    table = query.tabulate(list(places(source)), _native.Query.check, repr(str(path)), path.read_bytes())
    return Violations(table.columns, table, table.errors)


def diff(
    source: object,
    flt: object = None,
    *,
    values: bool = False,
    ignore: str | Sequence[str] = (),
    most: int = 5,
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
) -> Table:
    """Return a row for each value of a key that is not the same in all the files.

    >>> h5q.diff(["old.nc", "new.nc"], ignore="history").to_pandas()

    The columns are the object's name, the key, the number of files, the value and the first such file. After the
    `most` commonest values, a row in which `others` is true counts the remaining files.

    Args:
        flt: Compare only the objects that match, in any of the files.
        values: Compare datasets of more than 128 elements too, by their `$sha256`.
        ignore: Patterns for the keys to leave out.
        logical: Unlike in `find`, this is the default, unless `raw` is given.
    """
    if most < 1:
        raise ValueError(f"most must be at least 1, not {most}")
    query = Query.of(locals() | {"logical": logical and not raw})
    ignored = [ignore] if isinstance(ignore, str) else list(ignore)
    table = query.tabulate(list(places(source)), _native.Query.diff, values, ignored, most)
    # No difference is a good answer, so it is not worth another search for a misspelt key.
    table._hints = query.hints([], is_empty=False)
    return table
