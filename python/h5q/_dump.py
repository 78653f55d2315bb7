"""A file to try things on, and a look at any file."""

from __future__ import annotations

import os
from pathlib import Path

from h5q import _native
from h5q._errors import Problems
from h5q._progress import in_notebook
from h5q._settings import Settings
from h5q._sources import places
from h5q._storage import Storage, StorageOptions


def generate_sample_file(filename: str | os.PathLike[str] | None = None) -> Path:
    """Write the tutorial's file, by default in a new temporary folder. An existing file is never replaced."""
    import tempfile

    path = Path(tempfile.mkdtemp(prefix="h5q-"), "sample.h5") if filename is None else Path(filename)
    _native.write_sample(path)
    return path


def dump(
    source: object, *, logical: bool = False, values: bool = False, storage_options: StorageOptions = None
) -> None:
    """Show the tree of a source: collapsible in a notebook, as text elsewhere.

    A notebook shows the values of scalars and short text. `values` adds them to the text too.
    """
    settings = Settings(logical=logical, storage=Storage.of(storage_options))
    tree, reports = _native.dump(list(places(source)), in_notebook(), settings, values)
    if in_notebook():
        from IPython.display import display_html

        display_html(tree, raw=True)
    else:
        print(tree, end="")
    Problems().take(*reports)
