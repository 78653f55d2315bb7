"""What it takes to reach remote files, and keeping its secrets out of pickles and print."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from h5q import _native

StorageOptions = Mapping[str, Any] | None


@dataclass(frozen=True, repr=False)
class Storage:
    options: tuple[tuple[str, str], ...] = ()
    #: The whole URL of each file whose reported name leaves out a secret.
    addresses: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, options: StorageOptions) -> Storage:
        """The options as s3fs takes them too: `client_kwargs` may hold some, and None means unset."""
        given = dict(options or {})
        given |= given.pop("client_kwargs", None) or {}
        pairs = tuple((name, str(value)) for name, value in given.items() if value is not None)
        _native.public_options(pairs)
        return cls(pairs)

    def knowing(self, files: Iterable[str]) -> Storage:
        """Remember how these files are opened. A name that two URLs share is left out, lest they be mixed up."""
        by_name: dict[str, set[str]] = {}
        for url in (file for file in files if "://" in file):
            by_name.setdefault(_native.public_name(url), set()).add(url)
        return replace(self, addresses={name: min(urls) for name, urls in by_name.items() if len(urls) == 1})

    def public(self) -> Storage:
        return Storage(tuple(_native.public_options(self.options))) if self.options or self.addresses else self


def absolute(file: str) -> str:
    """The path from the root, or the URL. As for the system, `link/..` is the folder above the link's target."""
    if _native.is_url(file):
        return file
    parts = Path(file).parts
    if os.pardir in parts:
        after_last = len(parts) - parts[::-1].index(os.pardir)
        head = os.path.join(*parts[:after_last])
        if os.path.realpath(head) != os.path.realpath(os.path.abspath(head)):
            return os.path.join(os.path.realpath(head), *parts[after_last:])
    return os.path.abspath(file)


class RemoteFile(io.RawIOBase):
    """A remote file for h5py to read."""

    def __init__(self, url: str, storage: Storage) -> None:
        self._bytes = _native.RemoteBytes(url, storage.options)
        self._name = _native.public_name(url)
        self._position = 0

    def __repr__(self) -> str:
        return self._name

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._bytes.length)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        content = self._bytes.read(self._position, len(buffer))
        memoryview(buffer).cast("B")[: len(content)] = content
        self._position += len(content)
        return len(content)
