"""An open file: the one way by which Python looks up objects and reads values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from h5q import _native
from h5q._errors import Problems, Report
from h5q._settings import Settings
from h5q._variable import Variable

if TYPE_CHECKING:
    from numpy.typing import NDArray

Answer = TypeVar("Answer")


class OpenFile:
    """A file in a view, for one thread and one `with` block.

    Opening is cheap: the native module keeps what it has parsed of the last few files while they are unchanged.
    """

    def __init__(self, path: str, view: Settings) -> None:
        self.path, self.view = path, view
        self._file = _native.OpenFile(path, view)
        self._reported: set[Report] = set()

    def __enter__(self) -> OpenFile:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def format(self) -> _native._Format:
        return self._checked(self._file.format())

    def record(self, path: str) -> _native.Record:
        return self._checked(self._file.record(path))

    def variable(self, path: str) -> Variable:
        return Variable.of(*self._checked(self._file.describe(path)))

    def read(self, path: str, slices: Sequence[slice], *, as_stored: bool, as_in_libraries: bool) -> NDArray[Any]:
        """Read slices that go forwards and lie within the shape.

        With `as_in_libraries`, text of variable length is an array of `str`, and a ragged element an array.
        """
        return self._checked(self._file.read(path, _spelt(slices), as_stored, as_in_libraries))

    def read_coordinate(self, variable: Variable, axis: int, slices: Sequence[slice]) -> NDArray[Any]:
        """Read the coordinate of an axis, where it is worked out from another dataset."""
        return self._checked(self._file.read_coordinate(variable.path, axis, variable.shape[axis], _spelt(slices)))

    def _checked(self, outcome: tuple[Answer | None, list[Report]]) -> Answer:
        answer, reports = outcome
        # Each call repeats the warnings about the file.
        Problems().take(*(report for report in reports if answer is None or report not in self._reported))
        self._reported.update(reports)
        assert answer is not None, "without an answer there is an error among the reports"
        return answer


def _spelt(slices: Sequence[slice]) -> str:
    return ",".join(f"{part.start}:{part.stop}:{part.step}" for part in slices)
