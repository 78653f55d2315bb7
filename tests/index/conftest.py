import os
import pathlib
import shutil
import tempfile

import pytest

from tests.index.support import update, write


@pytest.fixture
def archive(h5q):
    """Twelve files in three folders, with the index `ix`."""
    for run in range(12):
        write(f"data/{run % 3}/{run}.h5", run)
    assert update(h5q, "data").stdout == "12 files read, 0 unchanged, 0 dropped\n"
    return pathlib.Path("data")


@pytest.fixture
def unprivileged(h5q, monkeypatch):
    """The options that run h5q as a user whom permissions bind, in a folder that this user can write to."""
    if os.geteuid() != 0:
        yield {}
        return
    nobody = {"user": 65534, "group": 65534, "extra_groups": []}
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        monkeypatch.chdir(folder)
        try:
            h5q("--version", **nobody)
        except (PermissionError, AssertionError):
            pytest.skip(f"another user cannot run {shutil.which(h5q.path)}")
        yield nobody
