"""One object that a search found."""

from __future__ import annotations

import contextlib
import os
import posixpath
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, total_ordering
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from h5q import _native
from h5q._errors import NotFoundError, ReadError
from h5q._filters import plain
from h5q._libraries import opened
from h5q._open_file import OpenFile
from h5q._settings import DEFAULTS, Errors, IndexFolder, PluginOptions, Reader, Settings, key_and_label
from h5q._sources import Place, current_folder
from h5q._storage import Storage, StorageOptions, absolute
from h5q._table import as_in_h5py

if TYPE_CHECKING:
    import numpy
    import xarray

    from h5q._results import Results

#: A dataset's properties that are given as they were found. `dtype` becomes NumPy's.
_PROPERTIES = tuple(name for name in _native.property_names() if name != "dtype")

#: Making a path takes longer than finding a result, and results share their file.
_as_path = lru_cache(maxsize=4096)(Path)


def as_filename(file: str) -> Path | str:
    return file if "://" in file and _native.is_url(file) else _as_path(file)


class Snapshot(NamedTuple):
    """A native record in a form that pickles."""

    file: str
    name: str
    kind: str
    attrs: dict[str, Any]
    properties: dict[str, Any]
    selected: Sequence[Any] = ()


@total_ordering
class Result:
    """A group, dataset or named type, described as it was when it was found. It holds no open file.

    A dataset has h5py's properties: shape, ndim, dtype, size, nbytes, maxshape, chunks, compression,
    compression_opts, shuffle, fletcher32, scaleoffset and fillvalue. A group has its children as attributes.
    """

    __module__ = "h5q"

    def __init__(self, record: _native.Record | Snapshot, folder: str, view: Settings = DEFAULTS) -> None:
        self._view = view
        self._record = record
        self._folder = folder

    @property
    def name(self) -> str:
        """The object's path in its file."""
        return self._record.name

    @property
    def basename(self) -> str:
        """The last part of the path; empty for the root."""
        return posixpath.basename(self.name)

    @property
    def parentname(self) -> str:
        """The path of the group above."""
        return posixpath.dirname(self.name)

    @property
    def parentnames(self) -> list[str]:
        """The names of the groups above, from the top down and without the root."""
        return self.name.split("/")[1:-1]

    @property
    def parent(self) -> Result:
        """The group above, as it is now. The root is its own parent, as in h5py."""
        return _look_up(self._place()[0], self.parentname, self._view)

    @property
    def hdf_filename(self) -> Path | str:
        """h5rdmtoolbox's other name for `filename`."""
        return self.filename

    @property
    def filename(self) -> Path | str:
        """The file, as the search reached it. A URL is a `str`, since a `Path` would lose one of its slashes."""
        return as_filename(self._record.file)

    @property
    def _is_remote(self) -> bool:
        return isinstance(self.filename, str)

    @property
    def kind(self) -> str:
        """One of "group", "dataset" and "datatype"."""
        return self._record.kind

    @cached_property
    def attrs(self) -> dict[str, Any]:
        """The attributes as filters see them: text, numbers, lists and dicts."""
        return self._record.attrs

    @cached_property
    def selected(self) -> dict[str, Any]:
        """The value of each key that `select` asked for; None for one that is missing."""
        cells = zip(map(key_and_label, self._view.select), self._record.selected, strict=False)
        return {label: as_in_h5py(key, value) for (key, label), value in cells}

    @cached_property
    def dtype(self) -> numpy.dtype[Any]:
        """A dataset's type: a number's in native byte order, and any other as h5py reads it now."""
        import numpy

        name: str | None = self._properties.get("dtype")
        if name is None:
            raise AttributeError("dtype")
        if name.startswith(("int", "uint", "float", "complex", "bool", "|S")):
            try:
                return numpy.dtype(name)
            except TypeError:
                pass
        with self._open() as file:
            if self._view.logical or file.format() != "HDF5":
                return numpy.dtype(object)
            with opened(file, self.name) as dataset:
                dtype: numpy.dtype[Any] = dataset.dtype
        return dtype

    @property
    def coords(self) -> list[Result]:
        """The datasets that are this one's coordinates: those of its axes, and then the auxiliary ones."""
        if self.kind != "dataset":
            raise AttributeError("coords")
        with self._open() as file:
            (variable,) = file.variables([self.name])
        paths = (it.variable.path for it in variable.coordinates) if variable else ()
        return [_look_up(self._place()[0], path, self._view) for path in paths if path != self.name]

    @property
    def external(self) -> list[tuple[str, int, int]] | None:
        """As in h5py, the name, offset and size of each other file that holds a dataset's bytes."""
        if self.kind != "dataset":
            raise AttributeError("external")
        with self._open() as file:
            if file.format() != "HDF5":
                return None
            with opened(file, self.name) as dataset:
                return getattr(dataset, "external", None)

    @cached_property
    def _properties(self) -> dict[str, Any]:
        return self._record.properties

    def __getattr__(self, name: str) -> Any:
        if name in _PROPERTIES and self.kind == "dataset":
            return self._properties.get(name)
        if _may_name_child(name) and self.kind == "group":
            # pandas and IPython probe for attributes, and expect nothing but an AttributeError.
            with contextlib.suppress(KeyError, ReadError):
                return self[name]
        raise AttributeError(f"this h5q result has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        own = [*super().__dir__(), *(_PROPERTIES if self.kind == "dataset" else ())]
        with contextlib.suppress(ReadError):
            own += filter(_may_name_child, self.keys() if self.kind == "group" else ())
        return own

    def __getitem__(self, index: Any) -> Any:
        """Read a slice of a dataset as an `xarray.DataArray`, or get a group's child by its name or path."""
        if self.kind == "dataset":
            from h5q._stored import slicer

            with OpenFile(self._path, self._view_of_indexing) as file:
                return slicer(file, self.name, self.attrs).data_array(index)
        if not isinstance(index, str):
            raise TypeError(f"{self._location} is a {self.kind}: index it with a child's name, not {index!r}")
        try:
            return _look_up(self._place()[0], posixpath.join(self.name, index), self._view)
        except NotFoundError as error:
            raise KeyError(str(error)) from None

    def read(self, index: Any = ..., *, decode_times: bool = False) -> xarray.DataArray:
        """Read a slice of a dataset with h5q's own reader, as the search saw it, with its coordinates.

        The values are masked and scaled unless the search was raw. `index` is as in NumPy: `numpy.s_[0, 2:10]`.
        With `decode_times`, values and coordinates in units such as "days since 2001-01-01" become dates.

        >>> h5q.find_one("tas.nc", "standard_name=air_temperature").read(numpy.s_[:12], decode_times=True)
        """
        if self.kind != "dataset":
            raise TypeError(f"{self._location} is a {self.kind}, and only a dataset can be read")
        from h5q._data_array import Slicer, with_dates

        with self._open() as file:
            slicer = Slicer(file, self.name)
            array = slicer.data_array(index)
        return with_dates(array, slicer.variable) if decode_times else array

    def _open(self) -> OpenFile:
        return OpenFile(self._path, self._view)

    @property
    def _view_of_indexing(self) -> Settings:
        """`dataset[...]` is as stored, unless the view is the logical one."""
        return self._view._replace(raw=not self._view.logical)

    @property
    def __array__(self) -> Callable[..., numpy.ndarray[Any, Any]]:
        """Lets `numpy.asarray` read a dataset. Other kinds of object have no such attribute."""
        if self.kind != "dataset":
            raise AttributeError("__array__")

        def read(dtype: Any = None, copy: bool | None = None) -> numpy.ndarray[Any, Any]:
            import numpy

            if copy is False:
                raise ValueError("a dataset cannot be read without a copy")
            return numpy.asarray(self[()].values, dtype)

        return read

    def keys(self) -> list[str]:
        """The names of a group's children."""
        return [child.basename for child in self.find(max_depth=1, follow_links=True)[1:]]

    def __iter__(self) -> Iterator[Any]:
        return iter(self[()] if self.kind == "dataset" else self.keys())

    def __contains__(self, name: object) -> bool:
        """Whether a group has a child of this name, or whether an element of `dataset[...]` equals this value."""
        if self.kind == "dataset":
            from h5q._query import Query

            value = plain(name)
            query = Query({"$value": {"$eq": value}}, self._view_of_indexing._replace(select=()))
            query.gives_hints = False
            # As in NumPy, and unlike in a filter, NaN equals nothing.
            return value == value and any(query.find([(self._path, self.name, False)]))
        try:
            return self[name] is not None
        except KeyError:
            return False

    def find(
        self,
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
        raw: bool | None = None,
        logical: bool | None = None,
        ignore_limits: bool | None = None,
        missing: float | Sequence[float] | None = None,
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
        """`h5q.find`, starting here, in this result's view unless the options say otherwise."""
        arguments = self._in_own_view(locals())
        from h5q._search import find

        return find(**arguments)

    def find_one(
        self,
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
        raw: bool | None = None,
        logical: bool | None = None,
        ignore_limits: bool | None = None,
        missing: float | Sequence[float] | None = None,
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
        """`h5q.find_one`, likewise."""
        arguments = self._in_own_view(locals())
        from h5q._search import find_one

        return find_one(**arguments)

    def distinct(
        self,
        key: str,
        objfilter: object = None,
        *,
        flt: object = None,
        unwind: bool = False,
        max_depth: int | None = None,
        follow_links: bool = False,
        glob: str | Sequence[str] = (),
        search_zip: bool = False,
        raw: bool | None = None,
        logical: bool | None = None,
        ignore_limits: bool | None = None,
        missing: float | Sequence[float] | None = None,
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
        """`h5q.distinct`, likewise."""
        arguments = self._in_own_view(locals())
        from h5q._overview import distinct

        return distinct(**arguments)

    def _in_own_view(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """A method's arguments as those of the function of the same name."""
        view = DEFAULTS if arguments["raw"] else self._view
        kept = {
            name: getattr(view, name) for name in ("logical", "ignore_limits", "missing") if arguments[name] is None
        }
        if arguments["raw"] is None:
            kept["raw"] = self._view.raw and not arguments["logical"] and arguments["missing"] is None
        if arguments["plugin_options"] is None:
            kept["plugin_options"] = dict(self._view.plugin_options)
        if arguments["storage_options"] is None:
            kept["storage_options"] = dict(self._view.storage.options)
        return {"source" if name == "self" else name: value for name, value in (arguments | kept).items()}

    def __enter__(self) -> Any:
        """Open the object read-only: in h5py, or in netCDF4 if its file is netCDF-3."""
        with contextlib.ExitStack() as stack:
            with self._open() as file:
                obj = stack.enter_context(opened(file, self.name))
            # libhdf5 would look for the other files on the local disk.
            if self._is_remote and (getattr(obj, "external", None) or getattr(obj, "is_virtual", False)):
                raise OSError(f"{self._location} lies in other remote files, which h5py cannot open: use result.read()")
            vars(self).setdefault("_open_files", {}).setdefault(threading.get_ident(), []).append(stack.pop_all())
        return obj

    def __exit__(self, *exception: object) -> None:
        # Several threads can be inside `with` on one result, and each closes its own file. A generator may
        # also leave the block on another thread than it entered it on.
        by_thread = vars(self)["_open_files"]
        files = by_thread.get(threading.get_ident()) or max(by_thread.values(), key=len)
        files.pop().close()

    @property
    def _path(self) -> str:
        """What opens the file from any folder. For a URL that includes its secrets."""
        file = self._record.file
        return self._view.storage.addresses.get(file, file) if self._is_remote else os.path.join(self._folder, file)

    @property
    def _location(self) -> str:
        """`FILE::/object` as the command prints it, which is safe for a terminal."""
        return _native.location(self._record.file, self.name)

    def _absolute_file(self) -> str:
        return self._record.file if self._is_remote else absolute(self._path)

    def _place(self) -> Place:
        is_nearby = not self._is_remote and current_folder() == self._folder
        return self._record.file if is_nearby else self._path, self.name, False

    def _key(self) -> tuple[tuple[str, ...], list[str]]:
        parts = tuple(self._record.file.split("/")) if self._is_remote else _as_path(self._path).parts
        return parts, self.name.split("/")

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Result) else NotImplemented

    def __lt__(self, other: Result) -> bool:
        return self._key() < other._key() if isinstance(other, Result) else NotImplemented

    def __hash__(self) -> int:
        return hash((self._key()[0], self.name))

    def __reduce__(self) -> tuple[Any, ...]:
        snapshot = Snapshot(
            self._record.file, self.name, self.kind, self.attrs, self._properties, self._record.selected
        )
        return Result, (snapshot, self._folder, self._view._replace(storage=self._view.storage.public()))

    def __repr__(self) -> str:
        detail = f" {self._properties.get('dtype')} {self.shape}" if self.kind == "dataset" else ""
        return f"<h5q {self.kind} {self._location}{detail}>"


class File(Result):
    """A file's root group, to search from. Nothing stays open, so `with` is optional."""

    __module__ = "h5q"

    def __init__(
        self,
        name: str | os.PathLike[str],
        mode: str = "r",
        *,
        logical: bool = False,
        storage_options: StorageOptions = None,
    ) -> None:
        if mode != "r":
            raise ValueError(f"h5q only reads; open the file with h5py for mode {mode!r}, and pass that to h5q.find")
        if os.path.isdir(name):
            raise IsADirectoryError(f"{name} is a folder; h5q.find searches those")
        root = _look_up(os.path.expanduser(name), "/", Settings(logical=logical, storage=Storage.of(storage_options)))
        super().__init__(root._record, root._folder, root._view)

    def __enter__(self) -> File:
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to close."""


def _may_name_child(attribute: str) -> bool:
    """No group has a dataset's properties, so that `hasattr(result, "shape")` tells the two apart."""
    return attribute.isidentifier() and not attribute.startswith("_") and attribute not in (*_PROPERTIES, "dtype")


def _look_up(path: str, name: str, view: Settings) -> Result:
    view = view.view()._replace(storage=view.storage.knowing([path]))
    with OpenFile(path, view) as file:
        return Result(file.record(name), current_folder(), view)
