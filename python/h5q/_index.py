"""An index of an archive: making it, and searching with it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from h5q import _audit, _native, _overview, _rows, _search
from h5q._errors import FilterError, Problems
from h5q._filters import Lowering
from h5q._operators import Compiled, functions, operators, statistics
from h5q._progress import Progress
from h5q._settings import Errors, settings_of
from h5q._sources import Place, places
from h5q._storage import StorageOptions

if TYPE_CHECKING:
    import pandas


class Request(NamedTuple):
    """What an update is to do, as the native module takes it. None keeps what the index has."""

    folder: Path
    roots: Sequence[Place] = ()
    glob: Sequence[str] | None = None
    logical: bool | None = None
    statistics: bool | None = None
    force: bool = False
    keep_values: object = None
    only: Sequence[Place] = ()
    rebuild: bool = False
    remove: Sequence[Place] = ()
    search_zip: bool | None = None

    @classmethod
    def of(cls, index: Index, arguments: Mapping[str, Any]) -> Request:
        only = [] if arguments["only"] is None else list(places(arguments["only"]))
        if arguments["only"] is not None and not only:
            raise ValueError("only names no path; pass None to update all roots")
        return cls(
            index.path,
            roots=list(places(arguments["sources"])),
            glob=[arguments["glob"]] if isinstance(arguments["glob"], str) else arguments["glob"],
            keep_values=_storable(arguments["keep_values"]),
            only=only,
            **{name: arguments[name] for name in ("logical", "statistics", "force", "rebuild", "search_zip")},
        )


def _storable(flt: object) -> object:
    """A filter as plain data, which the index can remember."""
    lowering = Lowering(())
    lowered = lowering.filter(flt)
    if lowering.held:
        raise FilterError("the index remembers keep_values for later updates, so it cannot hold a callable")
    return lowered


def compiled_operators() -> list[tuple[str, _native.Compiled]]:
    """The operators, functions and statistics that `keep_values` can use: those that are built in, or a plugin's."""
    known = (*operators.items(), *functions.items(), *statistics.items())
    return [(name, code) for name, it in known if isinstance(it, Compiled) and (code := it.resolve())]


class Totals(NamedTuple):
    """How many files an update has read, found unchanged, and dropped the old rows of."""

    read: int
    unchanged: int
    dropped: int


class Index:
    """The index in a folder, which need not exist before the first `update`.

    Its search methods are the functions of the same names, with the index's roots as their source.
    """

    __module__ = "h5q"

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()

    def update(
        self,
        *sources: object,
        glob: str | Sequence[str] | None = None,
        search_zip: bool | None = None,
        logical: bool | None = None,
        statistics: bool | None = None,
        keep_values: object = None,
        only: object = None,
        rebuild: bool = False,
        force: bool = False,
        threads: int = 0,
        storage_options: StorageOptions = None,
        errors: Errors = "raise",
        progress: bool | None = None,
    ) -> Totals:
        """Make the index, or read the new and changed files into it. It remembers its roots and its options.

        Args:
            sources: Folders, files or URLs to add to the roots.
            glob: In folders, only the files that fit one of these patterns. A leading ! leaves out.
            search_zip: Open the zip and gzip files in folders too.
            logical: Make the index for searches in the logical view.
            statistics: Read all values, and keep each dataset's statistics.
            keep_values: A filter for the datasets whose values are kept, up to 2^20 elements each. "" keeps none again.
            only: Update only these folders or files of the roots.
            rebuild: Read every file again, changed or not.
            force: Drop the files even if a root or a symbolic link loses all of them, instead of failing.
            errors: Whether a file that cannot be read raises or warns. The other files are committed either way.

        Raises:
            IndexUnusableError: The update was refused, and the index is as it was.
        """
        request, problems = Request.of(self, locals()), Problems(errors)
        shown = Progress(progress, ("files read", "unchanged"))

        def show(read: int, unchanged: int) -> None:
            shown.totals = (read, unchanged)
            shown.update()

        try:
            settings = settings_of({"threads": threads, "storage_options": storage_options})
            totals, reports = _native.update_index(request, settings, compiled_operators(), show)
        finally:
            shown.clear()
        problems.take(*reports)
        return Totals(*totals)

    def remove(self, root: object, *more_roots: object) -> int:
        """Forget roots, which need not exist any more, and return how many files that drops.

        Raises:
            IndexUnusableError: A path is no root of the index, and the index is as it was.
        """
        request = Request(self.path, remove=list(places((root, *more_roots))))
        if not request.remove:
            return 0
        totals, reports = _native.update_index(request, settings_of({}), [], lambda read, unchanged: None)
        Problems().take(*reports)
        return Totals(*totals).dropped

    find = _search.find
    find_one = _search.find_one
    iter_find = _search.iter_find
    distinct = _overview.distinct
    keys = _overview.keys
    group = _overview.group
    grep = _overview.grep
    rows = _rows.rows
    check = _audit.check
    diff = _audit.diff

    def to_pandas(self, flt: object = None, *, select: str | Sequence[str] = ()) -> pandas.DataFrame:
        """A row for each object, or each match, as of the last update. The columns are those of `Results.to_pandas`."""
        info = self.info()
        found = self.find(flt, select=select, glob=info["glob"], logical=info["logical"], snapshot=True, errors="warn")
        return found.to_pandas()

    def info(self) -> dict[str, Any]:
        """The roots, the options, the number of files, the size, the time of the last update and the format version."""
        return _native.index_info(self.path)

    def _root_places(self) -> list[Place]:
        return [(root, "", False) for root in self.info()["roots"]]

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"h5q.Index({str(self.path)!r})"
