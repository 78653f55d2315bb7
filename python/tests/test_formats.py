"""netCDF-3, the logical view, and the operators that look at an object's relatives."""

import json
import pickle
import sys

import h5py
import h5q
import netCDF4
import numpy as np
import pytest
import xarray


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF4"])
def packed(request, tmp_path):
    path = tmp_path / "packed.nc"
    with netCDF4.Dataset(path, "w", format=request.param) as file:
        file.createDimension("time", None)
        file.createDimension("x", 3)
        file.createVariable("x", "f8", ["x"])[:] = [10, 20, 30]
        speed = file.createVariable("speed", "i2", ["time", "x"], fill_value=-1)
        speed.setncatts({"scale_factor": 0.5, "valid_max": np.int16(50)})
        speed.set_auto_maskandscale(False)
        speed[:] = [[2, 4, -1], [8, 10, 99]]
    return path


def test_a_slice_is_as_stored_and_xarray_can_decode_it(packed):
    row = h5q.File(packed)["speed"][0, ::-1]
    assert (row.dims, row.values.tolist(), row.x.values.tolist()) == (("x",), [-1, 4, 2], [30, 20, 10])
    np.testing.assert_array_equal(xarray.decode_cf(row.to_dataset()).speed, [np.nan, 2, 1])


def test_a_logical_slice_is_decoded_also_after_pickling(packed):
    speed = pickle.loads(pickle.dumps(h5q.File(packed, logical=True)["speed"]))
    corners = speed[[0, 1], [0, 2]]
    np.testing.assert_array_equal(corners, [[1, np.nan], [4, np.nan]])
    assert corners.dims == ("time", "x") and "scale_factor" not in corners.attrs


def test_a_search_from_a_result_keeps_its_view(packed):
    assert h5q.File(packed, logical=True).keys() == ["speed", "x"]
    assert h5q.find_one(packed, ["scale_factor"], logical=True).attrs["scale_factor"] == 0.5


@pytest.mark.parametrize(
    ("options", "greatest"),
    [({}, 5), ({"ignore_limits": True}, 49.5), ({"missing": 10}, 4), ({"missing": np.array([8, 10])}, 2)],
)
def test_options_decide_what_is_missing(packed, options, greatest):
    assert h5q.distinct(packed, "$max", flt=["scale_factor"], **options) == [greatest]


def test_raw_and_logical_exclude_each_other(packed):
    with pytest.raises(ValueError, match="raw"):
        h5q.find(packed, raw=True, logical=True)


@pytest.mark.parametrize("packed", ["NETCDF3_64BIT_DATA"], indirect=True)
def test_a_netcdf3_result_opens_in_netcdf4_or_says_what_is_lacking(packed, monkeypatch):
    speed = h5q.File(packed)["speed"]
    with speed as variable:
        assert variable.dimensions == ("time", "x")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(ImportError, match="install netCDF4"), speed:
        pass


def test_each_file_has_the_types_of_its_newest_cached_specification(tmp_path):
    for name, parent in [("a.nwb", "ElectricalSeries"), ("b.nwb", "DynamicTable")]:
        with h5py.File(tmp_path / name, "w") as file:
            for version, extended in [("0.9.0", "Subject"), ("0.10.0", parent)]:
                groups = [{"neurodata_type_def": "Tetrodes", "neurodata_type_inc": extended}]
                file[f"cache/ndx-tetrodes/{version}/extensions"] = json.dumps({"groups": groups})
            file.attrs[".specloc"] = file["cache"].ref
            file.create_group("probe").attrs["neurodata_type"] = "Tetrodes"
    found = h5q.find(tmp_path, {"neurodata_type": {"$isA": "TimeSeries"}}, threads=1)
    assert [result.filename.name for result in found] == ["a.nwb"]


def test_a_dataset_without_a_unit_is_not_read(tmp_path):
    with h5py.File(tmp_path / "lost.h5", "w") as file:
        file.create_dataset("numbers", (4,), "f8", external=[("absent.bin", 0, 32)])
        file["text"] = "3 bar"
    above_one_bar = {"$value": {"$quantity": {"$gt": "1 bar"}}}
    assert [result.name for result in h5q.find(tmp_path, above_one_bar)] == ["/text"]
    with h5py.File(tmp_path / "lost.h5", "a") as file:
        file["numbers"].attrs["units"] = "Pa"
    with pytest.raises(h5q.ReadError, match=r"absent\.bin"):
        h5q.find(tmp_path, above_one_bar)


def test_unclear_dates_give_one_warning(tmp_path):
    with h5py.File(tmp_path / "dates.h5", "w") as file:
        for name, date in [("a", "03/06/2021"), ("b", "04/06/2021"), ("c", "14/06/2021")]:
            file.create_group(name).attrs["created"] = date
    with pytest.warns(match="either number could be the month") as warnings:
        found = h5q.find(tmp_path, {"created": {"$time": {"$during": "2021"}}})
    assert ([result.name for result in found], len(warnings)) == (["/c"], 1)


def test_a_search_from_a_raw_result_stays_raw(packed):
    root = h5q.find_one(packed, raw=True)
    assert root.distinct("$max", flt="scale_factor") == root["speed"].distinct("$max") == [99]
    assert root.find("scale_factor")[0].read().max() == root.find_one("scale_factor").read().max() == 99
    for options in ({"raw": False}, {"logical": True}, {"missing": 2}):
        assert root.distinct("$max", flt="scale_factor", **options) == [5]
