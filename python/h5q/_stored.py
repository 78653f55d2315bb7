"""`dataset[...]`: the same reader as `read`, with the index rules, names and types that h5py's users expect."""

from __future__ import annotations

import posixpath
from collections.abc import Mapping, Sequence
from typing import Any

import numpy
import xarray
from numpy.lib.recfunctions import repack_fields

from h5q import _native
from h5q._data_array import Slicer
from h5q._errors import NotFoundError, ReadError
from h5q._h5py import writers_in_this_process
from h5q._indexing import Array, Index
from h5q._libraries import opened
from h5q._numpy import as_str
from h5q._open_file import OpenFile
from h5q._variable import Coordinate, Variable, distinct_names


def slicer(file: OpenFile, path: str, attrs: Mapping[str, Any]) -> Slicer:
    """What reads `dataset[...]`, given the dataset's stored attributes."""
    if file.view.logical or _native.is_url(file.path):
        return _OuterSlicer(file, path)
    for writer in writers_in_this_process(file.path):
        import h5py

        h5py.h5f.flush(writer)
    return _H5pySlicer(file, path, attrs) if file.format() == "HDF5" else _OuterSlicer(file, path)


class _OuterSlicer(Slicer):
    """As in netCDF4 and xarray, each array in an index picks along its own axis."""

    picks_points = False

    def __init__(self, file: OpenFile, path: str) -> None:
        super().__init__(file, path)
        if not file.view.logical:
            named = (it for it in self.variable.coordinates if not it.is_auxiliary)
            self.variable.coordinates[:] = [it for it in named if self.variable.dimension(it.axes[0])]


class _H5pySlicer(Slicer):
    """A local HDF5 dataset has h5py's types, and only its dimension scales as coordinates."""

    picks_points = False

    def __init__(self, file: OpenFile, path: str, attrs: Mapping[str, Any]) -> None:
        super().__init__(file, path)
        self._h5py_types: dict[str, numpy.dtype[Any]] = {}
        self._labels_of_axes = _per_axis(attrs.get("DIMENSION_LABELS"))
        self._own_marks = {name: attrs[name] for name in ("CLASS", "NAME") if name in attrs}
        paths = _per_axis(attrs.get("DIMENSION_LIST"))
        #: For each axis, the names of the attached scales that are as long as it is.
        self._scales = [
            [posixpath.basename(path) for path in paths.get(axis, ()) if self._shape_of_scale(path) == [length]]
            for axis, length in enumerate(self.variable.shape)
        ]

    def _shape_of_scale(self, path: object) -> list[int] | None:
        if not isinstance(path, str):
            return None
        # Behind an external link, the scale's own path is not the one that the search has for it.
        for coordinate in self.variable.coordinates:
            if coordinate.name == posixpath.basename(path):
                return coordinate.variable.shape
        try:
            return self.file.variable(path).shape
        except NotFoundError:
            return None

    def data_array(self, key: Any) -> xarray.DataArray:
        array = super().data_array(key)
        # h5py gives a single element as a scalar: a `str`, a number in native byte order, or a ragged row.
        single = {name: ((), numpy.asarray(it.data[()]), it.attrs) for name, it in array.coords.items() if not it.ndim}
        if not array.ndim:
            element = numpy.asarray(array.data[()])
            dims = [f"element_{axis}" for axis in range(element.ndim)]
            return xarray.DataArray(element, single, dims, array.name, array.attrs)
        # An axis' name is numbered only if the result has that name already.
        for numbered, plain in zip(self.axis_names(), self._given_names(), strict=True):
            if plain and numbered in array.dims and plain not in (*array.dims, *array.coords):
                array = array.rename({numbered: plain})
        return array.assign_coords(single) if single else array

    def check(self, index: Index) -> None:
        if len(index.array_axes) > 1 and not index.has_wide_mask:
            raise TypeError("as in h5py, only one axis takes an array of indices; read() takes all of NumPy's")

    def axis_names(self) -> list[str]:
        return distinct_names(self._given_names())

    def _given_names(self) -> list[str | None]:
        return [self._labels_of_axes.get(axis) or next(iter(scales), None) for axis, scales in enumerate(self._scales)]

    def inner_axis_name(self, axis: int) -> str:
        return f"element_{axis - len(self.variable.shape)}"

    def coordinates(self, dims: list[str]) -> list[tuple[str, Coordinate]]:
        named: list[tuple[str, Coordinate]] = []
        for it in self.variable.coordinates:
            if len(it.axes) == 1 and not it.is_computed and it.name in self._scales[it.axes[0]]:
                is_taken = any(name == it.name for name, _ in named)
                named.append((dims[it.axes[0]] if is_taken else it.name, it))
        return named

    def attrs(self, variable: Variable) -> dict[str, Any]:
        if variable is self.variable:
            return variable.attrs(is_packed=True) | self._own_marks
        return variable.attrs(is_packed=True, in_stored_types=True)

    def members(self, values: Array, fields: Sequence[str]) -> Array:
        members: Array = repack_fields(super().members(values, fields)) if fields[1:] else values[fields[0]]
        return members

    def read(self, variable: Variable, slices: list[slice]) -> Array:
        dtype = variable.properties["dtype"]
        if not (variable.is_text or variable.descr or dtype == "vlen" and variable.item_type):
            return self._ask_h5py(variable, slices)
        try:
            values = self.file.read(variable.path, slices, as_stored=True, as_in_libraries=True)
        except ReadError as error:
            if not (error._is_unsupported and variable.properties.get("compression")):
                raise
            try:
                values = self._ask_h5py(variable, slices)
            except OSError:
                raise error from None
        if variable.is_text and values.dtype.kind == "S":
            return as_str(values)
        if dtype in ("compound", "enum", "opaque", "array", "vlen"):
            # h5py's type for the same bytes also has the names of an enumeration, and a tagged type such as dates.
            return values.view(self._h5py_type(variable).base)
        return values

    def _h5py_type(self, variable: Variable) -> numpy.dtype[Any]:
        if variable.path not in self._h5py_types:
            with opened(self.file, variable.path) as dataset:
                self._h5py_types[variable.path] = dataset.dtype
        return self._h5py_types[variable.path]

    def _ask_h5py(self, variable: Variable, slices: list[slice]) -> Array:
        """Only h5py has the filters of hdf5plugin, and can make its references and the records that hold objects."""
        with opened(self.file, variable.path) as dataset:
            if dataset.is_virtual or dataset.external:
                # h5py gives fill values in silence for a source that it cannot open.
                self.file.read(variable.path, slices, as_stored=True, as_in_libraries=True)
            readable = dataset.asstr("utf-8", "replace") if variable.properties["dtype"] == "string" else dataset
            return numpy.asarray(readable[tuple(slices)])


def _per_axis(attribute: Any) -> dict[int, Any]:
    """The entries that are not empty, by their axis."""
    return {axis: entry for axis, entry in enumerate(attribute) if entry} if isinstance(attribute, list) else {}
