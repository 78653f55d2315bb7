from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from h5q._query import Settings

_Place: TypeAlias = tuple[str, str, bool]
_Report: TypeAlias = tuple[str, str, str, str | None]
_Binder: TypeAlias = Callable[[Any], tuple[Callable[[Any], object], bool]]
_Item = TypeVar("_Item")

VERSION: str

class Operator:
    name: str
    summary: str
    origin: str
    def test(self, value: object, operand: object) -> bool: ...

class Record:
    file: str
    name: str
    kind: str
    attrs: dict[str, Any]
    properties: dict[str, Any]

class Stream(Generic[_Item]):
    def poll(self) -> tuple[list[_Item], _Report | None, tuple[int, int], bool] | None: ...
    def check(self) -> None: ...
    def close(self) -> None: ...

class Query:
    def __init__(
        self,
        filter: object,
        settings: Settings,
        compiled: Mapping[str, Operator],
        callables: Sequence[tuple[str, bool, _Binder]],
        hints: Mapping[str, str],
    ) -> None: ...
    def find(self, places: Sequence[_Place]) -> Stream[Record]: ...
    def distinct(self, places: Sequence[_Place], key: str) -> Stream[Any]: ...

def run(arguments: Sequence[str], bundled_plugins: Path) -> int: ...
def write_sample(path: Path) -> None: ...
def parse_location(location: str) -> _Place: ...
def list_files(places: Sequence[_Place]) -> tuple[list[_Place], list[_Report]]: ...
def dump(places: Sequence[_Place], html: bool, logical: bool) -> tuple[str, list[_Report]]: ...
def read_npy(place: _Place, slice: str, settings: Settings | None) -> tuple[bytes | None, list[_Report]]: ...
def plugin_folders() -> list[Path]: ...
def load_operators(folders: Sequence[str | PathLike[str]]) -> tuple[list[Operator], list[_Report]]: ...
