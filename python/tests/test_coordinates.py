"""An array comes with its axes, by the rules of its format."""

import cftime
import h5py
import h5q
import netCDF4
import numpy as np
import pytest
import xarray


def dims_of_coords(array):
    return {name: coordinate.dims for name, coordinate in array.coords.items()}


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF4"])
def curvilinear(request, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=request.param) as file:
        for name, length in {"time": 2, "y": 3, "x": 3, "letters": 2}.items():
            file.createDimension(name, length)
        for name, dims in {"time": "time", "ends": "time letters", "lat": "y x", "lon": "x y", "height": ""}.items():
            variable = file.createVariable(name, "i2", dims.split())
            variable[...] = np.arange(variable.size).reshape(variable.shape)
        file["time"].setncatts({"units": "days since 2001-02-29", "calendar": "360_day", "bounds": "ends"})
        file["lat"].setncatts({"scale_factor": 0.5, "units": "degrees_north"})
        file.createDimension("chars", 2)
        file.createVariable("row", "S1", ("y", "chars"))[:] = np.array([list("ab"), list("cd"), list("ef")], "S1")
        file.createVariable("sst", "f4", ("time", "y", "x"))[:] = np.arange(18).reshape(2, 3, 3)
        file["sst"].coordinates = "lat lon height row time absent ends"
    return tmp_path / "a.nc"


@pytest.mark.parametrize("logical", [False, True])
def test_cf_coordinates_are_those_of_xarray(curvilinear, logical):
    sst, theirs = h5q.File(curvilinear, logical=logical)["sst"], xarray.load_dataset(curvilinear).sst
    theirs["row"] = theirs.row.astype(str)
    for index in (..., np.s_[:, ::-1, [0, 2]], np.s_[:, 1]):
        ours = sst.read(index, decode_times=True)
        xarray.testing.assert_equal(ours, theirs[index])
    assert sst.read().lat.attrs == {"units": "degrees_north"} and sst.read().time.values.tolist() == [0, 1]
    assert [it.basename for it in sst.coords] == ["time", "lat", "lon", "height", "row"]


@pytest.mark.parametrize("raw", [False, True])
def test_times_and_their_bounds_become_dates(curvilinear, raw):
    root = h5q.find_one(curvilinear, raw=raw)
    assert root["time"].read(1, decode_times=True).item() == cftime.Datetime360Day(2001, 2, 30)
    assert root["ends"].read(decode_times=True)[1, 0].item() == cftime.Datetime360Day(2001, 3, 1)


def test_coordinates_in_other_groups_and_without_dimensions(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"lat": np.eye(2, 3), "place/lon": np.eye(2, 3), "g/x": [1, 2, 3], "g/v": np.eye(2, 3), "z": 1.5})
        file["g/v"].attrs.update(coordinates="lat, ../place/lon x", COORDINATES=["/z"])
        file["g/square"] = np.eye(3)
        file["g/square"].attrs["coordinates"] = "x"
        file.create_dataset("g/lost", (2,), "f4", external=[("absent.bin", 0, 8)])
        file["g/w"] = [1, 2]
        file["g/w"].attrs["coordinates"] = "lost"
    group, both = h5q.File(tmp_path / "a.h5")["g"], ("dim_0", "dim_1")
    assert dims_of_coords(group["v"].read()) == {"lat": both, "lon": both, "x": ("dim_1",), "z": ()}
    assert not group["square"].read().coords and not group["v"][...].coords
    with pytest.warns(h5q.SearchWarning, match="a coordinate is left out.*absent.bin"):
        assert group["w"].read().values.tolist() == [1, 2]


def test_the_axes_of_nxdata(tmp_path):
    with h5py.File(tmp_path / "a.nxs", "w") as file:
        plot = file.create_group("plot")
        plot.update(counts=np.ones((2, 3)), angle=[5, 6], tof=[0, 2, 4, 8], encoder=[5.1, 6.1], q=np.eye(3, 2))
        plot.attrs.update(NX_class="NXdata", signal="counts", axes=["angle", "tof"])
        plot.attrs.update(angle_indices=0, encoder_indices=0, q_indices=[1, 0], counts_indices=7)
        plot["tof"].attrs["units"] = "us"
    counts = h5q.File(tmp_path / "a.nxs")["plot/counts"]
    read = counts.read(np.s_[:, 1:])
    assert read.dims == ("angle", "tof") and read.tof.values.tolist() == [3, 6] and read.tof.units == "us"
    assert dims_of_coords(read) == {"angle": ("angle",), "tof": ("tof",), "encoder": ("angle",), "q": ("tof", "angle")}
    xarray.testing.assert_identical(h5q.Results([counts]).to_xarray().counts, counts.read())
    assert counts[...].dims == ("dim_0", "dim_1")


def test_the_time_of_an_nwb_series(tmp_path):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.7.0"
        file.update({"series/data": np.arange(8), "series/starting_time": 10.0})
        file["series/starting_time"].attrs["rate"] = 4.0
    assert h5q.File(tmp_path / "a.nwb")["series/data"].read([6, 1]).time.values.tolist() == [11.5, 10.25]
