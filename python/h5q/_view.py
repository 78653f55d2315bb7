"""How a search shows a file."""

from __future__ import annotations

from typing import NamedTuple

from h5q._filters import plain


class View(NamedTuple):
    """The options of a search that its results keep."""

    logical: bool = False
    ignore_limits: bool = False
    missing: tuple[float, ...] = ()


DEFAULT_VIEW = View()


def numbers(missing: object) -> tuple[float, ...]:
    """The option `missing`, which is one number or several."""
    given = plain(missing)
    listed = tuple(given) if isinstance(given, list) else (given,)
    if not all(isinstance(number, int | float) for number in listed):
        raise TypeError(f"missing must be a number or a list of numbers, not {missing!r}")
    return listed
