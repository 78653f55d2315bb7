"""The engine `h5q` of `xarray.open_dataset`. It gives xarray the stored arrays, and xarray decodes them."""

from __future__ import annotations

import itertools
import os
import posixpath
from collections.abc import Iterable, Iterator
from typing import Any

import numpy
import xarray
from xarray.backends import AbstractDataStore, BackendEntrypoint, StoreBackendEntrypoint

from h5q import _native
from h5q._lazy import DatasetArray
from h5q._open_file import OpenFile
from h5q._settings import Settings
from h5q._storage import Storage, StorageOptions, absolute


class Engine(BackendEntrypoint):
    """Opens a file or a URL as the engine `netcdf4` does. It is used only when it is asked for by name.

    >>> xarray.open_dataset("s3://bucket/tas.nc", engine="h5q", chunks={}, storage_options={"anonymous": True})
    """

    description = "Open netCDF, HDF5 and the other formats of h5q, also by URL, without a global lock"
    supports_groups = True

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        mask_and_scale: Any = True,
        decode_times: Any = True,
        concat_characters: Any = True,
        decode_coords: Any = True,
        drop_variables: str | Iterable[str] | None = None,
        use_cftime: Any = None,
        decode_timedelta: Any = None,
        group: str | None = None,
        storage_options: StorageOptions = None,
    ) -> xarray.Dataset:
        with _open(filename_or_obj, storage_options) as file:
            store = _Group(file, posixpath.join("/", group or ""), itertools.count())
        return StoreBackendEntrypoint().open_dataset(
            store,
            mask_and_scale=mask_and_scale,
            decode_times=decode_times,
            concat_characters=concat_characters,
            decode_coords=decode_coords,
            drop_variables=drop_variables,
            use_cftime=use_cftime,
            decode_timedelta=decode_timedelta,
        )

    def open_groups_as_dict(
        self, filename_or_obj: Any, *, group: str | None = None, storage_options: StorageOptions = None, **options: Any
    ) -> dict[str, xarray.Dataset]:
        start, phony_numbers, datasets = posixpath.join("/", group or ""), itertools.count(), {}
        with _open(filename_or_obj, storage_options) as file:
            paths = [start]
            for path in paths:
                store = _Group(file, path, phony_numbers)
                paths += store.subgroups
                name = posixpath.relpath(path, start) if group else path
                datasets[name] = StoreBackendEntrypoint().open_dataset(store, **options)
        return datasets

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> xarray.DataTree:
        return xarray.DataTree.from_dict(self.open_groups_as_dict(filename_or_obj, **options))


def _open(source: object, options: StorageOptions) -> OpenFile:
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"the engine h5q opens a path or a URL, not a {type(source).__name__}")
    return OpenFile(absolute(os.path.expanduser(source)), Settings(logical=True, storage=Storage.of(options)))


class _Group(AbstractDataStore):
    """The variables and attributes of one group."""

    def __init__(self, file: OpenFile, path: str, phony_numbers: Iterator[int]) -> None:
        group = file.group(path)
        self.subgroups, self._phony_numbers = group.groups, phony_numbers
        self._attrs = group.attrs
        self._source = _native.public_name(file.path)
        #: The length of each dimension that has been made up for axes without a name.
        self._phony: dict[str, int] = {}
        self._unlimited: set[str] = set()
        # A dataset with a null dataspace has no array.
        described = [it for it in file.stored_variables(group.datasets) if "shape" in it.properties]
        #: Each dimension that has a name, with its length.
        self._named = {(it.dimension(axis), length) for it in described for axis, length in enumerate(it.shape)}
        arrays = (DatasetArray(file.path, file.view, variable, as_stored=True) for variable in described)
        self._variables = {array.variable.basename: self._variable(array) for array in arrays}

    def get_variables(self) -> dict[str, xarray.Variable]:
        return self._variables

    def get_attrs(self) -> dict[str, Any]:
        return self._attrs

    def get_encoding(self) -> dict[str, Any]:
        return {"unlimited_dims": self._unlimited, "source": self._source}

    def _variable(self, array: DatasetArray) -> xarray.Variable:
        variable, properties = array.variable, array.variable.properties
        dims: list[str] = []
        for axis, length in enumerate(array.shape):
            # In plain HDF5, a dimension scale gives its name to other datasets' axes, and not to its own.
            is_scale = len(array.shape) == 1 and (variable.basename, length) in self._named
            name = variable.dimension(axis) or (variable.basename if is_scale else None)
            dims.append(name or self._phony_dimension(length, dims))
        self._unlimited.update(dim for dim, most in zip(dims, properties["maxshape"], strict=False) if most is None)
        attrs = variable.attrs(is_packed=True, in_stored_types=True)
        if array.dtype.kind == "S" and isinstance(attrs.get("_FillValue"), str):
            attrs["_FillValue"] = numpy.bytes_(attrs["_FillValue"].encode() or b"\0")
        encoding = _layout(properties, dims) | {"source": self._source, "original_shape": array.shape}
        encoding["dtype"] = str if variable.is_text and array.dtype == object else array.dtype
        if "least_significant_digit" in attrs:
            encoding["least_significant_digit"] = attrs.pop("least_significant_digit")
        return xarray.Variable(dims, array.lazily_indexed(), attrs, encoding)

    def _phony_dimension(self, length: int, taken: list[str]) -> str:
        """As in the netCDF library, axes of one length share a dimension, unless they belong to one dataset."""
        shared = (name for name, known in self._phony.items() if known == length and name not in taken)
        name = next(shared, None) or f"phony_dim_{next(self._phony_numbers)}"
        self._phony[name] = length
        return name


def _layout(properties: dict[str, Any], dims: list[str]) -> dict[str, Any]:
    """Chunks and compression under the names that `to_netcdf` and Dask look for."""
    chunks = properties.get("chunks")
    if not chunks:
        return {}
    is_deflated = properties.get("compression") == "gzip"
    return {
        "contiguous": False,
        "chunksizes": tuple(chunks),
        "preferred_chunks": dict(zip(dims, chunks, strict=False)),
        "zlib": is_deflated,
        "complevel": properties.get("compression_opts", 0) if is_deflated else 0,
        "shuffle": properties["shuffle"],
        "fletcher32": properties["fletcher32"],
    }
