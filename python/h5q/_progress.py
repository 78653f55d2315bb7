"""One line on standard error while a search is long."""

from __future__ import annotations

import sys
import time

_DELAY, _INTERVAL = 1.0, 0.25


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class Progress:
    def __init__(self, shown: bool | None, counted: tuple[str, str] = ("files", "objects")) -> None:
        self._counted = counted
        is_watched = in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        self._shown = is_watched if shown is None else shown
        self._started = time.monotonic()
        self._due = self._started + _DELAY
        self._width = 0
        self.totals = (0, 0)

    def update(self) -> None:
        if self._shown and (now := time.monotonic()) >= self._due:
            counts = ", ".join(f"{count:,} {what}" for count, what in zip(self.totals, self._counted, strict=True))
            line = f"h5q: {counts}, {now - self._started:.0f} s"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self._due, self._width = now + _INTERVAL, len(line)

    def clear(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)
