"""What one file contributes to `Results.to_xarray`: its matched variables and their coordinates, not yet decoded."""

from __future__ import annotations

import posixpath
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy
import xarray
from xarray.conventions import decode_cf_variable

from h5q import _native
from h5q._indexing import Array
from h5q._lazy import DatasetArray
from h5q._open_file import OpenFile
from h5q._settings import Settings
from h5q._variable import Coordinate, Variable


@dataclass
class Piece:
    """One variable of one file."""

    dims: tuple[str, ...]
    attrs: dict[str, Any]
    array: DatasetArray
    #: The undecoded values of a coordinate that has been read already.
    values: Array | None = None

    def decoded(self, options: dict[str, Any], values: Array | None = None) -> xarray.Variable:
        """The piece, or other values of its sort, as xarray decodes it. Values that are not read yet stay lazy."""
        values = self.values if values is None else values
        stored = xarray.Variable(self.dims, self.array.lazily_indexed() if values is None else values, self.attrs)
        spells_text = bool(self.array.as_stored and self.array.variable.text_axes)
        return decode_cf_variable(self.array.variable.basename, stored, stack_char_dim=spells_text, **options)

    def packing(self) -> list[Any]:
        return [(name, value) for name, value, _, is_packing in self.array.variable.attributes if is_packing]


@dataclass
class FilePart:
    path: str
    view: Settings
    variables: dict[str, Piece] = field(default_factory=dict)
    coords: dict[str, Piece] = field(default_factory=dict)

    def __str__(self) -> str:
        return _native.escape(_native.public_name(self.path))

    @property
    def pieces(self) -> dict[str, Piece]:
        return self.variables | self.coords

    def attrs(self) -> dict[str, Any]:
        """The attributes of the group that holds the first variable."""
        first = next(iter(self.pieces.values())).array
        with OpenFile(self.path, first.view) as file:
            return file.group(posixpath.dirname(first.variable.path)).attrs

    def add(self, pieces: dict[str, Piece], name: str, piece: Piece) -> None:
        known = self.pieces.get(name, piece).array
        if known.variable.path != piece.array.variable.path:
            raise ValueError(f"cannot join {known.location} and {piece.array.location}: both would be called {name!r}")
        pieces[name] = piece


def read_part(path: str, view: Settings, names: Sequence[str], are_groups: bool) -> FilePart:
    """Describe the datasets of these names, or those in the groups of these names, and read their small coordinates.

    Variables with named dimensions are left to xarray to decode, as `open_mfdataset` would. Any other format has rules
    that only h5q knows, and so do the logical view and `missing`.
    """
    part = FilePart(path, view)
    if not (view.logical or view.missing):
        # The logical view gives each variable the full length of its dimensions.
        with OpenFile(path, view._replace(logical=True, raw=False)) as file:
            paths = _datasets(file, names, are_groups)
            described = dict(zip(paths, file.variables(paths), strict=True))
            with_axes = [it for it in described.values() if it and it.shape]
            if with_axes and all(it.has_dimensions for it in with_axes):
                _add_variables(part, file, filter(None, described.values()), as_stored=True)
                # The logical view lacks these names. They are netCDF's bare dimensions, unless they have vanished.
                names, are_groups = [name for name, it in described.items() if it is None], False
    if names:
        with OpenFile(path, view._replace(raw=view.raw and not part.pieces)) as file:
            paths = _datasets(file, names, are_groups)
            described = dict(zip(paths, file.variables(paths), strict=True))
            for name in (name for name, it in described.items() if it is None):
                file.record(name)
            _add_variables(part, file, filter(None, described.values()), as_stored=view.raw)
    for name in part.coords:
        part.variables.pop(name, None)
    return part


def _datasets(file: OpenFile, names: Sequence[str], are_groups: bool) -> Sequence[str]:
    return [path for name in names for path in file.group(name).datasets] if are_groups else names


def _add_variables(part: FilePart, file: OpenFile, variables: Iterable[Variable], as_stored: bool) -> None:
    def piece(variable: Variable, dims: Sequence[str]) -> Piece:
        array = DatasetArray(file.path, file.view, variable, as_stored)
        inner = [f"{variable.basename}_{axis}" for axis in range(len(dims), len(array.shape))]
        return Piece((*dims, *inner), variable.attrs(is_packed=as_stored, in_stored_types=True), array)

    def coordinate_piece(variable: Variable, coordinate: Coordinate, dims: list[str]) -> Piece:
        made = piece(coordinate.variable, [dims[axis] for axis in coordinate.axes])
        if coordinate.is_computed:
            (axis,) = coordinate.axes
            made.values = file.read_coordinate(variable, axis, [slice(0, variable.shape[axis], 1)])
        elif not (coordinate.is_auxiliary and coordinate.axes):
            made.values = made.array.read_from(file)
        return made

    for variable in (it for it in variables if "shape" in it.properties):
        dims = variable.axis_names()
        own_dims = [dim for axis, dim in enumerate(dims) if as_stored or axis not in variable.text_axes]
        own = piece(variable, own_dims)
        own.attrs |= variable.time_units_of_bounds()
        if as_stored:
            # As in xarray, the coordinates take the place of the attribute that names them.
            own.attrs.pop("coordinates", None)
        part.add(part.variables, variable.basename, own)
        for name, coordinate in variable.named_coordinates(dims):
            known = part.coords.get(name)
            if known is None or known.array.variable.path != coordinate.variable.path:
                part.add(part.coords, name, coordinate_piece(variable, coordinate, dims))


def decode_all(pieces: Sequence[Piece], options: dict[str, Any]) -> list[Array]:
    """The decoded values of the coordinate of one dimension, for each file.

    Decoding costs far more for each call than for each element, so all that are encoded alike are decoded in one go.
    """
    alike: dict[Any, list[int]] = {}
    stored = [numpy.asarray(piece.values) for piece in pieces]
    for number, (piece, values) in enumerate(zip(pieces, stored, strict=True)):
        rules = piece.packing(), piece.attrs.get("units"), piece.attrs.get("calendar")
        alike.setdefault((repr(rules), values.dtype, values.shape[1:]), []).append(number)
    decoded: dict[int, Array] = {}
    for numbers in alike.values():
        together = pieces[numbers[0]].decoded(options, numpy.concatenate([stored[it] for it in numbers])).values
        ends = numpy.cumsum([len(stored[it]) for it in numbers])
        decoded.update(zip(numbers, numpy.split(together, ends[:-1]), strict=True))
    return [decoded[number] for number in range(len(pieces))]
