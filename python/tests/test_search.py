import datetime
import io
import os
import re
import signal
import subprocess
import sys
import threading
import time

import h5py
import h5q
import numpy as np
import pytest

VELOCITIES = ["/group1/velocity", "/group2/velocity", "/velocity"]


def names(*arguments, **options):
    return [result.name for result in h5q.find(*arguments, **options)]


@pytest.mark.parametrize(
    ("flt", "expected"),
    [
        ("units=m/s", VELOCITIES),
        ("project", ["/"]),
        (["project", "check_value"], ["/"]),
        ({"$shape": (3,)}, ["/velocity"]),
        ({"$shape": np.array([3])}, ["/velocity"]),
        ({"$shape": lambda shape: shape == (3,)}, ["/velocity"]),
        ({"$dtype": np.dtype(">i8"), "$depth": np.int8(1)}, ["/velocity"]),
        ({"$dtype": {"$in": [np.int64]}, "$depth": 1}, ["/velocity"]),
        ({"check_value": np.float32(14.2)}, ["/velocity"]),
        ({"units": re.compile("^M/S", re.I)}, VELOCITIES),
        ({"units": {"$in": {np.bytes_(b"m"), re.compile("^k")}}}, ["/group2/pressure2", "/group2/z"]),
        ({"$or": [{"units": lambda units: units.endswith("kPa")}]}, ["/group2/pressure2"]),
        ({"units": {"$userdefined": str.islower}, "$ndim": 1}, VELOCITIES),
        ({"$value": h5q.whole(lambda values: values == [1, 2, -1])}, ["/velocity"]),
        (lambda result: result.attrs.get("units") == result.basename.replace("z", "m"), ["/group2/z"]),
        ({"units": {"$convertibleTo": "knot"}}, VELOCITIES),
    ],
)
def test_filters(sample, flt, expected):
    assert names(sample, flt) == expected


@pytest.mark.parametrize("objfilter", ["group", "Groups", "$group", h5py.Group])
def test_objfilter(sample, objfilter):
    assert names(sample, "check_value", objfilter) == ["/", "/group1", "/group2"]


def test_sources(sample):
    group = h5q.File(sample)["group2"]
    for source in (f"{sample}::/group2", [group], os.fsencode(f"{sample}::group2")):
        assert names(source, "units=m/s") == ["/group2/velocity"]
    assert names([sample.parent, sample], "units=m/s", recursive=False) == ["/velocity"] * 2
    assert h5q.distinct(sample, "$shape") == [(), (3,), (5,), (10,)]


@pytest.mark.filterwarnings("error")
def test_an_open_h5py_object_is_flushed_first(sample):
    with h5py.File(sample, "r+") as file:
        file["group1"].create_dataset("new", data=[7]).attrs["units"] = "K"
        assert h5q.find_one(file["group1"], {"units": "K"})[0] == 7
    for memory in (h5py.File(io.BytesIO(), "w"), h5py.File(sample, "w", driver="core", backing_store=False)):
        with memory, pytest.raises(ValueError, match="in memory"):
            h5q.find(memory, {})


def test_operators_can_be_replaced_and_restored(sample):
    flt = {"$name": {"$basename": "velocity"}}
    builtin = h5q.operators.pop("$basename")
    with pytest.raises(h5q.FilterError, match="unknown operator"):
        h5q.find(sample, flt)
    h5q.operators["$basename"] = lambda name, basename: builtin(name, basename) and "group" not in name
    assert names(sample, flt) == names(sample, str(flt)) == ["/velocity"]
    h5q.operators["$basename"] = h5q.operators["$leaf"] = builtin
    assert names(sample, flt) == names(sample, {"$name": {"$leaf": "velocity"}}) == VELOCITIES
    h5q.operators["$is"] = lambda value, operand: isinstance(value, operand)
    assert names(sample, {"project": {"$is": str}}) == ["/"]


def test_an_exception_reaches_the_caller_with_its_traceback(sample):
    def broken(value):
        raise KeyError(value)

    with pytest.raises(KeyError, match="m/s") as raised:
        h5q.find(sample, {"units": broken}, errors="warn")
    assert raised.traceback[-1].name == "broken"


def test_mistakes_are_refused_before_any_file_is_opened():
    cycle = {}
    cycle["$not"] = cycle
    for flt, error in [({"$ndims": 1}, h5q.FilterError), (cycle, h5q.FilterError), ({"a": object()}, TypeError)]:
        with pytest.raises(error):
            h5q.iter_find("absent.h5", flt)
    with pytest.raises(ValueError, match="objfilter"):
        h5q.find("absent.h5", {}, "folder")
    with pytest.raises(FileNotFoundError, match="absent.h5"):
        h5q.find("absent.h5", {})


def test_an_unreadable_file_raises_or_is_listed(sample):
    cut = sample.with_name("cut.h5")
    cut.write_bytes(sample.read_bytes()[:200])
    with pytest.raises(h5q.ReadError, match="cut.h5"):
        h5q.find(sample.parent, "project")
    with pytest.warns(h5q.SearchWarning, match="truncated"):
        found = h5q.find(sample.parent, "project", errors="warn")
    assert [it.filename for it in found] == [sample] and [it.file for it in found.errors] == [str(cut)]


def test_iter_find_waits_for_its_caller(sample):
    seen = []
    stream = h5q.iter_find([sample] * 1000, {"project": lambda it: not seen.append(it)})
    assert next(stream).name == "/"
    time.sleep(0.2)
    assert len(seen) < 100
    stream.close()


def test_a_long_search_shows_progress_lets_threads_run_and_stops_on_ctrl_c(sample, capsys):
    with h5py.File(sample, "r+") as file:
        file.create_dataset("endless", (2**44,), "u1", chunks=(1000,))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        h5q.find(sample, {"$value": 9}, reader="libhdf5", progress=True)
    signal.signal(signal.SIGINT, previous)
    assert "objects" in capsys.readouterr().err


def test_a_search_imports_no_heavy_package():
    script = "import sys, h5q; h5q.find(h5q.generate_sample_file(), {})[2].shape; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "h5py", "xarray", "pandas", "dask"} & set(modules)


def test_a_date_is_compared_as_an_instant_where_the_text_is_one(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name, text in {"noon": "2024-03-01 12:00", "dawn": "2024-03-01T10:00+04:00", "word": "unknown"}.items():
            file.create_group(name).attrs["created"] = text
    nine, noon = datetime.datetime(2024, 3, 1, 9), np.datetime64("2024-03-01T12:00:00")
    for condition, expected in [
        ({"$gt": nine}, ["/noon", "/word"]),
        ({"$not": {"$gt": nine}, "$exists": True}, ["/dawn"]),
        (noon, ["/noon"]),
        ({"$in": [noon, "unknown"]}, ["/noon", "/word"]),
        ({"$time": {"$gt": nine}}, ["/noon"]),
    ]:
        assert names(tmp_path, {"created": condition}) == expected
