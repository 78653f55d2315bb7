"""The engine `h5q` against `netcdf4`, and `to_xarray` against `open_mfdataset`."""

import pathlib
import pickle
from concurrent.futures import ThreadPoolExecutor

import h5py
import h5q
import netCDF4
import numpy as np
import pytest
import xarray
from xarray.testing import assert_equal, assert_identical

FILES = pathlib.Path(__file__).parents[2] / "tests/files"
KINDS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC", "NETCDF4"]

# open_mfdataset announces that its defaults will change.
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def assert_same(ours, theirs):
    """`assert_identical` overlooks the types of values and attributes."""
    assert_identical(ours.load(), theirs.load())

    def types(dataset):
        attrs = {(name, key): it for name, own in dataset.variables.items() for key, it in own.attrs.items()}
        values = {name: it.dtype for name, it in dataset.variables.items()}
        return values, {key: (type(it), np.asarray(it).dtype) for key, it in (attrs | dataset.attrs).items()}

    assert types(ours) == types(theirs)


def write(path, days, random=None, kind="NETCDF4", lat=(10, 20), since="2001-01-01", calendar="standard", **attrs):
    """A month or so of a model's output, packed by its own range."""
    random = random or np.random.default_rng(0)
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.setncatts({"title": "a run", "realization": np.int16(3)})
        for name, length in {"time": None, "lat": len(lat), "x": 3, "ends": 2, "letters": 4}.items():
            file.createDimension(name, length)

        def put(name, dtype, dims, values, fill=None, **own):
            variable = file.createVariable(name, dtype, dims.split(), fill_value=fill)
            variable.setncatts(own)
            variable.set_auto_maskandscale(False)
            variable[...] = values

        offset = (np.datetime64("2001-01-01") - np.datetime64(since)).astype(int)
        times = np.array(days) + offset
        put("time", "f8", "time", times + 0.5, units=f"days since {since}", calendar=calendar, bounds="time_ends")
        put("time_ends", "f8", "time ends", times[:, None] + [0, 1])
        put("lat", "f4", "lat", lat, units="degrees_north")
        put("lon", "f4", "lat x", np.add.outer(lat, [1, 2, 3]), units="degrees_east")
        put("site", "S1", "x letters", np.array([list("ab\0\0"), list("cdef"), list("g\0\0\0")], "S1"))
        put("height", "f8", "", attrs.pop("height", 2), units="m")
        put("area", "f4", "lat x", random.random((len(lat), 3)))
        width = [np.float32, np.float64][random.integers(2)]
        packing = {"scale_factor": width(random.random()), "add_offset": width(random.random())}
        dtype, packing = [("i2", packing), ("i2", packing), ("f4", {})][random.integers(3)]
        numbers = random.integers(-1, 9, (len(days), len(lat), 3))
        attrs = {"units": "K", "coordinates": "lon height site", "valid_range": np.array([0, 7], dtype)} | attrs
        put(attrs.pop("variable", "tas"), dtype, "time lat x", numbers, fill=-1, **packing, **attrs)
    return path


@pytest.mark.parametrize("options", [{}, {"decode_cf": False}, {"decode_coords": "all", "drop_variables": "area"}])
@pytest.mark.parametrize("kind", KINDS)
def test_the_engine_gives_what_netcdf4_does(tmp_path, kind, options):
    path = write(tmp_path / "a.nc", range(5), kind=kind)
    ours, theirs = (xarray.open_dataset(path, engine=engine, **options) for engine in ("h5q", "netcdf4"))
    for indexers in [{"time": 1}, {"time": [3, 0, 0], "x": np.s_[::-2]}, {"time": np.s_[9:], "lat": [True, False]}, {}]:
        assert_same(ours.isel(indexers), theirs.isel(indexers))
    assert ours.encoding == theirs.encoding
    theirs.to_netcdf(tmp_path / "theirs.nc")
    pickle.loads(pickle.dumps(ours)).to_netcdf(tmp_path / "copy.nc")
    assert_identical(xarray.load_dataset(tmp_path / "copy.nc"), xarray.load_dataset(tmp_path / "theirs.nc"))


def test_the_engine_on_what_only_netcdf4_has(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", None)
        file.createDimension("x", 2)
        file.setncattr_string("authors", ["a", "b"])
        file.createVariable("long", ">u8", "time", endian="big", zlib=True)[:] = [1, 2, 2**64 - 1]
        file.createVariable("x", "f4", ("time", "x"))[:1] = 5
        for name, fill in {"short": None, "filled": 7}.items():
            file.createVariable(name, "i2", "time", fill_value=fill)[:1] = 1
        file.createVariable("words", str, "time")[:2] = np.array(["é", "two"], object)
        states = file.createEnumType("u1", "state", {"off": 0, "on": 1, "unknown": 9})
        group = file.createGroup("a/b")
        group.createVariable("switch", states, "x", fill_value=9)[:1] = 1
    path = tmp_path / "a.nc"
    for group in (None, "a", "/a/b"):
        assert_same(*(xarray.open_dataset(path, engine=engine, group=group) for engine in ("h5q", "netcdf4")))
    ours, theirs = (xarray.open_groups(path, engine=engine) for engine in ("h5q", "netcdf4"))
    assert list(ours) == list(theirs) and ours["/"].long.encoding["zlib"]
    assert list(xarray.open_datatree(path, engine="h5q", group="a").groups) == ["/", "/b"]
    with pytest.raises(OSError, match="absent"):
        xarray.open_dataset(path, engine="h5q", group="absent")


def test_the_engine_on_plain_hdf5(sample):
    with h5py.File(sample, "r+") as file:
        file["square"], file["words"] = np.eye(3), np.array([b"ab", b"c"])
        file["group1/up"] = file["/"]
    ours = xarray.open_datatree(sample, engine="h5q")
    assert ours["square"].dims == ("phony_dim_1", "phony_dim_2") and ours["velocity"].dims == ("phony_dim_1",)
    assert ours["words"].values.tolist() == ["ab", "c"] and ours["group2/z"] == 5.4


def test_urls_threads_and_dask(server):
    paths = [write(server.folder / f"{number}.nc", [number], kind=kind) for number, kind in enumerate(KINDS)]
    server.rescan()
    server.meddle = lambda request, reply: None if "Authorization" in request.headers else 1 / 0
    keys = {"key": "ann", "secret": "hush"}
    opened = [xarray.open_dataset(f"s3://data/{path.name}", engine="h5q", storage_options=keys) for path in paths]
    with ThreadPoolExecutor(8) as pool:
        for ours, path in zip(pool.map(xarray.Dataset.compute, opened * 4), paths * 4, strict=True):
            assert_identical(ours, xarray.load_dataset(path))
    chunked = xarray.open_dataset("s3://data/3.nc", engine="h5q", storage_options=keys, chunks={"x": 1})
    joined = h5q.find("s3://data", "units=K", storage_options=keys).to_xarray()
    assert_equal(chunked.compute(scheduler="processes", num_workers=2), opened[3])
    assert_equal(joined.compute(scheduler="processes", num_workers=2), xarray.open_mfdataset(paths)[["tas"]])


def random_series(folder, seed):
    random = np.random.default_rng(seed)
    calendar = random.choice(["standard", "noleap"])
    stretches = np.split(np.arange(20), np.sort(random.choice(np.arange(1, 20), random.integers(1, 5), replace=False)))
    tiles = [[(10, 20)], [(30, 20), (10, 5, 0)]][random.integers(2)]
    varies = random.random() < 0.3
    return [
        write(
            folder / f"{random.random()}.nc",
            days,
            random,
            random.choice(KINDS),
            lat,
            random.choice(["2001-01-01", "2000-12-01"]),
            calendar,
            height=random.integers(3) if varies else 2,
        )
        for days in stretches
        for lat in tiles
    ]


@pytest.mark.parametrize("seed", range(10))
def test_to_xarray_equals_open_mfdataset(tmp_path, monkeypatch, seed):
    theirs = xarray.open_mfdataset(random_series(tmp_path, seed)).load()
    if seed % 2:
        monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    ours = h5q.find(tmp_path, "units=K").to_xarray()
    assert (ours.tas.chunks is None) == seed % 2
    for indexers in [{"time": [19, 0, 7], "lat": 1}, {"time": np.s_[2::3]}, {}]:
        assert_same(ours.isel(indexers), theirs[["tas"]].isel(indexers))
    for everything in ({}, "title"):
        assert_equal(h5q.find(tmp_path, everything).to_xarray(), theirs)


def test_to_xarray_reads_no_values_until_asked(tmp_path):
    first, second = (write(tmp_path / f"{number}.nc", [number]) for number in range(2))
    joined, expected = h5q.find(tmp_path, "units=K").to_xarray(), xarray.load_dataset(first)
    second.unlink()
    np.testing.assert_array_equal(joined.tas[0], expected.tas[0])
    with pytest.raises(h5q.NotFoundError, match=r"1\.nc"):
        joined.tas[1].load()


def test_variables_of_different_files_are_merged(tmp_path):
    paths = [write(tmp_path / f"{name}{day}.nc", [day], variable=name) for name in ("tas", "ts") for day in (0, 1)]
    theirs = xarray.open_mfdataset(paths, drop_variables=["area", "time_ends"])
    assert_equal(h5q.find(tmp_path, "units=K").to_xarray(), theirs)
    assert not h5q.find(tmp_path, "units=Pa").to_xarray()


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        ({"days": [0, 1]}, "same coordinates"),
        ({"days": [1, 2]}, "overlaps"),
        ({"lat": (10, 21)}, "lat is not the same"),
        ({"lat": (30, 40)}, "differ in time and lat"),
        ({"calendar": "360_day"}, "calendar 360_day"),
        ({"units": "degC"}, "units 'K' and 'degC'"),
        ({"coordinates": "lon site"}, "coordinate 'height'"),
        ({"variable": "ts", "height": 10}, "height"),
    ],
)
def test_what_cannot_be_joined_names_both_files(tmp_path, second, reason):
    write(tmp_path / "a.nc", [0, 1])
    write(tmp_path / "b.nc", **{"days": [2, 3]} | second)
    with pytest.raises(ValueError, match=rf"a\.nc and .*b\.nc: .*{reason}"):
        h5q.find(tmp_path, "coordinates").to_xarray()


def test_axes_and_names_that_clash_are_refused(sample):
    with pytest.raises(ValueError, match="group1/velocity and .*group2/velocity: both would be called"):
        h5q.find(sample, "units=m/s").to_xarray()
    with pytest.raises(ValueError, match="dim_0 has the lengths"):
        h5q.find(sample, {"$name": {"$in": ["/velocity", "/pressure1"]}}).to_xarray()


def test_to_xarray_in_other_views(tmp_path):
    for day in (0, 1):
        write(tmp_path / f"{day}.nc", [day], np.random.default_rng(day + 1))
    for view in ({"logical": True}, {"missing": 3}):
        found = h5q.find(tmp_path, "units=K", **view)
        each = xarray.concat([it.read(decode_times=True) for it in found], "time")
        assert_equal(found.to_xarray().tas, each)
    assert h5q.find(tmp_path, "units=K").to_xarray(decode_times=False).time.values.tolist() == [0.5, 1.5]
    assert h5q.find(tmp_path / "0.nc", "units=K", raw=True).to_xarray().tas.min() == -1
    with pytest.raises(ValueError, match="packed differently"):
        h5q.find(tmp_path, "units=K", raw=True).to_xarray()


@pytest.mark.filterwarnings("ignore::h5q.SearchWarning")
@pytest.mark.parametrize("logical", [False, True])
def test_a_format_without_dimensions_is_as_read_gives_it(logical):
    datasets = h5q.find([FILES / "formats", FILES / "reports"], "$max and $size<1000", logical=logical, errors="warn")
    others = [it for it in datasets if it.filename.suffix != ".nc" and "DIMENSION_LIST" not in it.attrs]
    for dataset in others:
        read = dataset.read()
        if read.dtype.kind in "iuf" and "CLASS" not in dataset.attrs:
            joined = h5q.Results([dataset]).to_xarray(decode_times=False)[dataset.basename]
            xarray.testing.assert_allclose(joined.astype("f8"), read.astype("f8"), rtol=0)
    assert len(others) > 50


def test_the_engine_attaches_the_scales_of_plain_hdf5(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["u"], file["x"] = np.arange(9).reshape(3, 3), [1, 2, 3]
        file["x"].make_scale("x")
        file["u"].dims[1].attach_scale(file["x"])
    assert xarray.open_dataset(tmp_path / "a.h5", engine="h5q").u.sel(x=2).values.tolist() == [1, 4, 7]
    u = h5q.File(tmp_path / "a.h5")["u"]
    assert u.read((..., u.read().x > 2)).values.tolist() == [[2], [5], [8]]
    with pytest.raises(IndexError, match="a mask along x"):
        u.read(u.read().x > 2)


def test_a_lone_file_without_records_keeps_its_variables(tmp_path):
    empty = xarray.Dataset({"tas": (("time", "lat"), np.zeros((0, 3)), {"units": "K"})}, {"time": np.zeros(0)})
    empty.to_netcdf(tmp_path / "a.nc")
    assert h5q.find(tmp_path, "units=K").to_xarray().tas.shape == (0, 3)
