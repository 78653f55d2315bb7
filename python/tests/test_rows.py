"""Rows, results and overviews as Arrow streams and frames."""

import _thread
import gc
import os
import pathlib
import subprocess
import sys
import time

import duckdb
import h5py
import h5q
import numpy as np
import pandas
import polars
import psutil
import pyarrow
import pyarrow.ipc
import pytest
import scipy.io

FILES = pathlib.Path(__file__).parents[2] / "tests/files"
EVENT = np.dtype([("n", "i2"), ("x", "f4"), ("good", "?"), ("tag", "S2"), ("pair", "u1", 2), ("at", [("a", "i8")])])


@pytest.fixture
def runs(tmp_path):
    for number in range(3):
        events = np.array([(n, n / 2 or np.nan, n % 2, f"t{n}", (n, 1), (n,)) for n in range(4)], EVENT)
        with h5py.File(tmp_path / f"{number}.h5", "w") as file:
            file["events"] = events if number < 2 else np.array([(9, 2**60 + 1)], [("n", "i4"), ("late", "i8")])
            file.attrs["run"] = number
    return tmp_path


@pytest.fixture
def long_table(tmp_path):
    with h5py.File(tmp_path / "long.h5", "w") as file:
        file.create_dataset("x", data=np.arange(3_000_000), chunks=(100_000,), compression="lzf")
    return tmp_path / "long.h5"


def streamed(source):
    return pyarrow.RecordBatchReader.from_stream(source).read_all()


def test_every_consumer_gets_what_the_command_writes(runs):
    command = [sys.executable, "-m", "h5q", "rows", "$basename=events", runs, "--where", "n>0", "--select", "/@run"]
    subprocess.run([*command, "-o", runs / "out.arrow"], check=True)
    expected = pyarrow.ipc.open_file(runs / "out.arrow").read_all()
    rows = h5q.rows(runs, "$basename=events", where={"n": {"$gt": 0}}, select="/@run")
    assert expected.num_rows == rows.count() == 7 and rows.columns == expected.column_names
    assert pyarrow.table(rows).equals(expected)
    assert rows.to_polars().to_dicts() == polars.DataFrame(rows).to_dicts() == expected.to_pylist()
    assert duckdb.sql("select sum(n), max(late) from rows").fetchall() == [(21, 2**60 + 1)]
    frame = rows.to_pandas().astype(object)
    assert frame.where(frame.notna(), None).to_dict("records") == expected.to_pylist()


def test_a_frame_keeps_types_beside_nulls(runs):
    types = h5q.rows(runs, "$basename=events", columns="n,x,good,late").to_pandas().dtypes
    assert list(map(str, types[2:])) == ["int32", "float32", "boolean", "Int64"]
    days = h5q.rows(FILES / "reports/climate", "$basename=tas", columns="time|date as day,tas", limit=1)
    assert days.to_pandas().day[0] == pandas.Timestamp("1990-01-16T12:00Z")
    assert pyarrow.table(days).schema.field("tas").metadata == {b"units": b"K"}


def test_no_rows_still_have_a_schema(runs):
    assert list(h5q.rows(runs, "$basename=events", where="n>99", columns="n").to_pandas()) == ["file", "name", "n"]
    assert pyarrow.table(h5q.rows(runs, "absent")).column_names == ["file", "name"]


def test_callables_sorting_and_the_index(runs, tmp_path_factory):
    options = {"where": {"n": lambda n: n % 3 == 0}, "columns": "n", "sort": "n", "reverse": True, "limit": 3}
    assert pyarrow.table(h5q.rows(runs, "$basename=events", **options))["n"].to_pylist() == [9, 3, 3]
    index = h5q.Index(tmp_path_factory.mktemp("index"))
    index.update(runs)
    assert list(index.rows("$basename=events", **options).to_pandas().n) == [9, 3, 3]


def test_mistakes_are_refused(runs):
    with pytest.raises(h5q.FilterError, match="where"):
        h5q.rows(runs, where="n>")
    with pytest.raises(h5q.FilterError, match="no table has the column tags"):
        h5q.rows(runs, "$basename=events", columns="tags", errors="warn").to_pandas()


def assert_threads_return_to(count):
    gc.collect()
    # A thread that has been joined can stay in the system's list for a moment.
    for _ in range(100):
        if psutil.Process().num_threads() <= count:
            return
        time.sleep(0.02)
    pytest.fail("a search has left threads behind")


def test_an_abandoned_stream_leaves_no_thread(long_table):
    rows = h5q.rows(long_table, "$basename=x")
    assert pyarrow.table(rows).num_rows == 3_000_000
    before = psutil.Process().num_threads()
    reader, capsule = pyarrow.RecordBatchReader.from_stream(rows), rows.__arrow_c_stream__()
    assert reader.read_next_batch().num_rows < 3_000_000 and psutil.Process().num_threads() > before
    del reader, capsule
    assert_threads_return_to(before)


def test_an_error_in_mid_stream_reaches_the_caller(long_table):
    with h5py.File(long_table, "r+") as file:
        file["x"].id.write_direct_chunk((2_000_000,), b"not lzf")
    rows, before = h5q.rows(long_table, "$basename=x"), psutil.Process().num_threads()
    for read in (rows.to_pandas, rows.to_polars):
        with pytest.raises(h5q.ReadError, match="long.h5::/x"):
            read()
    reader = pyarrow.RecordBatchReader.from_stream(rows)
    for _ in range(2):
        with pytest.raises(pyarrow.ArrowException, match="long.h5::/x"):
            reader.read_all()
    assert_threads_return_to(before)


def test_ctrl_c_ends_a_stream(long_table):
    def interrupt(value):
        _thread.interrupt_main()
        time.sleep(1)

    rows, before = h5q.rows(long_table, "$basename=x", where={"value": interrupt}), psutil.Process().num_threads()
    with pytest.raises(KeyboardInterrupt):
        try:
            pyarrow.RecordBatchReader.from_stream(rows).read_all()
        finally:
            time.sleep(0.1)
    assert_threads_return_to(before)


def test_results_and_overviews_are_streams(sample):
    found = h5q.find(sample, "standard_name=pressure", select=["$max|to(hPa) as top", "$shape", "..@check_value"])
    table = streamed(found)
    assert table.column_names == list(found.to_pandas()) == ["filename", "name", "top", "$shape", "..@check_value"]
    assert table["top"].to_pylist() == [it.selected["top"] for it in found] == list(found.to_polars()["top"])
    assert table.schema.field("top").metadata == {b"units": b"hPa"}
    assert streamed(found[:0]).num_rows == 0
    assert set(streamed(h5q.find(sample, "units"))["units"].to_pylist()) == set(h5q.distinct(sample, "units"))
    groups = h5q.group(sample, "units")
    assert streamed(groups).to_pylist() == list(groups)
    assert duckdb.from_arrow(pyarrow.RecordBatchReader.from_stream(groups)).count("*").fetchall() == [(len(groups),)]


def test_a_file_name_that_is_not_utf8_reaches_arrow(sample):
    renamed = sample.rename(sample.with_name(os.fsdecode(b"caf\xe9.h5")))
    assert streamed(h5q.find(renamed, "project", select="project"))["filename"][0].as_py().endswith("café.h5")


def test_the_other_formats_read_as_their_libraries_do(tmp_path):
    matrix = np.arange(6.0).reshape(2, 3)
    scipy.io.savemat(tmp_path / "a.mat", {"m": matrix, "who": "mouse"})
    for view in [{}, {"raw": True}, {"logical": True}]:
        found = h5q.find_one(tmp_path, "$basename=m", **view)
        assert found.read().values.tolist() == found[...].values.tolist() == matrix.tolist()
    assert h5q.File(tmp_path / "a.mat")["who"].read().item() == "mouse"
    stores = h5q.find(FILES / "stores", "units=K", search_zip=True)
    assert [float(it.read().max()) for it in stores] == [287, 287, 284, 284]
    assert h5q.rows(stores).count() == sum(it.size for it in stores)
