"""Reading what was found, with h5py, netCDF4 and xarray. They are imported only here, and only when called."""

from __future__ import annotations

import contextlib
import io
from typing import TYPE_CHECKING, Any

from h5q import _native
from h5q._errors import Problems
from h5q._h5py import import_h5py, open_read_only
from h5q._indexing import cover, is_index, per_axis
from h5q._settings import Settings
from h5q._sources import Place
from h5q._storage import RemoteFile, Storage

if TYPE_CHECKING:
    import xarray

#: What dimension scales are made of. A DataArray has its coordinates instead.
SCALE_ATTRIBUTES = ("DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST", "_Netcdf4Coordinates", "_Netcdf4Dimid")

#: xarray takes these only as single numbers of their stored type, while netCDF stores them as arrays of one.
PACKING_ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset", "valid_min", "valid_max")


def open_object(path: str, name: str, storage: Storage) -> tuple[Any, Any]:
    """The open file, which the caller must close, and the object in it."""
    if _native.is_url(path):
        return _open_remote(RemoteFile(path, storage), name)
    return _open_in_netcdf4(path, name) if is_netcdf3(path) else _open_in_h5py(open_read_only(path), name)


def is_netcdf3(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def _open_in_netcdf4(path: str, name: str) -> tuple[Any, Any]:
    try:
        import netCDF4
    except ImportError:
        raise ImportError(
            f"{path} is netCDF-3, which h5py cannot open: install netCDF4, or read a slice with result[...]"
        ) from None
    with contextlib.ExitStack() as on_failure:
        file = on_failure.enter_context(netCDF4.Dataset(path))
        obj = file if name == "/" else file.variables[name.removeprefix("/")]
        on_failure.pop_all()
    return file, obj


def _open_remote(content: RemoteFile, name: str) -> tuple[Any, Any]:
    if content.read(3) == b"CDF":
        raise OSError(f"{content!r} is netCDF-3, which netCDF4 opens only on a disk: use result.read()")
    file, obj = _open_in_h5py(import_h5py().File(content, "r"), name)
    # libhdf5 would look for the other files on the local disk.
    if getattr(obj, "external", None) or getattr(obj, "is_virtual", False):
        file.close()
        raise OSError(f"{content!r}::{name} lies in other remote files, which h5py cannot open: use result.read()")
    return file, obj


def _open_in_h5py(file: Any, name: str) -> tuple[Any, Any]:
    import h5py

    obj = file
    try:
        for part in filter(None, name.split("/")):
            # h5q shows a name that is not UTF-8 as Windows-1252.
            obj = obj[part if part.isascii() or part in obj else part.encode("cp1252", "replace")]
        if isinstance(obj, h5py.Dataset) and obj.external:
            # By default, external storage is looked for in the current folder instead of beside the file.
            access, full_name = h5py.h5p.create(h5py.h5p.DATASET_ACCESS), h5py.h5i.get_name(obj.id)
            access.set_efile_prefix(b"${ORIGIN}")
            obj.id.close()
            obj = h5py.Dataset(h5py.h5d.open(file.id, full_name, access))
    except BaseException:
        file.close()
        raise
    return file, obj


class ReadByH5q:
    """An h5py dataset whose elements lie in other files, and are read by h5q's own reader."""

    def __init__(self, dataset: Any, place: Place) -> None:
        self._dataset = dataset
        self._place = place

    def __getattr__(self, name: str) -> Any:
        return getattr(self._dataset, name)

    def asstr(self, *_: str) -> ReadByH5q:
        """Text is always read as `str`."""
        return self

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        import h5py
        import numpy

        fields = [part for part in index if isinstance(part, str)]
        covers = [cover(indexer, length) for indexer, length in zip(index, self.shape, strict=False)]
        slice_text, as_stored = ",".join(text for text, _ in covers), Settings(raw=True)
        content, reports = _native.read_npy(self._place, slice_text, as_stored)
        Problems().take(*reports)
        if content is None:
            # h5py has to give these elements their type, but only h5q notices an absent source.
            Problems().take(*_native.read_values(self._place, slice_text, as_stored)[2])
            return self._dataset[index]
        values = numpy.load(io.BytesIO(content))[(*(rest for _, rest in covers), ...)]
        if h5py.check_string_dtype(self.dtype):
            text = numpy.char.decode(values, "utf-8", "replace") if values.dtype.kind == "S" else values
            return text.astype(object)
        return values[fields[0] if len(fields) == 1 else fields] if fields else values


def data_array(dataset: Any, index: Any, name: str, attrs: dict[str, Any]) -> xarray.DataArray:
    """A slice of a dataset, as stored, with its attributes and the same slice of its dimension scales."""
    import xarray

    parts = list(index) if isinstance(index, tuple) else [index]
    fields = [part for part in parts if isinstance(part, str)]
    indexers = per_axis([part for part in parts if not isinstance(part, str)], dataset.ndim)
    values = _read(dataset, indexers, fields)
    dims: list[str] = []
    coords = {}
    for axis, indexer in enumerate(indexers):
        scales = [scale for scale in dataset.dims[axis].values() if scale.shape == (dataset.shape[axis],)]
        names = [_basename(scale) for scale in scales]
        dim = dataset.dims[axis].label or (names[0] if names else f"dim_{axis}")
        dim = f"{dim}_{axis}" if dim in dims or dim in coords else dim
        kept = [] if is_index(indexer) else [dim]
        dims += kept
        for scale, scale_name in zip(scales, names, strict=True):
            if "not a netCDF variable" not in str(scale.attrs.get("NAME")):
                coordinate = dim if scale_name in coords else scale_name
                coords[coordinate] = (kept, _read(scale, [indexer], []), _scale_attributes(scale))
    dims += [f"element_{axis}" for axis in range(values.ndim - len(dims))]
    attrs = {key: value for key, value in attrs.items() if key not in SCALE_ATTRIBUTES} | _packing(dataset)
    return xarray.DataArray(values, dims=dims, coords=coords, name=name, attrs=attrs)


def _read(dataset: Any, indexers: list[Any], fields: list[str]) -> Any:
    """h5py takes no negative steps, so those axes are read forwards and then reversed."""
    import h5py
    import numpy

    if dataset.shape is None:
        raise ValueError(f"{dataset.name} has a null dataspace, and so no values")
    forwards, flips = [], []
    for indexer, length in zip(indexers, dataset.shape, strict=True):
        is_reversed = isinstance(indexer, slice) and (indexer.step or 1) < 0
        if is_reversed:
            taken = range(length)[indexer][::-1]
            indexer = slice(taken.start, taken.stop, taken.step) if taken else slice(0)
        forwards.append(indexer)
        if not is_index(indexer):
            flips.append(slice(None, None, -1 if is_reversed else 1))
    if h5py.check_string_dtype(dataset.dtype):
        dataset = dataset.asstr("utf-8", "replace")
    values: Any = numpy.asarray(dataset[(*forwards, *fields)])
    return values[(*flips, ...)]


def _basename(scale: Any) -> str:
    return str(scale.name).rpartition("/")[2]


def _scale_attributes(scale: Any) -> dict[str, Any]:
    kept = (key for key in scale.attrs if key not in (*SCALE_ATTRIBUTES, "CLASS", "NAME"))
    values = {key: scale.attrs[key] for key in kept} | _packing(scale)
    return {key: value.decode(errors="replace") if isinstance(value, bytes) else value for key, value in values.items()}


def _packing(dataset: Any) -> dict[str, Any]:
    import numpy

    stored = {key: numpy.asarray(dataset.attrs[key]) for key in PACKING_ATTRIBUTES if key in dataset.attrs}
    numbers = {key: array for key, array in stored.items() if array.dtype.kind in "iuf"}
    return {key: array.flat[0] if array.size == 1 else array for key, array in numbers.items()}
