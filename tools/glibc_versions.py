#!/usr/bin/env python3
"""Fail if a program or library needs a newer glibc than this: glibc_versions.py VERSION FOLDER_OR_WHEEL..."""

import re
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

Version = tuple[int, ...]


def files_in(path: Path) -> Iterator[tuple[str, bytes]]:
    if path.is_dir():
        files = (file for file in sorted(path.rglob("*")) if file.is_file())
        yield from ((str(file.relative_to(path)), file.read_bytes()) for file in files)
    else:
        with zipfile.ZipFile(path) as wheel:
            yield from ((name, wheel.read(name)) for name in wheel.namelist())


def version_of(text: str) -> Version:
    return tuple(map(int, text.split(".")))


def newest_needed(binary: bytes) -> Version:
    """The versions of the symbols that a binary imports stand in its table of names."""
    return max((version_of(found.decode()) for found in re.findall(rb"\0GLIBC_([0-9.]+)(?=\0)", binary)), default=())


def main() -> int:
    allowed = version_of(sys.argv[1])
    files = (file for path in sys.argv[2:] for file in files_in(Path(path)))
    needs = [(name, newest_needed(content)) for name, content in files if content.startswith(b"\x7fELF")]
    for name, needed in needs:
        print(f"{name}: glibc {'.'.join(map(str, needed))}{', too new' if needed > allowed else ''}")
    return 0 if needs and all(needed <= allowed for _, needed in needs) else 1


if __name__ == "__main__":
    sys.exit(main())
