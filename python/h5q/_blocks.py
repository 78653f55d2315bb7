"""The blocks that a statistic in Python gets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from h5q import _native

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Blocks:
    """A dataset's numbers as flat arrays. Each loop is another pass over them, and ends the one before."""

    def __init__(self, reader: _native.BlockReader) -> None:
        self._reader = reader
        self._passes = 0

    def __iter__(self) -> Iterator[NDArray[Any]]:
        import numpy

        if not self._reader.rewind():
            raise RuntimeError("the blocks can be read only while the statistic runs")
        self._passes += 1
        own_pass = self._passes
        while block := self._reader.next():
            yield numpy.frombuffer(*block)
            if self._passes != own_pass:
                raise RuntimeError("the blocks can be read by only one loop at a time")
