"""NumPy's indices: taking one apart by axis, and reading what it needs with plain slices."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy
from numpy.typing import NDArray

Array = NDArray[Any]

#: What is read of one axis: a slice that goes forwards, or rising indices.
Wanted = slice | Array

#: Indices that lie within about this many bytes of each other are read in one go.
_PIECE_BYTES = 1 << 20


class Index:
    """An index, checked against a shape.

    Raises:
        IndexError: NumPy would refuse it too, or it has a bare True or False.
    """

    def __init__(self, index: Any, shape: Sequence[int]) -> None:
        parts = list(index) if isinstance(index, tuple) else [index]
        if isinstance(index, list) and index and all(isinstance(part, str) for part in index):
            parts = index
        #: The members that are wanted of a compound.
        self.fields = [part for part in parts if isinstance(part, str)]
        given = [part for part in parts if not isinstance(part, str)]
        parts = [_checked(part) for part in given]
        labels = {id(part): getattr(own, "dims", ()) for part, own in zip(parts, given, strict=True) if _is_mask(part)}
        if sum(part is Ellipsis for part in parts) > 1:
            raise IndexError("an index can only have a single ellipsis ('...')")
        spare = len(shape) - sum(map(_axes_taken, parts))
        if spare < 0:
            raise IndexError(f"{len(shape) - spare} indices for a dataset with {len(shape)} axes")

        #: For each axis a `range`, one index or an array of indices. None of the indices is negative.
        self.by_axis: list[range | int | Array] = []
        #: The parts in their order: the number of an axis, None for a new axis, and Ellipsis after its axes.
        self._layout: list[Any] = []
        #: The dimension's name on each axis for which a mask is a labelled array.
        self.mask_labels: dict[int, object] = {}
        self.has_wide_mask = any(_is_mask(part) and part.ndim > 1 for part in parts)
        for part in parts if any(part is Ellipsis for part in parts) else [*parts, ...]:
            axis = len(self.by_axis)
            if part is Ellipsis:
                self.by_axis += map(range, shape[axis : axis + spare])
            elif part is not None:
                self.mask_labels.update(enumerate(labels.get(id(part), ()), axis))
                self.by_axis += _taken(part, shape[axis : axis + _axes_taken(part)])
            self._layout += range(axis, len(self.by_axis))
            self._layout += [part] if part is None or part is Ellipsis else []

    @property
    def array_axes(self) -> list[int]:
        return [axis for axis, taken in enumerate(self.by_axis) if isinstance(taken, numpy.ndarray)]

    def split(self) -> tuple[list[Wanted], list[slice | int | Array]]:
        """What to read of each axis, and the index that then takes the wanted elements from what was read."""
        pairs = [_split(taken) for taken in self.by_axis]
        return [wanted for wanted, _ in pairs], [rest for _, rest in pairs]

    def result_axes(self, as_in_numpy: bool) -> list[int | None]:
        """The result's axes in order, by the dataset's axis that each comes from; None for a new one.

        NumPy puts the arrays' axes first if anything stands between the arrays and the single indices.
        """
        is_axis = [isinstance(part, int) for part in self._layout]
        picking = [at for at, part in enumerate(self._layout) if is_axis[at] and not self._is_range(part)]
        kept = [
            part
            for at, part in enumerate(self._layout)
            if part is None or is_axis[at] and not isinstance(self.by_axis[part], int)
        ]
        if as_in_numpy and picking and picking[-1] - picking[0] >= len(picking):
            kept.sort(key=lambda part: part not in self.array_axes)
        return kept

    def _is_range(self, axis: int) -> bool:
        return isinstance(self.by_axis[axis], range)


def _checked(part: Any) -> Any:
    if part is None or part is Ellipsis or isinstance(part, slice):
        return part
    array = numpy.asarray(part)
    if array.dtype.kind in "iu" or array.dtype == bool and array.ndim:
        return array if array.ndim else operator.index(array)
    if not array.size:
        return array.astype(int)
    raise IndexError(f"an index takes integers, slices, ..., None, and arrays of integers or booleans, not {part!r}")


def _is_mask(part: Any) -> bool:
    return isinstance(part, numpy.ndarray) and part.dtype == bool


def _axes_taken(part: Any) -> int:
    return 0 if part is None or part is Ellipsis else part.ndim if _is_mask(part) else 1


def _taken(part: Any, lengths: Sequence[int]) -> list[range | int | Array]:
    if _is_mask(part):
        if part.shape != tuple(lengths):
            raise IndexError(f"a mask of shape {part.shape} does not fit axes of shape {tuple(lengths)}")
        return list(part.nonzero())
    (length,) = lengths
    if isinstance(part, slice):
        return [range(length)[part]]
    if numpy.size(part) and not -length <= int(numpy.min(part)) <= int(numpy.max(part)) < length:
        raise IndexError(f"index {part} is out of range for an axis of length {length}")
    return [part % length if isinstance(part, int) else part.astype("i8") % max(length, 1)]


def _split(taken: range | int | Array) -> tuple[Wanted, slice | int | Array]:
    if isinstance(taken, int):
        return slice(taken, taken + 1, 1), 0
    if isinstance(taken, range):
        rest = slice(None) if taken.step > 0 else slice(None, None, -1)
        return forward_slice(taken[rest]), rest
    distinct, places = numpy.unique(taken, return_inverse=True)
    return distinct, places.reshape(taken.shape)


def forward_slice(taken: range) -> slice:
    """A rising range as a slice whose ends lie within its axis."""
    return slice(taken[0], taken[-1] + 1, taken.step if len(taken) > 1 else 1) if taken else slice(0, 0, 1)


def count(wanted: Wanted) -> int:
    return len(range(wanted.start, wanted.stop, wanted.step)) if isinstance(wanted, slice) else len(wanted)


def read_in_pieces(
    read: Callable[[list[slice]], Array], wanted: Sequence[Wanted], chunks: Sequence[int] | None, item_bytes: int = 8
) -> Array:
    """Read the wanted indices of each axis with a function that takes only slices.

    Indices that are far apart are read apart, and those in one chunk together, so that it is decoded once.
    """
    slices = [part for part in wanted if isinstance(part, slice)]
    if len(slices) == len(wanted):
        return read(slices)
    axis, indices = next((axis, part) for axis, part in enumerate(wanted) if not isinstance(part, slice))

    def read_piece(piece: Array) -> Array:
        first, step = (int(piece[0]), int(numpy.gcd.reduce(piece - piece[0])) or 1) if piece.size else (0, 1)
        covering = slice(first, int(piece[-1]) + 1 if piece.size else 0, step)
        covered = read_in_pieces(read, [*wanted[:axis], covering, *wanted[axis + 1 :]], chunks, item_bytes)
        taken: Array = covered.take((piece - first) // step, axis)
        return taken

    bytes_per_index = item_bytes
    for other in (*wanted[:axis], *wanted[axis + 1 :]):
        bytes_per_index *= max(count(other), 1)
    chunk_length = chunks[axis] if chunks and len(chunks) == len(wanted) else 1
    piece_length = chunk_length * max(_PIECE_BYTES // (bytes_per_index * chunk_length), 1)
    pieces = [read_piece(it) for it in numpy.split(indices, numpy.flatnonzero(numpy.diff(indices // piece_length)) + 1)]
    # Without a type, NumPy would change the byte order and drop a compound's gaps.
    dtype = pieces[0].dtype if all(piece.dtype == pieces[0].dtype for piece in pieces) else None
    return pieces[0] if len(pieces) == 1 else numpy.concatenate(pieces, axis, dtype=dtype)
