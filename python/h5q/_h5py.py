"""Opening local files in h5py, without getting in the way of other users of the file."""

from __future__ import annotations

import contextlib
import os
import sys
from typing import Any


def import_h5py() -> Any:
    import h5py

    with contextlib.suppress(ImportError):
        import hdf5plugin  # noqa: F401 - importing it gives h5py its filters
    return h5py


def writers_in_this_process(path: str) -> list[Any]:
    """The ids under which h5py has a file open for writing."""
    h5f = sys.modules.get("h5py.h5f")
    if h5f is None:
        return []
    handles = []
    for handle in h5f.get_obj_ids(types=h5f.OBJ_FILE):
        # Another thread may have closed it meanwhile, and a file in memory has no path.
        with contextlib.suppress(OSError, ValueError, RuntimeError):
            if handle.get_intent() & h5f.ACC_RDWR and os.path.samefile(handle.name, path):
                handles.append(handle)
    return handles


def open_read_only(path: str) -> Any:
    """Open a file without locking it.

    libhdf5 shares a file between all who open it with one driver in one process, and refuses those whose flags differ
    from the first's. With the stdio driver, the caller can still open the file as they like. If they are writing
    to it, it is shared, so that their unflushed writes are seen.
    """
    h5py = import_h5py()
    shared: list[dict[str, Any]] = [{"locking": False}, {"swmr": True}, {"locking": False, "swmr": True}]
    for options in shared if writers_in_this_process(path) else [{"driver": "stdio", "locking": False}, *shared]:
        with contextlib.suppress(OSError):
            return h5py.File(path, "r", **options)
    return h5py.File(path, "r")
