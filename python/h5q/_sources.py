"""From what users pass as a source to files and start objects."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from h5q import _native

#: A file, the start object in it, and whether it was found in a folder.
Place = tuple[str, str, bool]


def places(source: Any) -> Iterator[Place]:
    h5py = sys.modules.get("h5py")
    if hasattr(source, "_root_places"):
        yield from source._root_places()
    elif isinstance(source, str | bytes | os.PathLike):
        path = os.fsdecode(source)
        yield _native.parse_location(path if os.path.exists(path) else os.path.expanduser(path))
    elif hasattr(source, "_place"):
        yield source._place()
    elif h5py and isinstance(source, h5py.HLObject):
        yield _place_of_open(source)
    elif isinstance(source, Iterable) and not hasattr(source, "read"):
        for item in source:
            yield from places(item)
    else:
        raise TypeError(f"a source is a path, an h5py object, a result or a list of them, not {type(source).__name__}")


def _place_of_open(obj: Any) -> Place:
    import h5py

    if not obj.id.valid:
        raise ValueError("the h5py object is closed; pass the file's name instead")
    file = h5py.File(h5py.h5i.get_file_id(obj.id))
    if file.driver == "fileobj" or file.driver == "core" and not file.id.get_access_plist().get_fapl_core()[1]:
        raise ValueError(f"h5q searches files on disk, but {file.filename!r} is in memory or behind a file object")
    name = h5py.h5i.get_name(obj.id)
    if name is None:
        raise ValueError("the h5py object is anonymous, so no path leads to it")
    file.flush()
    return _current_path(file), _decode(name), False


def _current_path(file: Any) -> str:
    """A relative name can lead to another file, or to none, once the current folder has changed."""
    path: str = file.filename
    if file.driver == "sec2" and not (
        os.path.exists(path) and os.path.samestat(os.stat(path), os.fstat(file.id.get_vfd_handle()))
    ):
        raise ValueError(f"the open file is no longer at {path!r}; pass its present path instead")
    return path


def _decode(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", errors="replace")


def current_folder() -> str:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return ""
