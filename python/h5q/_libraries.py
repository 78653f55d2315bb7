"""Opening an object in its format's own library: h5py or netCDF4. They are imported only when called."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from h5q import _native
from h5q._h5py import import_h5py, open_read_only
from h5q._open_file import OpenFile
from h5q._storage import RemoteFile


@contextlib.contextmanager
def opened(file: OpenFile, name: str) -> Iterator[Any]:
    """The object of this name, open in h5py or in netCDF4."""
    is_remote, form = _native.is_url(file.path), file.format()
    if form == "HDF5":
        content = RemoteFile(file.path, file.view.storage) if is_remote else None
        with import_h5py().File(content, "r") if content else open_read_only(file.path) as root:
            yield _find_in_h5py(root, name)
    elif form == "netCDF-3" and not is_remote:
        with _import_netcdf4(file.path).Dataset(file.path) as root:
            yield root if name == "/" else root.variables[name.removeprefix("/")]
    else:
        reason = "is netCDF-3, which netCDF4 opens only on a disk" if form == "netCDF-3" else "is no file for h5py"
        raise OSError(f"{_native.public_name(file.path)} {reason}: use result.read()")


def _import_netcdf4(path: str) -> Any:
    try:
        import netCDF4
    except ImportError:
        raise ImportError(
            f"{path} is netCDF-3, which h5py cannot open: install netCDF4, or read a slice with result[...]"
        ) from None
    return netCDF4


def _find_in_h5py(root: Any, name: str) -> Any:
    import h5py

    obj = root
    for part in filter(None, name.split("/")):
        # h5q shows a name that is not UTF-8 as Windows-1252.
        obj = obj[part if part.isascii() or part in obj else part.encode("cp1252", "replace")]
    if isinstance(obj, h5py.Dataset) and obj.external:
        # By default, external storage is looked for in the current folder instead of beside the file.
        access, full_name = h5py.h5p.create(h5py.h5p.DATASET_ACCESS), h5py.h5i.get_name(obj.id)
        access.set_efile_prefix(b"${ORIGIN}")
        obj.id.close()
        obj = h5py.Dataset(h5py.h5d.open(root.id, full_name, access))
    return obj
