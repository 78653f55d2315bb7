"""A query as data that pickles, and running it."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from h5q import _native
from h5q._errors import Problems
from h5q._filters import OBJECT_CALLABLE, VALUE_CALLABLE, Lowering, whole
from h5q._operators import Compiled, Function, operators
from h5q._progress import Progress
from h5q._result import Result
from h5q._sources import Place
from h5q._view import View, numbers

if TYPE_CHECKING:
    from h5q._native import _Binder

Item = TypeVar("Item")


class Settings(NamedTuple):
    kind: str | None = None
    max_depth: int | None = None
    follow_links: bool = False
    raw: bool = False
    limit: int | None = None
    threads: int = 0
    reader: str = "auto"
    logical: bool = False
    ignore_limits: bool = False
    missing: Sequence[float] = ()

    def view(self) -> View:
        """What the results of this search pass on to the searches and slices that start from them."""
        return View(self.logical, self.ignore_limits, tuple(self.missing))


def settings(objfilter: object, recursive: bool, **options: Any) -> Settings:
    """`objfilter` is any of h5rdmtoolbox's forms: "group", "groups", "$dataset", `h5py.Dataset`..."""
    kind = None
    if objfilter is not None:
        names = [base.__name__ for base in objfilter.__mro__] if isinstance(objfilter, type) else [str(objfilter)]
        words = (name.lower().removeprefix("$").removesuffix("s") for name in names)
        kind = next((word for word in words if word in ("group", "dataset", "datatype")), None)
        if kind is None:
            raise ValueError(f"objfilter must be 'group', 'dataset', 'datatype' or their h5py class, not {objfilter!r}")
    if options.get("raw") and (options.get("logical") or "missing" in options):
        raise ValueError("raw=True takes values as stored, so it goes with neither logical nor missing")
    if "missing" in options:
        options["missing"] = numbers(options["missing"])
    return Settings(kind, **(options if recursive else {**options, "max_depth": 1}))


class Query:
    """A filter with the operators as they were when it was made."""

    def __init__(self, flt: object, settings: Settings) -> None:
        self._operators = dict(operators)
        self._python_names = {name for name, operator in self._operators.items() if not isinstance(operator, Compiled)}
        self._lowering = Lowering(self._python_names)
        self._filter = self._lowering.filter(flt)
        # Threads would only queue for the GIL.
        calls_python = self._lowering.held or any(name in str(self._filter) for name in self._python_names)
        self._settings = settings._replace(threads=settings.threads or int(bool(calls_python)))
        self.view = settings.view()

    def compile(self, folder: str) -> _native.Query:
        """Bind the filter in this process. Relative paths are taken from `folder`."""
        compiled, hints, view = {}, {}, self.view
        callables: list[tuple[str, bool, _Binder]] = [
            (VALUE_CALLABLE, False, lambda operand: self._bind_held(operand, lambda value: value)),
            (
                OBJECT_CALLABLE,
                True,
                lambda operand: self._bind_held(operand, lambda record: Result(record, folder, view)),
            ),
        ]
        for name, operator in self._operators.items():
            if not isinstance(operator, Compiled):
                callables.append((name, False, self._binder(operator)))
            elif resolved := operator.resolve():
                compiled[name] = resolved
            else:
                hints[name] = (
                    f"the worker on {os.uname().nodename} lacks {operator.origin}. "
                    "Install it on every worker, or put its folder on their H5Q_PLUGIN_PATH"
                )
        return _native.Query(self._filter, self._settings, compiled, callables, hints)

    def find(self, places: Sequence[Place], problems: Problems, progress: bool | None) -> Generator[Result]:
        folder = current_folder()
        compiled, view = self.compile(folder), self.view
        return _drain(lambda: compiled.find(places), lambda record: Result(record, folder, view), problems, progress)

    def distinct(self, places: Sequence[Place], key: str, problems: Problems, progress: bool | None) -> list[Any]:
        compiled = self.compile(current_folder())
        return list(_drain(lambda: compiled.distinct(places, key), lambda value: value, problems, progress))

    def _bind_held(self, lowered: Any, convert: Callable[[Any], Any]) -> tuple[Callable[[Any], object], bool]:
        function = self._lowering.operand(lowered)
        if not callable(function):
            raise TypeError(f"expected a callable, found {function!r}")
        return lambda value: function(convert(value)), isinstance(function, whole)

    def _binder(self, function: Function) -> _Binder:
        def bind(lowered: Any) -> tuple[Callable[[Any], object], bool]:
            operand = self._lowering.operand(lowered)
            return lambda value: function(value, operand), isinstance(function, whole)

        return bind


def current_folder() -> str:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return ""


def _drain(
    start: Callable[[], _native.Stream[Any]], convert: Callable[[Any], Item], problems: Problems, shown: bool | None
) -> Generator[Item]:
    stream, progress, is_last = start(), Progress(shown), False
    try:
        while not is_last:
            if batch := stream.poll():
                items, report, progress.totals, is_last = batch
                yield from map(convert, items)
                if report:
                    stream.check()
                    problems.take(report)
            progress.update()
    finally:
        stream.close()
        progress.clear()
