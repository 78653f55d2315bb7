"""Handing tables to pyarrow, Polars and DuckDB, through Arrow's PyCapsule interface."""

from __future__ import annotations

from collections.abc import Generator
from typing import TYPE_CHECKING

from h5q import _native

if TYPE_CHECKING:
    import polars


class ArrowStream:
    """A table that other libraries can read as an Arrow stream, any number of times."""

    def _batches(self) -> Generator[_native.Rows]:
        """At least one batch, even if there are no rows."""
        raise NotImplementedError

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Start a new stream. It keeps its own schema, which the interface allows."""
        batches = self._batches()
        return _native.arrow_stream(next(batches), batches)

    def to_polars(self) -> polars.DataFrame:
        """The rows as a Polars DataFrame. pyarrow is not needed."""
        import polars

        # Reading here lets an error keep its type, which it would lose in a stream.
        return polars.DataFrame(_Buffered(list(self._batches())))


class _Buffered(ArrowStream):
    def __init__(self, batches: list[_native.Rows]) -> None:
        self._held = batches

    def _batches(self) -> Generator[_native.Rows]:
        yield from self._held
