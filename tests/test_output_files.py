"""An output file never costs the user data, and is what NumPy expects."""

import os
import pathlib
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest

FILES = pathlib.Path(__file__).parents[1] / "tests/files"


def contents():
    return {path: path.read_bytes() for path in pathlib.Path().iterdir()}


def test_no_part_of_a_data_file_is_replaced(h5q):
    h5q("sample", "a.h5")
    with h5py.File("family%03d.h5", "w", driver="family", memb_size=4096) as file:
        file["d"] = np.arange(2000)
    with h5py.File("halves", "w", driver="split") as file:
        file["d"] = np.arange(10)
    intact = pathlib.Path("a.h5").read_bytes()
    pathlib.Path("damaged").write_bytes(intact[:8] + bytes([99] * 40) + intact[48:])
    pathlib.Path("as_text").write_bytes(intact.replace(b"\r\n", b"\n"))
    pathlib.Path("classic").write_bytes((FILES / "classic.nc").read_bytes())
    before = contents()
    for path in before:
        for command in (["get", "a.h5::/velocity", "-o"], ["dump", "a.h5", "--html"]):
            assert "h5q replaces none" in h5q(*command, path, "--force", status=2).stderr
    assert contents() == before


def test_nothing_that_the_command_reads_is_replaced(h5q):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("d", data=[1, 2], external="raw.svg")
    os.link("raw.svg", "same.npy")
    pathlib.Path("list").write_text("a.h5::/d")
    before = contents()
    for command in (
        ["get", "a.h5::/d", "-o", "same.npy"],
        ["plot", "a.h5::/d", "-o", "raw.svg"],
        ["dump", "--files-from", "list", "--html", "list"],
        ["dump", "a.h5", "list", "--html", "list"],
    ):
        assert "is read by this command" in h5q(*command, "--force", status=2).stderr
    with open("list") as listed:
        h5q("get", "-", "-o", "list", "--force", stdin=listed, status=2)
    assert contents() == before
    for _ in range(2):
        h5q("dump", ".", "--html", "page.html", "--force")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_draft(h5q, number):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("d", (1 << 40,), "f8", chunks=(1000,))
    command = [h5q.path, "get", "a.h5::/d", "-o", "out.csv"]
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        while len(os.listdir()) == 1 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
    assert process.returncode == -number and os.listdir() == ["a.h5"]


@pytest.mark.parametrize("name", ["names", "vectors"])
def test_npy_holds_what_h5py_reads(h5q, name):
    h5q("get", f"{FILES}/storage/npy.h5::/{name}", "-o", "out.npy")
    with h5py.File(FILES / "storage/npy.h5") as file:
        np.testing.assert_array_equal(np.load("out.npy"), file[name][...], strict=True)


@pytest.mark.parametrize("command", ["find {}", "find {} --format csv", "find {} --format table", "dump", "get"])
def test_a_closed_pipe_does_not_hide_an_error(h5q, command):
    h5q("sample", "a.h5")
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [h5q.path, *command.split(), "absent.h5", *["a.h5::/velocity"] * 3000]
    done = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 2 and "absent.h5" in done.stderr


def test_no_messages_keeps_the_status(h5q):
    h5q("sample", "a.h5")
    done = h5q("find", "units=m", "absent.h5", "a.h5", "--no-messages", status=2)
    assert (done.stdout, done.stderr) == ("a.h5::/group2/z\n", "")


def test_on_a_terminal_a_key_that_no_object_has_is_named(h5q):
    h5q("sample", "a.h5")
    screen, terminal = os.openpty()
    subprocess.run([h5q.path, "find", "units=m and standard_nme", "a.h5"], stdout=terminal, stderr=terminal)
    assert b'no object has the attribute "standard_nme"; did you mean "standard_name"?' in os.read(screen, 1000)
    assert h5q("find", "standard_nme", "a.h5", status=1).stderr == ""
