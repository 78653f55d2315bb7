"""Selected keys, tables, functions and `read`."""

import inspect
import pathlib
import pickle

import h5py
import h5q
import hdf5plugin
import numpy as np
import pandas
import pytest

FORMATS = pathlib.Path(__file__).parents[2] / "tests/files/formats"
SCANS = FORMATS / "scans"


def test_selected_keys_become_typed_columns():
    keys = ["./title", "./start_time|date", "./*/temperature|to(K)", "./specimen@$depth", "./data@$size"]
    found = h5q.find(SCANS, "NX_class=NXentry", select=keys, sort="./data@$size", reverse=True)
    frame = found.to_pandas()
    assert list(frame) == ["filename", "name", *keys] and list(frame["./title"]) == ["scan 3", "scan 2", "scan 1"]
    assert list(map(str, frame.dtypes[3:])) == ["datetime64[s, UTC]", "float64", "Int64", "int64"]
    assert frame["./start_time|date"][2] == pandas.Timestamp("2024-03-01T07:00Z")
    assert pickle.loads(pickle.dumps(found[1])).selected["./*/temperature|to(K)"] == 253.15
    assert list(found[5:].to_pandas()) == list(frame) and len(found[1:].to_pandas()) == 2


def test_a_date_of_a_models_calendar_stays_text():
    frame = h5q.find(f"{FORMATS}/spellings.h5::/days360", select="$value|date,$shape").to_pandas()
    assert frame.values.tolist()[0][2:] == ["2024-02-30T00:00:00Z", (1,)]


def test_overviews_are_those_of_the_command():
    assert h5q.keys(SCANS)[0] == {"key": "NX_class", "objects": 6, "files": 3, "types": "string"}
    grouped = h5q.group(SCANS, "/@facility", flt="units=counts", sum="$nbytes", max=["$size"]).to_pandas()
    assert grouped.values.tolist() == [["north", 2, 120, 20], ["south", 1, 120, 30]]
    assert [row["text"] for row in h5q.grep(SCANS, "QUARTZ", ignore_case=True, glob="!1.*")] == ["Quartz powder"]
    assert h5q.distinct(SCANS, "$keys", unwind=True)[-1] == "units"


@pytest.mark.parametrize("options", [{"select": "./a|dat"}, {"sort": "$max|dat"}])
def test_a_wrong_key_is_refused_before_any_file_is_opened(options):
    with pytest.raises(h5q.FilterError, match="did you mean date"):
        h5q.iter_find("absent", **options)


def test_a_callable_can_be_a_function(sample, monkeypatch):
    monkeypatch.setitem(h5q.functions, "times", lambda number, factor: number * int(factor) if number > 0 else None)
    monkeypatch.setitem(h5q.functions, "median", h5q.whole(np.median))
    found = h5q.find_one(sample, "./velocity|median=1", select=["./velocity|times(3)"])
    assert found.selected == {"./velocity|times(3)": [3, 6, None]}
    assert h5q.functions["to"]("3 km", "m") == 3000
    monkeypatch.setitem(h5q.functions, "fail", lambda value: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        h5q.distinct(sample, "units|fail")


def test_read_gives_the_searchs_view_with_coordinates(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        packed = file.create_dataset("g/packed", data=np.array([[2, 4, -1], [6, 8, 10]], "i2"), **hdf5plugin.Zstd())
        packed.attrs.update(scale_factor=0.5, _FillValue=np.int16(-1), units="m")
        file["axes/x"] = [10, 20, 30]
        packed.dims[1].attach_scale(file["axes/x"])
        file.create_dataset("ragged", (2,), h5py.vlen_dtype("i4"))[0] = [1, 2]
    row = h5q.find_one(tmp_path, "units").read(np.s_[0, 1:])
    np.testing.assert_array_equal(row, [2, np.nan])
    assert list(row.x) == [20, 30] and row.attrs == {"units": "m"}
    stored = h5q.find_one(tmp_path, "units", raw=True).read()
    assert stored.dtype == "i2" and stored[0, 2] == -1 and stored.attrs["scale_factor"] == 0.5
    assert h5q.File(tmp_path / "a.h5")["ragged"].read().values.tolist() == [[1, 2], []]


def test_public_functions_spell_out_the_same_options():
    shared = set(inspect.signature(h5q.keys).parameters) - {"source"}
    searches = [h5q.find, h5q.find_one, h5q.iter_find, h5q.distinct, h5q.group, h5q.grep, h5q.to_mongo, h5q.dask.find]
    for function in [*searches, h5q.Result.find, h5q.Result.find_one, h5q.Result.distinct]:
        assert shared <= set(inspect.signature(function).parameters), function


def test_long_integers_stay_exact_beside_missing_cells_and_floats(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update(time=1700000000123456789, mixed=-1700000000123456789, small=1)
        file.create_group("g").attrs["mixed"] = 0.5
    for select in ((), "time,mixed"):
        frame = h5q.find(tmp_path, select=select).to_pandas()
        assert int(frame["time"][0]) == -int(frame["mixed"][0]) == 1700000000123456789
        assert frame["time"].isna().tolist() == [False, True] and frame["mixed"][1] == 0.5
    assert h5q.find(tmp_path).to_pandas()["small"].dtype == "float64"


def test_every_function_that_gives_dates_gives_timestamps(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("t", data=[86400]).attrs["units"] = "s"
    keys = ["$max|since(1970-01-01)", "$max|date(s since 1970-01-01)"]
    selected = h5q.find(tmp_path, "units", select=[*keys, f"{keys[0]}|length"]).to_pandas()
    grouped = h5q.group(tmp_path, "units", flt="units", min=keys).to_pandas()
    for frame in (selected, grouped):
        assert frame.iloc[0, 2:4].tolist() == [pandas.Timestamp("1970-01-02T00:00Z")] * 2
    assert selected.dtypes.iloc[-1] == "int64"


def test_a_key_can_name_its_column():
    found = h5q.find(SCANS, "NX_class=NXentry", select="./start_time|date as start")
    assert found[0].selected == {"start": "2024-03-01T07:00:00Z"}
    grouped = h5q.group(SCANS, "$shape as shape", flt="units=counts", max="../start_time|date as start")
    assert grouped[0] == {"shape": (10,), "count": 1, "start": "2024-03-01T07:00:00Z"}
    for table in (found, grouped):
        assert table.to_pandas()["start"][0] == pandas.Timestamp("2024-03-01T07:00Z")
    with pytest.raises(h5q.FilterError, match="two columns are called x"):
        h5q.find(SCANS, select="units as x,$size as x")
