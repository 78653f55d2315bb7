"""A slice of a dataset as an `xarray.DataArray`, with the same slice of its coordinates."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy
import xarray
from xarray.conventions import decode_cf_variable

from h5q._errors import ReadError, SearchWarning
from h5q._indexing import Array, Index, Wanted, count, read_in_pieces
from h5q._numpy import dtype_of, in_native_order
from h5q._open_file import OpenFile
from h5q._variable import Coordinate, Variable


class Slicer:
    """Reads slices of one dataset as `Result.read` gives them. `_stored.py` adapts it for `result[...]`."""

    #: Whether several arrays in an index pick points, as in NumPy, or each its own axis, as in xarray.
    picks_points = True

    def __init__(self, file: OpenFile, path: str) -> None:
        self.file = file
        self.variable = file.variable(path)
        if "shape" not in self.variable.properties:
            raise ValueError(f"{path!r} has a null dataspace, and so no values")

    def data_array(self, key: Any) -> xarray.DataArray:
        variable, index = self.variable, Index(key, self.variable.shape)
        self.check(index)
        wanted, rest = index.split()
        values = self._read_axes(variable, wanted, index.fields)
        dims = self.axis_names()
        for axis, label in index.mask_labels.items():
            if self.picks_points and label in dims and label != dims[axis]:
                raise IndexError(f"a mask along {label} stands in the place of the axis {dims[axis]}")
        coords: dict[str, Any] = {}
        for name, coordinate in self.coordinates(dims):
            if name not in coords and not set(coordinate.axes) & set(variable.text_axes):
                coords |= self._labels(name, coordinate, dims, wanted)
        # An element that is itself an array adds axes.
        inner_dims = [self.inner_axis_name(axis) for axis in range(len(dims), values.ndim)]
        covered = xarray.DataArray(values, coords, dims + inner_dims, variable.basename, self.attrs(variable))
        for axis in variable.text_axes:
            rest[axis] = 0 if values.shape[axis] else rest[axis]
        return _take(covered, index, rest, self.picks_points or index.has_wide_mask)

    def check(self, index: Index) -> None:
        for axis in self.variable.text_axes:
            taken = index.by_axis[axis]
            if isinstance(taken, numpy.ndarray) or isinstance(taken, range) and taken.step < 0:
                raise IndexError(
                    f"axis {axis} holds the characters of a text, and takes only a slice that goes forwards"
                )

    def axis_names(self) -> list[str]:
        return self.variable.axis_names()

    def inner_axis_name(self, axis: int) -> str:
        return f"dim_{axis}"

    def coordinates(self, dims: list[str]) -> list[tuple[str, Coordinate]]:
        """The coordinates to read, by name. Of two with one name, the first counts."""
        return self.variable.named_coordinates(dims)

    def attrs(self, variable: Variable) -> dict[str, Any]:
        return variable.attrs(is_packed=self.file.view.raw)

    def read(self, variable: Variable, slices: list[slice]) -> Array:
        values = self.file.read(variable.path, slices, as_stored=self.file.view.raw, as_in_libraries=False)
        return in_native_order(values)

    def members(self, values: Array, fields: Sequence[str]) -> Array:
        members: Array = values[fields[0] if len(fields) == 1 else list(fields)]
        return members

    def _read_axes(self, variable: Variable, wanted: Sequence[Wanted], fields: Sequence[str] = ()) -> Array:
        """Read the wanted indices of each axis. An axis of characters stays, with a length of one."""

        def read(slices: list[slice]) -> Array:
            values = self.read(variable, slices)
            if variable.text_axes:
                lengths = [1 if axis in variable.text_axes else count(part) for axis, part in enumerate(slices)]
                values = values.reshape(lengths) if values.size else numpy.full(lengths, "")
            return self.members(values, fields) if fields else values

        if fields and wanted and isinstance(wanted[0], slice):
            # In pieces, the other members of a large table are never held all at once.
            wanted = [numpy.arange(wanted[0].start, wanted[0].stop, wanted[0].step), *wanted[1:]]
        item_bytes = dtype_of(variable.descr).itemsize if variable.descr else 8
        return read_in_pieces(read, wanted, variable.properties.get("chunks"), item_bytes)

    def _labels(self, name: str, coordinate: Coordinate, dims: list[str], wanted: list[Wanted]) -> dict[str, Any]:
        """The wanted part of a coordinate under its name; nothing if it cannot serve as labels."""
        holder, own = coordinate.variable, [wanted[axis] for axis in coordinate.axes]
        try:
            if coordinate.is_computed:
                axis = coordinate.axes[0]
                labels = read_in_pieces(
                    lambda slices: self.file.read_coordinate(self.variable, axis, slices), own, None
                )
            else:
                for axis in holder.text_axes:
                    own.insert(axis, slice(0, holder.shape[axis], 1))
                labels = self._read_axes(holder, own).squeeze(tuple(holder.text_axes))
        except ReadError as error:
            if not coordinate.is_auxiliary:
                raise
            warnings.warn(f"a coordinate is left out: {error}", SearchWarning, stacklevel=2)
            return {}
        fits = labels.ndim == len(coordinate.axes)
        return {name: ([dims[axis] for axis in coordinate.axes], labels, self.attrs(holder))} if fits else {}


def _take(covered: xarray.DataArray, index: Index, rest: list[Any], as_in_numpy: bool) -> xarray.DataArray:
    """Finish an index on the elements that were read for it."""
    names: dict[int | None, list[Any]] = {axis: [dim] for axis, dim in enumerate(covered.dims)}
    arrays = [rest[axis] for axis in index.array_axes]
    if as_in_numpy and (len(arrays) > 1 or arrays and arrays[0].ndim > 1):
        try:
            arrays = list(numpy.broadcast_arrays(*arrays))
        except ValueError:
            raise IndexError(f"index arrays of shapes {[it.shape for it in arrays]} do not broadcast") from None
        rank = arrays[0].ndim
        points = [_unused("points" if rank == 1 else f"points_{axis}", covered) for axis in range(rank)]
        for axis, array in zip(index.array_axes, arrays, strict=True):
            rest[axis], names[axis] = xarray.Variable(points, array), points
    indexers = {dim: it for dim, it in zip(covered.dims, rest, strict=False) if not _is_everything(it)}
    taken = covered.isel(indexers) if indexers else covered
    order: list[Any] = []
    for source in index.result_axes(as_in_numpy):
        if source is None:
            names[None] = [_unused("new_axis", taken)]
            taken = taken.expand_dims(names[None])
        order += (dim for dim in names[source] if dim in taken.dims and dim not in order)
    return taken if tuple(order) == taken.dims[: len(order)] else taken.transpose(*order, ...)


def _is_everything(indexer: Any) -> bool:
    return isinstance(indexer, slice) and indexer == slice(None)


def _unused(name: str, array: xarray.DataArray) -> str:
    return _unused(f"{name}_", array) if name in array.dims or name in array.coords else name


def with_dates(array: xarray.DataArray, variable: Variable) -> xarray.DataArray:
    """Turn the values and the coordinates whose units are CF's `UNIT since DATE` into dates."""

    def decoded(name: object, numbers: xarray.Variable) -> xarray.Variable:
        if " since " not in str(numbers.attrs.get("units")) or numbers.dtype.kind not in "iuf":
            return numbers
        return decode_cf_variable(str(name), numbers.to_base_variable()).load()

    values = decoded(array.name, array.assign_attrs(variable.time_units_of_bounds()).variable)
    coords = {name: decoded(name, coordinate.variable) for name, coordinate in array.coords.items()}
    dates = xarray.DataArray(values, coords, name=array.name)
    dates.encoding = values.encoding
    return dates
