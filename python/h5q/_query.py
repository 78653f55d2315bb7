"""A query as data that pickles, and running it."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from h5q import _native
from h5q._blocks import Blocks
from h5q._errors import FilterError, Problems, Report
from h5q._filters import OBJECT_CALLABLE, VALUE_CALLABLE, Lowering, plain, whole
from h5q._hints import Hints
from h5q._operators import Compiled, Function, WithUnit, functions, operators, statistics
from h5q._progress import Progress
from h5q._result import Result
from h5q._settings import Settings, keys_by_label, settings_of
from h5q._sources import Place, current_folder
from h5q._table import Table, as_in_h5py

if TYPE_CHECKING:
    from h5q._native import _Binder, _Table

Item = TypeVar("Item")

#: After a search of more seconds than this, the files are not read again for a hint.
_LONGEST_SEARCH_WITH_HINT = 10


class RowRequest(NamedTuple):
    """What is wanted of each table, as the native module takes it."""

    condition: object = None
    columns: Sequence[str] | None = None
    select: Sequence[str] = ()
    sort: str | None = None
    reverse: bool = False
    limit: int | None = None
    only_counts: bool = False
    #: The files are a part of a larger search, so a column that none of their tables has is no mistake.
    is_partial: bool = False


_NO_ROWS = RowRequest()


class Query:
    """A filter with the operators, functions and statistics as they were when it was made."""

    def __init__(
        self,
        flt: object,
        settings: Settings,
        errors: str = "raise",
        progress: bool | None = False,
        row_request: RowRequest = _NO_ROWS,
    ) -> None:
        self._operators, self._statistics = {**operators, **functions}, dict(statistics)
        python_names = {name for name, operator in self._operators.items() if not isinstance(operator, Compiled)}
        self._lowering = Lowering({name for name in python_names if name.startswith("$")})
        self._filter = self._lowering.filter({} if flt is None else flt)
        if callable(row_request.condition):
            raise FilterError('where takes a callable only for one column, as in {"energy": callable}')
        self.row_request = row_request._replace(condition=self._lowering.filter(row_request.condition))
        python_names |= {name for name, statistic in self._statistics.items() if not isinstance(statistic, Compiled)}
        # Threads would only queue for the GIL.
        spelt = str((self._filter, settings.select, settings.sort, tuple(self.row_request)))
        calls_python = self._lowering.held or any(name in spelt for name in python_names)
        self.settings = settings._replace(threads=settings.threads or int(bool(calls_python)))
        self.problems = Problems(errors)
        self._progress = progress
        #: Whether the search ends with hints. They mislead if it is only a part of the user's search.
        self.gives_hints = True
        self._hints: list[str] = []
        self._started = time.monotonic()

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Query:
        """The query that the arguments of a public function describe."""
        return cls(arguments["flt"], settings_of(arguments), arguments["errors"], arguments.get("progress", False))

    def compile(self, folder: str) -> _native.Query:
        """Bind the filter in this process. Relative paths are taken from `folder`."""
        compiled, _ = self.settings.compiled_conventions
        hints, view = {}, self.settings.view()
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
                binder = self._operator_binder if name.startswith("$") else _function_binder
                callables.append((name, False, binder(operator)))
        python_statistics = [
            (name, statistic.unit if isinstance(statistic, WithUnit) else None, _on_blocks(statistic))
            for name, statistic in self._statistics.items()
            if not isinstance(statistic, Compiled)
        ]
        for name, operator in (*self._operators.items(), *self._statistics.items()):
            if not isinstance(operator, Compiled):
                continue
            if resolved := operator.resolve():
                compiled.append((name, resolved))
            else:
                hints[name] = (
                    f"the worker on {os.uname().nodename} lacks {operator.origin}. "
                    "Install it on every worker, or put its folder on their H5Q_PLUGIN_PATH"
                )
        return _native.Query(self._filter, self.settings, compiled, callables, python_statistics, hints)

    def find(self, places: Sequence[Place]) -> Generator[Result]:
        """The filter is checked now, and the search starts with the first result that is asked for."""
        folder = current_folder()
        compiled = self.compile(folder)
        storage = self.settings.storage.knowing(file for file, _, _ in places)
        kept = self.settings.view()._replace(select=self.settings.select, storage=storage)
        return self._drain(lambda: compiled.find(places), lambda record: Result(record, folder, kept))

    def rows(self, places: Sequence[Place], **changes: Any) -> Generator[_native.Rows]:
        """The schema as an empty batch, and then the rows. `changes` are to the row request."""
        request = self.row_request._replace(**changes)
        self.problems.errors, self._hints = [], []
        return self._drain(lambda: self.compile(current_folder()).rows(places, request), lambda batch: batch)

    def tabulate(
        self, places: Sequence[Place], ask: Callable[..., _Table], *arguments: object, keys: Sequence[str] = ()
    ) -> Table:
        """The table that `ask`, a method of the native query, streams. `keys` are those among the arguments."""
        columns, stream = ask(self.compile(current_folder()), places, *arguments)
        # A key called count must not hide the column of that name.
        names = [f"attrs.{name}" if name in columns[place + 1 :] else name for place, name in enumerate(columns)]
        by_label = keys_by_label(keys)
        read = [by_label.get(column, column) for column in columns]
        rows = self._drain(lambda: stream, lambda row: dict(zip(names, map(as_in_h5py, read, row), strict=True)))
        table = Table(names, rows, self.problems.errors)
        table._keys = by_label
        table._hints = self.hints(places, is_empty=not table)
        return table

    def hints(self, places: Sequence[Place], is_empty: bool) -> Hints:
        """The hints of the search that has just ended."""

        def missing_key() -> Generator[str]:
            return self._drain(lambda: self.compile(current_folder()).missing_key(places), lambda row: row[0])

        was_quick = time.monotonic() - self._started < _LONGEST_SEARCH_WITH_HINT
        return Hints(self._hints, missing_key if is_empty and was_quick else None)

    def distinct(self, places: Sequence[Place], key: str, unwind: bool = False) -> list[Any]:
        table = self.tabulate(places, _native.Query.distinct, key, unwind, keys=[key])
        return [row[table.columns[0]] for row in table]

    def _bind_held(self, lowered: Any, convert: Callable[[Any], Any]) -> tuple[Callable[[Any], object], bool]:
        function = self._lowering.operand(lowered)
        if not callable(function):
            raise TypeError(f"expected a callable, found {function!r}")
        return lambda value: function(convert(value)), isinstance(function, whole)

    def _operator_binder(self, function: Function) -> _Binder:
        def bind(lowered: Any) -> tuple[Callable[[Any], object], bool]:
            operand = self._lowering.operand(lowered)
            return lambda value: function(value, operand), isinstance(function, whole)

        return bind

    def _drain(self, start: Callable[[], _native.Stream[Any]], convert: Callable[[Any], Item]) -> Generator[Item]:
        stream, progress, is_last = start(), Progress(self._progress), False
        try:
            while not is_last:
                if batch := stream.poll():
                    items, report, progress.totals, is_last = batch
                    yield from map(convert, items)
                    if report:
                        stream.check()
                        self._report(report)
                progress.update()
        finally:
            stream.close()
            progress.clear()

    def _report(self, report: Report) -> None:
        sort, message, file, _ = report
        is_hint = sort == "warning" and not file
        if is_hint:
            self._hints.append(message)
        if self.gives_hints or not is_hint:
            self.problems.take(report)


def _function_binder(function: Function) -> _Binder:
    def bind(argument: str | None) -> tuple[Callable[[Any], object], bool]:
        arguments = () if argument is None else (argument,)
        return lambda value: plain(function(value, *arguments)), isinstance(function, whole)

    return bind


def _on_blocks(statistic: Function) -> Callable[[_native.BlockReader], object]:
    return lambda reader: plain(statistic(Blocks(reader)))
