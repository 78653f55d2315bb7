"""Arranging files on a grid by their coordinates: one after the other in time, or as tiles."""

from __future__ import annotations

import itertools
import math
from typing import Any, NoReturn

import numpy

from h5q._indexing import Array
from h5q._pieces import FilePart, decode_all


def refuse(first: FilePart, second: FilePart, reason: str) -> NoReturn:
    raise ValueError(f"cannot join {first} and {second}: {reason}")


class Grid:
    """Files with the same variables, each in its cell.

    Raises:
        ValueError: The files overlap, or leave a cell empty. The message names two of them.
    """

    def __init__(self, parts: list[FilePart], options: dict[str, Any]) -> None:
        #: The decoded coordinate of each dimension that has one, over all files.
        self.labels: dict[str, Array] = {}
        #: For each dimension along which the files differ, the length of each stretch that some files cover.
        self.stretches: dict[str, list[int]] = {}
        places: list[list[int]] = []
        widest = max((piece.dims for piece in parts[0].pieces.values()), key=len)
        for dim, piece in sorted(parts[0].coords.items(), key=lambda it: (*widest, it[0]).index(it[0])):
            if piece.dims[:1] == (dim,) and piece.values is not None:
                ordered, place_of_each = _in_order(dim, parts, decode_all([it.coords[dim] for it in parts], options))
                self.labels[dim] = numpy.concatenate(ordered)
                if len(ordered) > 1:
                    self.stretches[dim] = [len(labels) for labels in ordered]
                    places.append(place_of_each)
        #: Each file by its place along each of those dimensions.
        self.cells: dict[tuple[int, ...], FilePart] = {}
        for number, part in enumerate(parts):
            known = self.cells.setdefault(tuple(place[number] for place in places), part)
            if known is not part:
                refuse(known, part, "they have the same variables at the same coordinates of their dimensions")
        self.cells = dict(sorted(self.cells.items()))
        if len(self.cells) < math.prod(map(len, self.stretches.values())):
            self._refuse_gaps()

    @property
    def first(self) -> FilePart:
        return next(iter(self.cells.values()))

    def _refuse_gaps(self) -> NoReturn:
        """Name two files that differ along several dimensions, where no file has one's place and the other's."""
        for (own, first), (other, second) in itertools.permutations(self.cells.items(), 2):
            differing = [axis for axis in range(len(own)) if own[axis] != other[axis]]
            if any((*own[:axis], other[axis], *own[axis + 1 :]) not in self.cells for axis in differing):
                dims = " and ".join(list(self.stretches)[axis] for axis in differing)
                refuse(first, second, f"they differ in {dims}, and no file fills the gap")
        raise AssertionError("a grid with an empty cell has such a pair")


def _in_order(dim: str, parts: list[FilePart], labels: list[Array]) -> tuple[list[Array], list[int]]:
    """The distinct stretches of a coordinate in order, and the number of each file's."""
    sorts = [_sort_of(it) for it in labels]
    for part, sort in zip(parts, sorts, strict=True):
        if sort != sorts[0]:
            refuse(parts[0], part, f"{dim} holds {sorts[0]} in one and {sort} in the other")
    if labels[0].dtype.kind != "O":
        common = numpy.result_type(*{it.dtype for it in labels})
        labels = [it.astype(common, copy=False) for it in labels]
    keys = [tuple(it) if it.dtype.kind == "O" else it.tobytes() for it in labels]
    distinct: dict[Any, int] = {}
    for number, key in enumerate(keys):
        distinct.setdefault(key, number)
    numbers = list(distinct.values())
    if len(numbers) > 1:
        is_falling = any(len(it) > 1 and it[0] > it[-1] for it in labels)
        numbers.sort(key=lambda number: labels[number][0], reverse=is_falling)
        for before, after in itertools.pairwise(numbers):
            both = numpy.concatenate([labels[before], labels[after]])[:: -1 if is_falling else 1]
            if not (both[:-1] < both[1:]).all():
                refuse(parts[before], parts[after], f"their {dim} is not the same, and overlaps or is out of order")
    places = {keys[number]: place for place, number in enumerate(numbers)}
    return [labels[number] for number in numbers], [places[key] for key in keys]


def _sort_of(labels: Array) -> str:
    """What must be the same for two coordinates to be compared."""
    if not labels.size:
        return "nothing"
    if calendar := getattr(labels[0], "calendar", None):
        return f"dates of the calendar {calendar}"
    return {"M": "dates", "m": "durations", "O": "text", "S": "text", "U": "text"}.get(labels.dtype.kind, "numbers")
