"""What the tests of the index share."""

import json
import os
import pathlib
import subprocess
from typing import NamedTuple

import h5py

PROJECT = pathlib.Path(__file__).parent.parent.parent
FILES = PROJECT / "tests/files"
INDEX = ["--index", "ix"]
SNAPSHOT = [*INDEX, "--snapshot"]


class Answer(NamedTuple):
    status: int
    out: bytes
    err: bytes


def answer(h5q, *arguments, **options):
    """All that a command gives, whatever its status."""
    words = (json.dumps(word) if isinstance(word, dict) else str(word) for word in arguments)
    done = subprocess.run([h5q.path, *words], capture_output=True, timeout=120, **options)
    return Answer(done.returncode, done.stdout, done.stderr)


def update(h5q, *arguments, **options):
    return h5q("index", "update", "ix", *arguments, **options)


def info(h5q, index="ix"):
    return json.loads(h5q("index", "info", index, "--format", "json").stdout)


def create(path, **options):
    pathlib.Path(path).parent.mkdir(parents=True, exist_ok=True)
    return h5py.File(path, "w", **options)


def write(path, run=0, datasets=1):
    with create(path) as file:
        file.attrs["run"] = run
        for number in range(datasets):
            file.create_dataset(f"v{number}", data=[run, 0.1], dtype="f4").attrs["units"] = ["m", "kPa"][run % 2]


def files_in_snapshot(h5q):
    """The files that `write` has made and a snapshot finds, from the current folder."""
    lines = answer(h5q, "find", "run", *SNAPSHOT).out.decode().splitlines()
    return [os.path.relpath(line.removesuffix("::/")) for line in lines]


def contents_of(folder):
    return {path: path.read_bytes() for path in pathlib.Path(folder).rglob("*") if path.is_file()}


def end_grace_period():
    for marker in pathlib.Path("ix/superseded").iterdir():
        os.utime(marker, (0, marker.stat().st_mtime - 3601))
