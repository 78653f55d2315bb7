"""Rows of many tables in one file: their types and units, and that a short file never looks whole."""

import datetime
import decimal
import os
import resource
import signal
import subprocess

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest


def write(name, **columns):
    with h5py.File(name, "w") as file:
        for column, (values, units) in columns.items():
            file[column] = values
            if units:
                file[column].attrs["units"] = units


def exported(h5q, *arguments):
    done = h5q(*arguments, "-o", "out.parquet", "--force")
    return pyarrow.parquet.read_table("out.parquet"), done.stderr


def test_each_column_has_a_type_that_holds_all_tables(h5q):
    write("a.h5", n=(np.int8([-1]), "m"), wide=(np.int64([-1]), ""), x=(np.int16([3]), "K"), only=([b"a"], ""))
    write("b.h5", n=(np.uint8([255]), "m"), wide=(np.uint64([2**64 - 1]), ""), x=(np.float32([0.5]), "degC"))
    table, warnings = exported(h5q, "rows", "$depth=0", "a.h5", "b.h5")
    assert table.drop_columns(["file", "name"]).to_pydict() == {
        "n": [-1, 255],
        "only": ["a", None],
        "wide": [decimal.Decimal(-1), 2**64 - 1],
        "x": [3, 0.5],
    }
    assert [table.schema.field(name).type for name in ("n", "x")] == [pa.int16(), pa.float32()]
    assert [table.schema.field(name).metadata for name in ("n", "x")] == [{b"units": b"m"}, None]
    assert "a.h5" in warnings and "b.h5" in warnings and "x|to(K)" in warnings

    table, warnings = exported(h5q, "rows", "$depth=0", "a.h5", "b.h5", "--columns", "x|to(K) as x")
    assert (table["x"].to_pylist(), table.schema.field("x").metadata, warnings) == ([3, 273.65], {b"units": b"K"}, "")


def test_dates_are_timestamps_even_after_many_missing_ones(h5q):
    write("a.h5", t=([np.nan] * 1000 + [1.5], "days since 2000-01-01"))
    table, _ = exported(h5q, "rows", "$depth=0", "a.h5", "--columns", "t|date as day")
    assert table["day"].drop_null().to_pylist() == [datetime.datetime(2000, 1, 2, 12, tzinfo=datetime.UTC)]


def test_a_day_that_no_timestamp_holds_is_an_error(h5q):
    write("a.h5", t=([59], "days since 2001-01-01"))
    with h5py.File("a.h5", "a") as file:
        file["t"].attrs["calendar"] = "360_day"
    rows = ["rows", "$depth=0", "a.h5", "--columns", "t|date"]
    assert "2001-02-30" in h5q(*rows).stdout
    assert "2001-02-30" in h5q(*rows, "-o", "out.parquet", status=2).stderr
    assert os.listdir() == ["a.h5"]


def test_find_keys_and_group_write_files_too(h5q):
    write("a.h5", x=(np.zeros((2, 3)), "K"), y=([1], ""))
    table, _ = exported(h5q, "find", "$kind=dataset", "a.h5", "--select", "units,$shape,$max,$attrs")
    assert table.to_pydict() == {
        "file": ["a.h5"] * 2,
        "name": ["/x", "/y"],
        "units": ["K", None],
        "$shape": [[2, 3], [1]],
        "$max": [0.0, 1.0],
        "$attrs": [{"units": "K"}, {"units": None}],
    }
    assert exported(h5q, "keys", "a.h5")[0]["objects"].to_pylist() == [1]
    assert exported(h5q, "group", "$kind", "a.h5")[0].to_pydict() == {"$kind": ["dataset", "group"], "count": [2, 1]}
    for command in (["find", {}], ["keys"], ["group", "$kind"]):
        for extension in ("csv", "jsonl"):
            h5q(*command, "a.h5", "-o", f"out.{extension}", "--force")
            with open(f"out.{extension}") as written:
                assert written.read() == h5q(*command, "a.h5", "--format", extension).stdout
        assert "exists" in h5q(*command, "a.h5", "-o", "out.csv", status=2).stderr


@pytest.fixture
def damaged(h5q):
    """The chunk of `late` that starts at row 500,000 cannot be decoded."""
    with h5py.File("a.h5", "w") as file:
        for name in ("early", "late"):
            file.create_dataset(
                name, data=np.arange(10**6, dtype="i4"), chunks=(10**4,), compression="gzip", compression_opts=1
            )
        file["late"].id.write_direct_chunk((500_000,), b"not gzip")
    return ["rows", "$depth=0", "a.h5"]


def test_only_chunks_with_a_selected_row_are_read(h5q, damaged):
    lines = h5q(*damaged, "--where", "early=499999 or early=510000").stdout.splitlines()
    assert lines[1:] == ["a.h5,/,499999,499999", "a.h5,/,510000,510000"]


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_an_unreadable_chunk_leaves_no_file(h5q, damaged, name):
    errors = h5q(*damaged, "-o", name, status=2).stderr
    assert all(part in errors for part in ("a.h5", "/late", "chunk at [500000]", f"{name} is not written"))
    assert os.listdir() == ["a.h5"]


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.arrow"])
def test_a_full_disk_leaves_no_file(h5q, name):
    write("a.h5", x=(np.random.default_rng(1).random(200_000), ""))

    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000,) * 2)

    done = subprocess.run(
        [h5q.path, "rows", "$depth=0", "a.h5", "-o", name], capture_output=True, text=True, preexec_fn=limit_file_size
    )
    assert (done.returncode, os.listdir()) == (2, ["a.h5"])
    assert f"cannot write {name}" in done.stderr


def test_an_index_gives_the_same_rows_and_types(h5q):
    os.mkdir("data")
    write("data/a.h5", small=(np.uint16([1, 2]), "m"), text=([b"a", b"b"], ""), pairs=(np.ones((2, 2), "f4"), ""))
    write("data/b.h5", large=(np.arange(300_000, dtype="u4"), "s"))
    h5q("index", "update", "index", "data")
    rows = ["rows", "$depth=0", "data", "--where", "not large>5"]
    assert exported(h5q, *rows, "--index", "index")[0].equals(exported(h5q, *rows)[0], check_metadata=True)
