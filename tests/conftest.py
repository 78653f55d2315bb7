"""These tests run the command line on files that h5py writes. H5Q names the program; the default is PATH's."""

import json
import os
import subprocess
import sys

import pytest

PROGRAM = os.environ.get("H5Q", "h5q")
MEMORY_CAP = 2 << 30
# A shell sets the cap, since Python could do that only by forking, which is slow with all its libraries loaded.
CAPPED = ["/bin/sh", "-c", f'ulimit -v {MEMORY_CAP >> 10} && exec "$@"', "sh"] if sys.platform == "linux" else []


class Program:
    path = PROGRAM

    def __call__(self, *arguments, status=0, **options):
        """Runs under the memory cap. The timeout only turns a hang into a failure."""
        command = [*CAPPED, PROGRAM, *(json.dumps(it) if isinstance(it, dict) else str(it) for it in arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
        assert done.returncode in (status if isinstance(status, tuple) else [status]), done.stderr
        return done

    def names(self, *arguments, **options):
        return [line.split("::", 1)[1] for line in self("find", *arguments, **options).stdout.splitlines()]

    def records(self, *arguments, **options):
        lines = self("find", *arguments, "--format", "jsonl", **options).stdout.splitlines()
        return {record["name"]: record for record in map(json.loads, lines)}


@pytest.fixture
def h5q(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Program()
