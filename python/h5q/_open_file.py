"""An open file: the one way by which Python looks up objects and reads values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from h5q import _native
from h5q._errors import Problems, Report
from h5q._settings import Settings
from h5q._variable import Variable, for_xarray

if TYPE_CHECKING:
    from numpy.typing import NDArray

Answer = TypeVar("Answer")


class Group(NamedTuple):
    attrs: dict[str, Any]
    #: The paths of its children.
    datasets: list[str]
    groups: list[str]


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

    def variables(self, paths: Sequence[str]) -> list[Variable | None]:
        """As `variable` for each path, with None for what is absent or has no values."""
        return [Variable.of(*it) if it else None for it in self._checked(self._file.describe_all(paths, False))]

    def stored_variables(self, paths: Sequence[str]) -> list[Variable]:
        """The stored arrays at these paths, without coordinates."""
        return [Variable.of(*it) for it in self._checked(self._file.describe_all(paths, True)) if it]

    def group(self, path: str) -> Group:
        attributes, datasets, groups = self._checked(self._file.describe_group(path))
        return Group(for_xarray(attributes, is_packed=True, in_stored_types=True), datasets, groups)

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
