"""NumPy's indices, taken apart by axis."""

from __future__ import annotations

from typing import Any


def per_axis(parts: list[Any], rank: int) -> list[Any]:
    at = next((at for at, part in enumerate(parts) if part is Ellipsis), len(parts))
    given = parts[:at] + parts[at + 1 :]
    if len(given) > rank:
        raise IndexError(f"{len(given)} indices for a dataset with {rank} axes")
    return given[:at] + [slice(None)] * (rank - len(given)) + given[at:]


def is_index(indexer: Any) -> bool:
    import numpy

    return not isinstance(indexer, slice) and numpy.ndim(indexer) == 0


def cover(indexer: Any, length: int) -> tuple[str, Any]:
    """A slice that covers what an indexer takes, and the indexer that takes the same from that slice."""
    import numpy

    if isinstance(indexer, slice):
        taken = range(length)[indexer]
        direction = slice(None, None, 1 if taken.step > 0 else -1)
        forwards = taken[direction]
        return f"{forwards.start}:{forwards[-1] + 1}:{forwards.step}" if taken else "0:0", direction
    indices = numpy.asarray(indexer)
    indices = indices.nonzero()[0] if indices.dtype == bool else numpy.where(indices < 0, indices + length, indices)
    if not indices.size:
        return "0:0", slice(None)
    if indices.min() < 0 or indices.max() >= length:
        raise IndexError(f"index {indexer} is out of range for an axis of length {length}")
    return f"{indices.min()}:{indices.max() + 1}", indices - indices.min()
