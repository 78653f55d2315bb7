"""A dataset as the native module describes it: all that is needed to read it and to name its axes."""

from __future__ import annotations

import posixpath
from dataclasses import dataclass, field
from typing import Any

#: An attribute's name, value and stored type, and whether it says how the numbers are packed.
Attribute = tuple[str, Any, str | None, bool]


@dataclass(frozen=True)
class Coordinate:
    """A dataset that labels the elements of another."""

    name: str
    variable: Variable
    #: For each of its own axes, the axis of the labelled dataset.
    axes: list[int]
    #: Whether it comes on top of the coordinates of the axes, as the latitudes of a curvilinear grid do.
    is_auxiliary: bool
    #: Whether the labels are worked out from the dataset: from the edges of bins, or from a start and a rate.
    is_computed: bool


@dataclass(frozen=True)
class Variable:
    path: str
    #: The shape that an index refers to.
    shape: list[int]
    stored_shape: list[int]
    #: The value of `$dims`.
    dims: list[str | None] | None
    attributes: list[Attribute]
    #: Properties such as `$dtype` and `$chunks`, without the `$`.
    properties: dict[str, Any]
    #: The axes that vanish because their characters are joined into texts.
    text_axes: list[int]
    #: The stored type as in a `.npy` header, if NumPy can take the stored bytes.
    descr: str | None
    #: The type of the values, if they are numbers, and of their items, if they are lists of numbers.
    number_type: str | None
    item_type: str | None
    #: Whether the values can differ from the stored array.
    is_decoded: bool
    coordinates: list[Coordinate] = field(default_factory=list)

    @classmethod
    def of(cls, fields: dict[str, Any], coordinates: list[dict[str, Any]]) -> Variable:
        return cls(**fields, coordinates=[Coordinate(variable=cls(**it.pop("variable")), **it) for it in coordinates])

    @property
    def basename(self) -> str:
        return posixpath.basename(self.path)

    @property
    def is_text(self) -> bool:
        """Whether the stored elements are text."""
        return bool(self.properties["dtype"] == "string" or self.properties["dtype"].startswith("|S"))

    @property
    def has_dimensions(self) -> bool:
        """Whether the file names each axis, as netCDF does."""
        return bool(self.dims) and all(map(self.dimension, range(len(self.shape))))

    def dimension(self, axis: int) -> str | None:
        """The name that the file gives an axis."""
        return self.dims[axis] if self.dims and axis < len(self.dims) else None

    def axis_names(self) -> list[str]:
        """A name for each axis: its dimension's, or else its coordinate's, or else `dim_0` and so on."""
        of_coordinates = {it.axes[0]: it.name for it in self.coordinates if not it.is_auxiliary}
        return distinct_names([self.dimension(axis) or of_coordinates.get(axis) for axis in range(len(self.shape))])

    def named_coordinates(self, dims: list[str]) -> list[tuple[str, Coordinate]]:
        """The coordinates with their names, given those of the axes. Only an axis' own labels can have its name."""
        return [
            (it.name if it.is_auxiliary else dims[it.axes[0]], it)
            for it in self.coordinates
            if not (it.is_auxiliary and it.name in dims and it.axes != [dims.index(it.name)])
        ]

    def attrs(self, is_packed: bool, in_stored_types: bool = False) -> dict[str, Any]:
        """The attributes for xarray. Unless the values are still packed, it must not see those that it would apply."""
        # The fill value of an enumeration comes as a number.
        attributes = [
            (name, value, self.number_type if is_packing and dtype == "enum" else dtype, is_packing)
            for name, value, dtype, is_packing in self.attributes
        ]
        return for_xarray(attributes, is_packed, in_stored_types)

    def time_units_of_bounds(self) -> dict[str, Any]:
        """In CF, the bounds of a time coordinate have its units and calendar without saying so."""
        own = {name for name, *_ in self.attributes}
        for coordinate in self.coordinates:
            attrs = coordinate.variable.attrs(is_packed=False)
            if " since " in str(attrs.get("units")) and self.basename in (
                attrs.get("bounds"),
                attrs.get("climatology"),
            ):
                return {name: attrs[name] for name in ("units", "calendar") if name in attrs and name not in own}
        return {}


def for_xarray(attributes: list[Attribute], is_packed: bool, in_stored_types: bool) -> dict[str, Any]:
    from h5q._numpy import typed

    attrs = {}
    for name, value, dtype, is_packing in attributes:
        if is_packing and not is_packed:
            continue
        # netCDF stores one number or one string as an array of one, which xarray does not take for either.
        is_single = not isinstance(value, list) or len(value) == 1
        if in_stored_types or is_packing and is_single:
            value = typed(value, dtype)
        is_bare = is_single and isinstance(value, list) and (is_packing or isinstance(value[0], str))
        attrs[name] = value[0] if is_bare else value
    return attrs


def distinct_names(names: list[str | None]) -> list[str]:
    """Fill in the names of axes that have none, and number those that repeat an earlier one."""
    distinct: list[str] = []
    for axis, given in enumerate(names):
        name = given or f"dim_{axis}"
        distinct.append(f"{name}_{axis}" if name in distinct else name)
    return distinct
