"""Keys and tables, on files that are made for one corner each."""

import contextlib
import os
import subprocess
import termios

import h5py
import numpy as np
import pytest


def on_terminal(h5q, *arguments, columns=60):
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, columns))
    subprocess.run([h5q.path, *arguments], stdout=terminal, stderr=terminal, env=os.environ | {"NO_COLOR": "1"})
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    return shown.decode().splitlines()


@pytest.mark.parametrize("name", ["./x", "/x", "x|length", "not", "(x)", "..@x", "or"])
def test_an_attribute_of_exactly_that_name_wins(h5q, name):
    with h5py.File("a.h5", "w") as file:
        file.attrs["x"] = "of the root"
        file.create_group("g").attrs.update({name: 7, "x": "abc"})
        file["g/x"] = file["x"] = 1
    assert h5q.names(f"{name}=7", "a.h5") == ["/g"]
    assert h5q("find", name, "a.h5::/g", "--max-depth", 0, "--select", name).stdout == "a.h5::/g\t7\n"


def test_a_link_of_exactly_that_name_wins(h5q):
    with h5py.File("a.h5", "w") as file:
        file.update({"T [K]": 1, "speed [m s-1]": 2, "a*": 3, "ab": 4})
    keys = "./T [K],./speed [m s-1],./a*,./a?"
    assert h5q("find-one", "{}", "a.h5", "--select", keys).stdout == "a.h5::/\t1\t2\t3\t[3,4]\n"


def test_paths_and_functions_stream_a_dataset_too_large_to_hold(h5q):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("g/big", (3_000_000,), "f4", chunks=(100_000,)).attrs["units"] = "km"
        file["g/big"][-1] = 2
    assert h5q.names("./big=2 and ./big|to(m)>1999 and ./big|length=3000000", "a.h5") == ["/g"]


def test_a_key_of_the_root_is_read_once(h5q):
    with h5py.File("a.h5", "w") as file:
        file["signal"] = np.arange(1_000_000.0)
        for number in range(50):
            file.create_group(f"g{number}")
    stats = h5q("find", "{}", "a.h5", "--select", "/signal@$max", "--stats", "-j1").stderr
    assert 8e6 < int(stats.split(" bytes read")[0].split()[-1]) < 9e6


@pytest.mark.parametrize("reader", ["native", "libhdf5"])
def test_stored_bytes_are_h5pys(h5q, reader):
    with h5py.File("a.h5", "w") as file:
        file.update(plain=np.arange(10), text="words", empty=h5py.Empty("f4"))
        file.create_dataset("never", (100,), "f8")
        file.create_dataset("part", (1000,), "i4", chunks=(100,), compression="gzip")[150:250] = 7
        file.create_dataset("outside", data=np.arange(4), external="raw.bin")
        layout = h5py.VirtualLayout((10,), "i8")
        layout[:] = h5py.VirtualSource(file["plain"])
        file.create_virtual_dataset("virtual", layout)
        expected = {dataset.name: dataset.id.get_storage_size() for dataset in file.values()}
    found = h5q.records("$stored", "a.h5", "--select", "$stored", "--reader", reader)
    assert {name: record["$stored"] for name, record in found.items()} == expected


def test_members_are_saved_in_the_order_asked(h5q):
    with h5py.File("a.h5", "w") as file:
        file["t"] = np.array([(1, 0.5, b"a"), (2, np.nan, b"bc")], [("n", "i2"), ("x", "f4"), ("s", "S4")])
    h5q("get", "a.h5::/t", "--select", "s,n", "-o", "t.npy")
    assert np.load("t.npy").tolist() == [("a", 1), ("bc", 2)]
    assert h5q("find", "$fields", "a.h5", "--select", "$sum.n,$mean.x,$missing.x,$max.s").stdout.endswith(
        "\t3\t0.5\t1\t\n"
    )


def test_a_terminal_gets_a_table_that_fits_values_and_hints(h5q):
    with h5py.File("a.h5", "w") as file:
        file.attrs["title"] = "long " * 40
        file["depth"] = 2.5
    table = ("find", "title", "a.h5", "--select", "title", "--format", "table")
    lines = on_terminal(h5q, *table)
    assert max(map(len, lines)) <= 60 and "…" in lines[1] and "long " * 39 in h5q(*table).stdout
    assert on_terminal(h5q, "dump", "a.h5")[-1].endswith("scalar = 2.5") and "2.5" not in h5q("dump", "a.h5").stdout
    assert on_terminal(h5q, "find", "./dept>1", "a.h5")[0].endswith('did you mean "./depth"?')
    assert on_terminal(h5q, "distinct", "title|lenght", "a.h5")[0].endswith('did you mean "title|length"?')
