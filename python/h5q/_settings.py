"""The options of a search, as the native module takes them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from h5q import _native
from h5q._errors import FilterError
from h5q._filters import plain
from h5q._operators import Compiled, conventions
from h5q._storage import Storage, absolute

Reader = Literal["auto", "native", "libhdf5"]
Errors = Literal["raise", "warn"]
IndexFolder = str | os.PathLike[str] | None
PluginOptions = Mapping[str, object] | None


class Settings(NamedTuple):
    kind: str | None = None
    max_depth: int | None = None
    follow_links: bool = False
    glob: Sequence[str] = ()
    raw: bool = False
    logical: bool = False
    ignore_limits: bool = False
    missing: Sequence[float] = ()
    select: Sequence[str] = ()
    sort: str | None = None
    reverse: bool = False
    limit: int | None = None
    threads: int = 0
    reader: str = "auto"
    storage: Storage = Storage()
    index_folder: str | None = None
    snapshot: bool = False
    search_zip: bool = False
    plugin_options: Sequence[tuple[str, str]] = ()
    #: The plugins' conventions as they were at the search. None stands for those that there are now.
    conventions: Sequence[Compiled] | None = None

    @property
    def compiled_conventions(self) -> tuple[list[tuple[str, _native.Compiled]], list[tuple[str, str]]]:
        """The conventions in this process, and their plugins' options. Without one, the numbers would be wrong."""
        codes = [it.require() for it in (conventions() if self.conventions is None else self.conventions)]
        plugins = {code.plugin for code in codes}
        options = [(name, value) for name, value in self.plugin_options if name.partition(".")[0] in plugins]
        return [(code.name, code) for code in codes], options

    def view(self) -> Settings:
        """Only the options that say how a file is reached and shown, which the results of this search keep."""
        return Settings(
            raw=self.raw,
            logical=self.logical,
            ignore_limits=self.ignore_limits,
            missing=self.missing,
            storage=self.storage,
            plugin_options=self.plugin_options,
            conventions=self.conventions,
        )


DEFAULTS = Settings()


def settings_of(arguments: Mapping[str, Any]) -> Settings:
    """The settings among the arguments of a public function."""
    given = Settings(**{name: arguments[name] for name in Settings._fields if name in arguments})
    settings = given._replace(
        kind=_kind(arguments.get("objfilter")),
        max_depth=given.max_depth if arguments.get("recursive", True) else 1,
        glob=(given.glob,) if isinstance(given.glob, str) else tuple(given.glob),
        missing=_numbers(given.missing),
        select=key_list(given.select),
        storage=Storage.of(arguments.get("storage_options")),
        index_folder=_index_folder(arguments),
        plugin_options=tuple((name, _as_option(it)) for name, it in (arguments.get("plugin_options") or {}).items()),
        conventions=conventions(),
    )
    keys_by_label(settings.select)
    if settings.raw and (settings.logical or settings.missing):
        raise ValueError("raw=True takes values as stored, so it goes with neither logical nor missing")
    if settings.snapshot and settings.index_folder is None:
        raise ValueError("snapshot=True needs an index")
    if settings.reverse and settings.sort is None:
        raise ValueError("reverse=True needs a key to sort by")
    return settings


def _as_option(value: object) -> str:
    """A value as it would be typed on the command line."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def _index_folder(arguments: Mapping[str, Any]) -> str | None:
    """The index that is named, or that is itself the source."""
    source = arguments.get("source")
    index = arguments.get("index") or (source if hasattr(source, "_root_places") else None)
    return None if index is None else absolute(os.path.expanduser(index))


def key_list(keys: str | Sequence[str]) -> tuple[str, ...]:
    """Keys as a list, or as one text with commas between them. Each is kept once."""
    return tuple(dict.fromkeys(_native.split_keys(keys) if isinstance(keys, str) else keys))


#: Cuts `KEY as NAME` into the key and the name of its column. Each result of a search asks for the same ones.
key_and_label = lru_cache(maxsize=1024)(_native.split_label)


def keys_by_label(texts: Iterable[str]) -> dict[str, str]:
    """The key of each column that these texts ask for."""
    keys: dict[str, str] = {}
    for key, label in map(key_and_label, texts):
        if keys.setdefault(label, key) != key:
            raise FilterError(f"two columns are called {label}")
    return keys


def _kind(objfilter: object) -> str | None:
    """`objfilter` is any of h5rdmtoolbox's forms: "group", "groups", "$dataset", `h5py.Dataset`..."""
    if objfilter is None:
        return None
    names = [base.__name__ for base in objfilter.__mro__] if isinstance(objfilter, type) else [str(objfilter)]
    words = (name.lower().removeprefix("$").removesuffix("s") for name in names)
    kind = next((word for word in words if word in ("group", "dataset", "datatype")), None)
    if kind is None:
        raise ValueError(f"objfilter must be 'group', 'dataset', 'datatype' or their h5py class, not {objfilter!r}")
    return kind


def _numbers(missing: object) -> tuple[float, ...]:
    given = plain(missing)
    listed = tuple(given) if isinstance(given, list) else (given,)
    if not all(isinstance(number, int | float) for number in listed):
        raise TypeError(f"missing must be a number or a list of numbers, not {missing!r}")
    return listed
