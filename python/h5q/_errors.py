"""What can go wrong, and what is done about it."""

from __future__ import annotations

import sys
import warnings
from types import FrameType

from h5q._h5py import writers_in_this_process

Report = tuple[str, str, str, str | None]


class FilterError(ValueError):
    """A filter, a key, a column or a rules file was refused, before any result."""

    __module__ = "h5q"


class ReadError(OSError):
    """A file or an object could not be searched. `file` and `name` say which; `name` is None for a file."""

    __module__ = "h5q"
    file: str
    name: str | None
    #: Whether the file may be sound, and only uses something that h5q lacks, such as a compression filter.
    _is_unsupported = False


class NotFoundError(ReadError, FileNotFoundError):
    """A file, an object or a virtual dataset's source does not exist."""

    __module__ = "h5q"


class IndexUnusableError(OSError):
    """An index is absent, damaged, too new or being updated, or an update of it was refused."""

    __module__ = "h5q"


class SearchWarning(UserWarning):
    """Something was noticed, or passed over, and the search went on."""

    __module__ = "h5q"


class Problems:
    """Raises a search's errors, or warns of them and lists them."""

    def __init__(self, errors: str = "raise") -> None:
        if errors not in ("raise", "warn"):
            raise ValueError(f"errors must be 'raise' or 'warn', not {errors!r}")
        self._raises = errors == "raise"
        self.errors: list[ReadError] = []

    def take(self, *reports: Report) -> None:
        for sort, message, file, name in reports:
            message = message.replace("; --logical ", "; logical=True ").replace(" and --raw ", " and raw=True ")
            if sort != "warning":
                error = NotFoundError(message) if sort == "absent" else ReadError(message)
                error.file, error.name, error._is_unsupported = file, name, sort == "unsupported"
                if self._raises:
                    raise error
                self.errors.append(error)
            # That the caller's own h5py file is open for writing is no news to them.
            if not ("open for writing" in message and writers_in_this_process(file)):
                warnings.warn(message, SearchWarning, stacklevel=_first_outside_package())


def _first_outside_package() -> int:
    """The `stacklevel` at which a warning of this function's caller points at the user's own line."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level
