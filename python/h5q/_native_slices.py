"""Slices that h5q reads itself."""

from __future__ import annotations

import io
import posixpath
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from h5q import _native
from h5q._errors import Problems
from h5q._indexing import cover, per_axis
from h5q._reading import PACKING_ATTRIBUTES, SCALE_ATTRIBUTES
from h5q._settings import Settings
from h5q._sources import Place

if TYPE_CHECKING:
    import xarray

#: Decoded values no longer need these, and xarray would apply them a second time.
_APPLIED_ATTRIBUTES = (*PACKING_ATTRIBUTES, "valid_range", "_Unsigned")


class Variable(NamedTuple):
    """A dataset, and how to read it."""

    place: Place
    settings: Settings
    shape: tuple[int, ...] | None
    dimensions: list[str | None]
    attrs: dict[str, Any]


def data_array(
    variable: Variable, index: Any, coordinate_of: Callable[[int, str], Variable | None]
) -> xarray.DataArray:
    """A slice with its attributes, and the same slice of each dimension's coordinate variable."""
    import xarray

    if variable.shape is None:
        raise ValueError(f"{variable.place[1]} has a null dataspace, and so no values")
    parts = list(index) if isinstance(index, tuple) else [index]
    fields = [part for part in parts if isinstance(part, str)]
    indexers = per_axis([part for part in parts if not isinstance(part, str)], len(variable.shape))
    covers = [cover(indexer, length) for indexer, length in zip(indexers, variable.shape, strict=True)]
    values = _read(variable, ",".join(text for text, _ in covers))
    values = values[fields[0] if len(fields) == 1 else fields] if fields else values
    dims = _axis_names(variable.dimensions, values.ndim)
    coords = {}
    for axis, (dim, length, (text, _)) in enumerate(zip(dims, variable.shape, covers, strict=False)):
        coordinate = coordinate_of(axis, dim) if dim in variable.dimensions else None
        if coordinate and coordinate.shape == (length,) and (labels := _read(coordinate, text)).ndim == 1:
            coords[dim] = (dim, labels, _attributes(coordinate, labels))
    name = posixpath.basename(variable.place[1])
    covered = xarray.DataArray(values, dims=dims, coords=coords, name=name, attrs=_attributes(variable, values))
    return covered.isel({dim: rest for dim, (_, rest) in zip(dims, covers, strict=False)})


def _read(variable: Variable, slice_text: str) -> Any:
    import numpy

    content, reports = _native.read_npy(variable.place, slice_text, variable.settings)
    Problems().take(*reports)
    if content is None:
        shape, elements, reports = _native.read_values(variable.place, slice_text, variable.settings)
        Problems().take(*reports)
        return numpy.fromiter(elements, object, len(elements)).reshape(shape)
    values = numpy.load(io.BytesIO(content))
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _axis_names(dimensions: list[str | None], rank: int) -> list[str]:
    names: list[str] = []
    for axis in range(rank):
        name = (dimensions[axis] if axis < len(dimensions) else None) or f"dim_{axis}"
        names.append(f"{name}_{axis}" if name in names else name)
    return names


def _attributes(variable: Variable, values: Any) -> dict[str, Any]:
    dropped = (*SCALE_ATTRIBUTES, *(() if variable.settings.raw else _APPLIED_ATTRIBUTES))
    attrs = {key: value for key, value in variable.attrs.items() if key not in dropped}
    # xarray takes these only as single numbers, and a fill value only in the type of the values.
    for key in attrs.keys() & PACKING_ATTRIBUTES:
        if isinstance(attrs[key], list) and len(attrs[key]) == 1:
            attrs[key] = attrs[key][0]
    if values.dtype.kind == "f":
        fills = (key for key in ("_FillValue", "missing_value") if isinstance(attrs.get(key), float))
        attrs |= {key: values.dtype.type(attrs[key]) for key in fills}
    return attrs
