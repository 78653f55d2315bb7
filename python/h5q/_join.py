"""`Results.to_xarray`: the variables of many files as one lazy Dataset."""

from __future__ import annotations

import bisect
import importlib.util
import itertools
import math
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy
import xarray

from h5q import _native
from h5q._grid import Grid, refuse
from h5q._indexing import Array, Wanted, count
from h5q._lazy import LazyArray
from h5q._pieces import FilePart, Piece, read_part
from h5q._settings import Settings

_THREADS_FOR_URLS = 16

#: A file's part of a variable is cut into Dask chunks of about this size.
_CHUNK_BYTES = 128 << 20


class Match(NamedTuple):
    path: str
    view: Settings
    name: str
    kind: str


def join(matches: Sequence[Match], decode_times: bool) -> xarray.Dataset:
    by_variables: dict[frozenset[str], list[FilePart]] = {}
    parts = [part for part in _read_parts(matches) if part.pieces]
    for part in parts:
        by_variables.setdefault(frozenset(part.variables), []).append(part)
    for names, alike in by_variables.items():
        # A file whose dimension is empty adds nothing to a series.
        filled = [part for part in alike if all(it.values is None or it.values.size for it in part.coords.values())]
        by_variables[names] = filled or alike[:1]
    joined = [(parts[0], _join_alike(parts, decode_times)) for parts in by_variables.values()]
    try:
        return _merge([dataset for _, dataset in joined])
    except (ValueError, TypeError):
        for (first, own), (second, other) in itertools.combinations(joined, 2):
            try:
                _merge([own, other])
            except (ValueError, TypeError) as error:
                refuse(first, second, str(error))
        raise


def _merge(datasets: list[xarray.Dataset]) -> xarray.Dataset:
    if len(datasets) == 1:
        return datasets[0]
    return xarray.merge(datasets, join="outer", compat="no_conflicts", combine_attrs="override")


def _read_parts(matches: Sequence[Match]) -> list[FilePart]:
    """Groups stand for their datasets only if no dataset has matched."""
    kind = "dataset" if any(match.kind == "dataset" for match in matches) else "group"
    by_file: dict[str, list[Match]] = {}
    for match in (it for it in matches if it.kind == kind):
        by_file.setdefault(match.path, []).append(match)

    def read(own: list[Match]) -> FilePart:
        return read_part(own[0].path, own[0].view, list(dict.fromkeys(it.name for it in own)), kind == "group")

    if not any(map(_native.is_url, by_file)):
        return list(map(read, by_file.values()))
    with ThreadPoolExecutor(_THREADS_FOR_URLS) as pool:
        return list(pool.map(read, by_file.values()))


def _join_alike(parts: list[FilePart], decode_times: bool) -> xarray.Dataset:
    """Join files that have the same variables."""
    options: dict[str, Any] = {"mask_and_scale": not parts[0].view.raw, "decode_times": decode_times}
    for part in parts[1:]:
        _check_alike(parts[0], part, decode_times)
    grid = Grid(parts, options)
    for part in parts:
        _check_lengths(grid, part)
    if decode_times and any(hasattr(grid.labels[dim][0], "calendar") for dim in grid.stretches):
        # Bounds must not be NumPy's dates in one file and cftime's in a later one.
        coders = getattr(xarray, "coders", None)
        options |= {"decode_times": coders.CFDatetimeCoder(use_cftime=True)} if coders else {"use_cftime": True}

    coords = {}
    for name, piece in grid.first.coords.items():
        first = piece.decoded(options)
        if name in grid.labels:
            coords[name] = xarray.Variable(name, grid.labels[name], first.attrs, _time_encoding(first))
        else:
            coords[name] = _joined(grid, name, options, is_coordinate=True)
    variables = {name: _joined(grid, name, options, is_coordinate=False) for name in grid.first.variables}
    return xarray.Dataset(variables, coords, grid.first.attrs())


def _check_alike(first: FilePart, second: FilePart, decode_times: bool) -> None:
    others = second.pieces
    if differing := first.coords.keys() ^ second.coords.keys():
        refuse(first, second, f"only one has the coordinate {min(differing)!r}")
    for name, own in first.pieces.items():
        other = others[name]
        if own.dims != other.dims:
            refuse(first, second, f"{name!r} has the dimensions {own.dims} and {other.dims}")
        units = [str(piece.attrs.get("units")) for piece in (own, other)]
        if units[0] != units[1] and not (decode_times and all(" since " in it for it in units)):
            refuse(first, second, f"{name!r} has the units {units[0]!r} and {units[1]!r}")
        if not decode_times and own.attrs.get("calendar") != other.attrs.get("calendar"):
            refuse(first, second, f"{name!r} has two calendars")
        if first.view.raw and repr(own.packing()) != repr(other.packing()):
            refuse(first, second, f"{name!r} is packed differently, and raw=True keeps the stored numbers")


def _check_lengths(grid: Grid, part: FilePart) -> None:
    """Each dimension has one length in a file, and the same in all files unless they are joined along it."""
    seen: dict[str, tuple[int, Piece]] = {}
    for piece in [*part.pieces.values(), *grid.first.pieces.values()]:
        shape = piece.array.shape if piece.values is None else piece.values.shape
        is_text = piece.array.as_stored and piece.array.variable.text_axes
        for dim, length in zip(piece.dims[: -1 if is_text else None], shape, strict=False):
            known, holder = seen.setdefault(dim, (length, piece))
            if length != known and (dim not in grid.stretches or holder.array.path == piece.array.path):
                places = f"{holder.array.location} and {piece.array.location}"
                raise ValueError(f"cannot join {places}: {dim} has the lengths {known} and {length}")


def _joined(grid: Grid, name: str, options: dict[str, Any], is_coordinate: bool) -> xarray.Variable:
    """One variable over all files.

    As in `open_mfdataset`, it gains the dimensions along which the files are joined, unless it is a coordinate that
    is the same in all of them.
    """
    pieces = {cell: part.pieces[name] for cell, part in grid.cells.items()}
    first = grid.first.pieces[name].decoded(options)
    added = [dim for dim in reversed(grid.stretches) if dim not in first.dims]
    if is_coordinate and added and _is_same_along(added, grid, pieces, options):
        added = []
    # Decoding the first piece of each sort shows its type, and reads no more than two of its elements.
    sorts = {(it.array.dtype, it.array.shape[-1:], *map(type, it.attrs.values())): it for it in pieces.values()}
    dtype = numpy.result_type(*(piece.decoded(options).dtype for piece in sorts.values()))
    dims = (*added, *map(str, first.dims))
    stretches = [grid.stretches.get(dim) or [first.sizes[dim]] for dim in dims]
    by_cell = {
        tuple(dict(zip(grid.stretches, cell, strict=True)).get(dim, 0) for dim in dims): piece
        for cell, piece in pieces.items()
    }
    mosaic = _Mosaic(by_cell, stretches, len(added), dtype, options)
    joined = xarray.Variable(dims, mosaic.lazily_indexed(), first.attrs, _time_encoding(first))
    if not dims or not importlib.util.find_spec("dask"):
        return joined
    return joined.chunk(dict(zip(dims, _chunks(stretches, dtype), strict=True)), name=f"h5q-{uuid.uuid4().hex}")


def _is_same_along(dims: list[str], grid: Grid, pieces: dict[tuple[int, ...], Piece], options: dict[str, Any]) -> bool:
    seen: dict[tuple[int, ...], tuple[Piece, xarray.Variable]] = {}
    for cell, piece in pieces.items():
        elsewhere = tuple(place for dim, place in zip(grid.stretches, cell, strict=True) if dim not in dims)
        if elsewhere not in seen:
            seen[elsewhere] = piece, piece.decoded(options).load()
        known, values = seen[elsewhere]
        if not (known is piece or _is_stored_alike(known, piece) or values.equals(piece.decoded(options))):
            return False
    return True


def _is_stored_alike(first: Piece, second: Piece) -> bool:
    """A quick test for the scalars that have been read already."""
    if first.values is None or second.values is None:
        return False
    own, other = (repr((numpy.asarray(it.values).tolist(), it.array.variable.attributes)) for it in (first, second))
    return own == other


def _time_encoding(variable: xarray.Variable) -> dict[str, Any]:
    """One file's packing may not fit the others' numbers, so `to_netcdf` gets only the units of time."""
    return {key: variable.encoding[key] for key in ("units", "calendar") if key in variable.encoding}


def _chunks(stretches: list[list[int]], dtype: numpy.dtype[Any]) -> list[tuple[int, ...]]:
    """A chunk for each file, or several along the first axis for a large one."""
    row_bytes = dtype.itemsize * math.prod(map(max, stretches[1:]))
    rows = max(_CHUNK_BYTES // max(row_bytes, 1), 1)
    first = [min(rows, length - start) for length in stretches[0] for start in range(0, length or 1, rows)]
    return [tuple(first), *map(tuple, stretches[1:])]


class _Mosaic(LazyArray):
    """An array whose parts lie in many files. Each part is decoded by its own attributes."""

    def __init__(
        self,
        pieces: dict[tuple[int, ...], Piece],
        stretches: list[list[int]],
        added_axes: int,
        dtype: numpy.dtype[Any],
        options: dict[str, Any],
    ) -> None:
        self._pieces, self._added_axes, self._options = pieces, added_axes, options
        self._edges = [numpy.cumsum([0, *lengths]) for lengths in stretches]
        self.shape, self.dtype = tuple(map(sum, stretches)), dtype

    def read(self, wanted: list[Wanted]) -> Array:
        values = numpy.empty([count(part) for part in wanted], self.dtype)
        for overlaps in itertools.product(*map(_overlaps, wanted, self._edges)):
            piece = self._pieces[tuple(it.cell for it in overlaps)].decoded(self._options)
            within = tuple(it.within for it in overlaps[self._added_axes :])
            target: Any = (*(it.target for it in overlaps), ...)
            values[target] = piece[within].values
        return values


class _Overlap(NamedTuple):
    """The wanted indices of one axis that lie in one stretch."""

    cell: int
    within: Wanted
    target: slice


def _overlaps(wanted: Wanted, edges: Array) -> Iterator[_Overlap]:
    indices = range(wanted.start, wanted.stop, wanted.step) if isinstance(wanted, slice) else wanted
    done = 0
    while done < len(indices):
        cell = int(numpy.searchsorted(edges, indices[done], "right")) - 1
        start, end = int(edges[cell]), bisect.bisect_left(indices, edges[cell + 1])
        own = indices[done:end]
        within = slice(own[0] - start, own[-1] - start + 1, own.step) if isinstance(own, range) else own - start
        yield _Overlap(cell, within, slice(done, end))
        done = end
