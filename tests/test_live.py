"""Files that another process is writing, has locked, or takes away."""

import contextlib
import os
import shutil
import subprocess
import sys

import h5py
import pytest

WRITER = """
import h5py, select, sys
file = h5py.File("live.h5", "w", libver=sys.argv[1])
file.attrs["title"] = "live"
counts = file.create_dataset("counts", data=[1], chunks=(4,), maxshape=(None,), compression=sys.argv[3] or None)
file.flush()
if sys.argv[2] == "swmr":
    file.swmr_mode = True
print(flush=True)
while not select.select([sys.stdin], [], [], 0.001)[0]:
    if sys.argv[2] == "swmr":
        counts.resize((len(counts) + 1,))
        counts[-1] = 1
        counts.flush()
file.close()
"""


@contextlib.contextmanager
def writer(libver, mode, compression=""):
    command = [sys.executable, "-c", WRITER, libver, mode, compression]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_a_file_that_a_writer_has_locked_is_read_as_flushed(h5q, libver):
    with writer(libver, "plain") as process:
        with pytest.raises(OSError):
            h5py.File("live.h5")
        done = h5q("find", "$sum=1", "live.h5")
        assert done.stdout == "live.h5::/counts\n"
        assert "open for writing" in done.stderr
    assert process.returncode == 0
    assert h5q("find", "title", "live.h5").stderr == ""


@pytest.mark.parametrize("compression", ["", "gzip"])
def test_a_swmr_file_is_searched_while_it_grows(h5q, compression):
    with writer("latest", "swmr", compression) as process:
        sums = [h5q.records("$max=1", "live.h5", "--select", "$sum")["/counts"]["$sum"] for _ in range(40)]
    assert process.returncode == 0
    assert sums == sorted(sums) and sums[0] < sums[-1]


def test_a_file_that_a_crash_left_open_is_read_with_a_warning_and_not_changed(h5q):
    with writer("latest", "plain") as process:
        process.kill()
    os.chmod("live.h5", 0o444)
    before = os.stat("live.h5")
    assert "warning" in h5q("find", "title=live", "live.h5").stderr
    assert (os.stat("live.h5").st_mtime_ns, os.stat("live.h5").st_size) == (before.st_mtime_ns, before.st_size)


@pytest.mark.parametrize("reader", ["native", "libhdf5"])
@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (lambda: os.truncate("a.h5", 4096), "shrank"),
        (lambda: os.remove("a.h5"), "vanished"),
        (lambda: os.replace("c.h5", "a.h5"), "replaced"),
    ],
)
def test_a_file_that_changes_mid_search_is_an_error_for_that_file(h5q, reader, mishap, cause):
    with h5py.File("a.h5", "w") as file:
        for number in range(3000):
            file.create_group(f"{number:0200}")
    h5q("sample", "b.h5")
    shutil.copy("a.h5", "c.h5")
    command = [h5q.path, "find", "{}", "a.h5", "b.h5", "-j1", "--reader", reader]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as search:
        # The pipe holds far less than the output, so the search waits in the middle of the file.
        search.stdout.readline()
        mishap()
        out, err = search.communicate()
    assert search.returncode == 2 and out.endswith("b.h5::/velocity\n")
    assert "a.h5: the file" in err and cause in err and err.count("\n") == 1
