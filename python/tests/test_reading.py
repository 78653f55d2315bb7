"""`read` and indexing: NumPy's meaning of an index, h5py's types, and what a read may cost."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time

import h5py
import h5q
import hdf5plugin
import netCDF4
import numpy as np
import psutil
import pytest
import xarray

SHAPE = (4, 5, 6)
CUBE = np.arange(120).reshape(SHAPE)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.h5"


def random_index(random):
    def part(axes):
        length = SHAPE[axes[0]]
        ends = [random.choice([None, int(random.integers(-8, 8))]) for _ in "ab"]
        return [
            (1, int(random.integers(-length, length))),
            (1, slice(*ends, random.choice([None, 2, -1, -3]))),
            (1, random.integers(-length, length, [2, 2, 1, 0, (2, 1), (3, 2)][random.integers(6)])),
            (1, random.integers(length, size=2).tolist()),
            (1, random.random(length) < 0.4),
            (len(axes[:2]), random.random([SHAPE[axis] for axis in axes[:2]]) < 0.1),
            (0, None),
        ][random.integers(7)]

    axes, parts, has_ellipsis = [0, 1, 2], [], False
    while axes and random.random() < 0.9:
        if not has_ellipsis and random.random() < 0.25:
            (taken, new), has_ellipsis = (random.integers(len(axes) + 1), ...), True
        else:
            taken, new = part(axes)
        axes, parts = axes[taken:], [*parts, new]
    return tuple(parts)


@pytest.mark.parametrize("piece_bytes", [1, 1 << 20])
def test_an_index_means_what_it_does_in_numpy(path, monkeypatch, piece_bytes):
    monkeypatch.setattr("h5q._indexing._PIECE_BYTES", piece_bytes)
    with h5py.File(path, "w") as file:
        cube = file.create_dataset("cube", data=CUBE, chunks=(1, 2, 4))
        for axis, name in enumerate("xyz"):
            file[name] = np.arange(SHAPE[axis])
            cube.dims[axis].attach_scale(file[name])
    cube, random, answered = h5q.File(path)["cube"], np.random.default_rng(piece_bytes), 0
    for index in [CUBE > 115, ([0, 1], [0, 1]), *(random_index(random) for _ in range(200))]:
        try:
            expected = CUBE[index]
        except IndexError:
            with pytest.raises(IndexError):
                cube.read(index)
            continue
        found = cube.read(index)
        np.testing.assert_array_equal(found.values, expected, err_msg=str(index), strict=True)
        assert (found == found.x * 30 + found.y * 6 + found.z).all(), index
        answered += 1
    assert answered > 130


@pytest.mark.parametrize("index", [4, -5, [4], 1.5, [0.5], True, [True, False], (0, 0, 0, 0), (..., ...), "x"])
def test_an_index_that_cannot_work_is_refused(path, index):
    with h5py.File(path, "w") as file:
        file["cube"] = CUBE
    with pytest.raises(IndexError):
        h5q.File(path)["cube"].read(index)


def test_indices_that_are_far_apart_are_read_apart(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("sparse", (2**44,), "i4", chunks=(1000,))[-1] = 3
    sparse = h5q.File(path)["sparse"]
    assert sparse[[0, 2**43, 2**44 - 1]].values.tolist() == sparse.read([0, 5, -1]).values.tolist() == [0, 0, 3]


RECORD = np.dtype({"names": ["b", "a"], "formats": [">i2", ("f4", 2)], "offsets": [12, 0], "itemsize": 16})
RAGGED = np.array([np.arange(2, dtype="u2"), np.arange(0, dtype="u2"), np.arange(3, dtype="u2")], object)
TYPES = {
    "swapped": {"data": np.arange(3, dtype=">f4")},
    "enum": {"data": [1, 0, 1], "dtype": h5py.enum_dtype({"off": 0, "on": 1}, "u1")},
    "record": {"data": np.array([(1, (2, 3))] * 3, RECORD)},
    "dates": {"data": np.arange(3).astype("M8[s]").astype(h5py.opaque_dtype(np.dtype("M8[s]")))},
    "ragged": {"data": RAGGED, "dtype": h5py.vlen_dtype("u2")},
    "named": {"data": np.array([(1, "a"), (2, "bc"), (3, "")], [("n", "i1"), ("name", h5py.string_dtype())])},
    "plugin": {"data": np.arange(3.0), **hdf5plugin.SZ3(absolute=0.01)},
}


@pytest.mark.parametrize("name", TYPES)
def test_indexing_gives_what_h5py_does(path, name):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", **TYPES[name])
    with h5py.File(path) as file:
        for index in [..., 2, np.s_[1:], [0, 2], *(file["x"].dtype.names or ()), *[("a", "b")] * (name == "record")]:
            found, expected = h5q.File(path)["x"][index].values, np.asarray(file["x"][index])
            assert (found.dtype, repr(found.tolist())) == (expected.dtype, repr(expected.tolist())), index
        assert h5q.File(path)["x"][...].dtype.metadata == file["x"].dtype.metadata


def test_indexing_sees_what_this_process_has_not_flushed(path):
    with h5py.File(path, "w") as file:
        numbers = file.create_dataset("x", data=[1, 2], maxshape=(None,))
        found = h5q.find_one(numbers)
        numbers.resize((3,))
        numbers[2] = 7
        assert found[...].values.tolist() == [1, 2, 7]


def test_a_compound_of_600_members(path):
    table = np.arange(1800, dtype="f4").view([(f"a_member_with_a_long_name_{number}", "f4") for number in range(600)])
    with h5py.File(path, "w") as file:
        file["table"] = table
    found = h5q.File(path)["table"]
    np.testing.assert_array_equal(found.read().values, table, strict=True)
    assert found.read((np.s_[1:], table.dtype.names[-1])).values.tolist() == [1199, 1799]


@pytest.mark.parametrize("view", [{}, {"raw": True}, {"logical": True}])
def test_xarray_decodes_and_writes_what_was_read(tmp_path, view):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 2)
        file.createDimension("bare", 1)
        file.createVariable("time", "f8", "time").setncattr_string("units", "days since 2001-01-01")
        file.createVariable("tas", "i2", ("time", "bare"), fill_value=-1).scale_factor = np.float32(0.5)
        file["time"][:], file["tas"][:] = [0, 1], [[1], [2]]
    root, expected = h5q.find_one(tmp_path, **view), xarray.load_dataset(tmp_path / "a.nc")
    for name, array in [("tas", root["tas"].read()), ("tas", root["tas"][...]), ("time", root["time"].read())]:
        array.to_netcdf(tmp_path / "b.nc")
        written = xarray.load_dataarray(tmp_path / "b.nc") if name == "tas" else xarray.load_dataset(tmp_path / "b.nc")
        xarray.testing.assert_equal(written if name == "tas" else written.time, expected[name])
    xarray.testing.assert_identical(xarray.decode_cf(root["tas"][...].to_dataset()).tas, expected.tas)


def test_a_variable_that_lags_behind_its_time_does_not_take_it_for_edges(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", None)
        file.createVariable("time", "f8", "time")[:] = [10, 20, 30]
        file.createVariable("tas", "f4", "time")[:2] = [1, 2]
    assert not h5q.File(tmp_path / "a.nc")["tas"].read().coords
    assert h5q.File(tmp_path / "a.nc", logical=True)["tas"].read().time.values.tolist() == [10, 20, 30]


def settle():
    """What was parsed of a file is kept only once its last change is some time ago."""
    time.sleep(0.15)


def test_a_file_that_was_read_is_neither_held_nor_stale(path):
    def write(target, number):
        with h5py.File(target, "w") as file:
            for name in "abc"[number % 3 :] + "abc"[: number % 3]:
                file[name] = [ord(name) + number]

    write(path, 0)
    with h5py.File(path.with_name("links.h5"), "w") as file:
        file["far"] = h5py.ExternalLink(path.name, "/")
    near, far = h5q.File(path)["a"], h5q.File(path.with_name("links.h5"))["far/a"]
    for number in range(1, 7):
        if number > 2:
            settle()
        assert near.read() == near[0] == far.read() == ord("a") + number - 1
        assert not [it for it in psutil.Process().open_files() if it.path.endswith(".h5")]
        before = path.stat()
        write(path if number % 2 else path.with_name("new"), number)
        with contextlib.suppress(FileNotFoundError):
            path.with_name("new").replace(path)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    path.unlink()
    with pytest.raises(h5q.NotFoundError):
        near.read()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts the bytes that a process reads")
@pytest.mark.parametrize("is_netcdf", [False, True])
def test_a_read_costs_the_same_in_a_wide_group(tmp_path, is_netcdf):
    def bytes_per_read(width):
        with (netCDF4.Dataset if is_netcdf else h5py.File)(tmp_path / f"{width}", "w") as file:
            if is_netcdf:
                file.createDimension("x", 2)
            for name in ["x", *(f"v{number}" for number in range(width))]:
                (file.createVariable(name, "f4", "x") if is_netcdf else file.create_dataset(name, (2,), "f4"))[:] = 1
        settle()
        root = h5q.File(tmp_path / f"{width}")
        root["v0"].read()
        before = psutil.Process().io_counters().read_chars
        for number in range(20):
            assert root[f"v{number}"].read().sum() == 2
        return (psutil.Process().io_counters().read_chars - before) / 20

    assert bytes_per_read(1500 if is_netcdf else 10_000) < 3 * bytes_per_read(300)


def run(script, path):
    prelude = "import os, resource, signal, sys, threading, h5q, xarray\nroot = h5q.File(sys.argv[1])\nif True:"
    return subprocess.run([sys.executable, "-c", prelude + script, path], capture_output=True, text=True, timeout=120)


def test_what_cannot_fit_raises_memory_error(path):
    with h5py.File(path, "w") as file:
        for name, shape, dtype in [("a", 2**31, "f8"), ("b", 2**62, "f8"), ("c", 2**31, h5py.vlen_dtype("u1"))]:
            file.create_dataset(name, (shape,), dtype, chunks=(1000,))
    script = """
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30,) * 2)
        for read in [it for name in "abc" for it in (root[name].read, root[name].__getitem__)]:
            try:
                read(...)
            except MemoryError:
                print(read(slice(3)).size)
    """
    done = run(script, path)
    assert done.stdout.split() == ["3"] * 6, done.stderr


def test_ctrl_c_stops_a_read_that_waits_for_a_server(server):
    with h5py.File(server.folder / "a.h5", "w") as file:
        file["x"] = np.arange(2**20)
    server.rescan()
    found, answer, has_timed_out = h5q.File("s3://data/a.h5")["x"], threading.Event(), threading.Event()

    def stall(request, reply):
        if not request.headers["Range"].startswith("bytes=0-") and not answer.is_set():
            server.meddle = lambda *_: None
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            if not answer.wait(60):
                has_timed_out.set()

    server.meddle = stall
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            found.read()
        assert not has_timed_out.is_set()
    finally:
        answer.set()
        signal.signal(signal.SIGINT, previous)
    assert found.read(-1) == 2**20 - 1


def test_a_remote_file_that_was_replaced_is_not_stale(server):
    for names in ("ab", "ba"):
        with h5py.File(server.folder / "a.h5", "w") as file:
            file.update({name: [number] for number, name in enumerate(names)})
        server.rescan()
        assert [h5q.File("s3://data/a.h5")[name].read() for name in names] == [0, 1]
