"""The list that `find` returns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from h5q._errors import ReadError
from h5q._result import Result

if TYPE_CHECKING:
    import pandas

_COLUMNS = ("filename", "name", "kind", "shape", "dtype")
_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_CHARACTERS = 30, 14, 80


class Results(list[Result]):
    """Matches in search order. With `errors="warn"`, `errors` lists what could not be read."""

    __module__ = "h5q"

    def __init__(self, results: Iterable[Result] = (), errors: Iterable[ReadError] = ()) -> None:
        super().__init__(results)
        self.errors = list(errors)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each match: filename, name, kind, shape and dtype, then a column for each attribute."""
        import pandas

        columns, rows = _table(self)
        return pandas.DataFrame(rows, columns=columns)

    def _repr_html_(self) -> str:
        from html import escape

        def line(tag: str, cells: Iterable[object]) -> str:
            texts = ("" if cell is None else str(cell) for cell in cells)
            short = (text if len(text) <= _SHOWN_CHARACTERS else f"…{text[-_SHOWN_CHARACTERS:]}" for text in texts)
            return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in short) + "</tr>"

        columns, rows = _table(self[:_SHOWN_ROWS])
        body = "".join(line("td", map(row.get, columns[:_SHOWN_COLUMNS])) for row in rows)
        is_cut = len(self) > _SHOWN_ROWS or len(columns) > _SHOWN_COLUMNS
        note = f"{len(self):,} results" + ("; to_pandas() has all rows and columns" if is_cut else "")
        return f"<table><thead>{line('th', columns[:_SHOWN_COLUMNS])}</thead><tbody>{body}</tbody></table><p>{note}</p>"


def _table(results: Sequence[Result]) -> tuple[list[str], list[dict[str, Any]]]:
    rows = []
    for result in results:
        described = (str(result.filename), result.name, result.kind, *map(result._properties.get, ("shape", "dtype")))
        attrs = {f"attrs.{key}" if key in _COLUMNS else key: value for key, value in result.attrs.items()}
        rows.append(dict(zip(_COLUMNS, described, strict=True)) | attrs)
    return list(dict.fromkeys([*_COLUMNS, *(key for row in rows for key in row)])), rows
