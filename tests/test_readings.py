"""One view, one array: on seeded random files of each format, every way of reading a dataset gives the same numbers.

Each writer returns what the format's own rules make of its array, worked out here with NumPy.
"""

import csv
import io
import json
import os

import h5py
import netCDF4
import numpy as np
import pyarrow.ipc
import pytest

SEEDS = range(int(os.environ.get("H5Q_SEEDS", 4)))
VIEWS = {"raw": ["--raw"], "default": [], "logical": ["--logical"]}
TYPES = ["i1", "u1", "i2", ">u2", "i4", ">i8", "u8", "f4", ">f8"]


def random_array(random, types=TYPES, least_rank=1):
    """Every other array is larger than a batch, so that its chunks are read by several threads."""
    rank = random.integers(least_rank, 4)
    longest = round((600_000 if random.random() < 0.5 else 200) ** (1 / rank))
    shape = random.integers(longest // 2 + 1, longest + 1, rank)
    return random.integers(0, 100, shape).astype(random.choice(types))


def random_chunks(random, shape):
    return tuple(int(random.integers(length // 6 + 1, length + 1)) for length in shape)


def store(random, group, name, array, **attrs):
    layouts = [{}, {"chunks": random_chunks(random, array.shape)}]
    layouts.append({"chunks": random_chunks(random, array.shape), "compression": "gzip", "shuffle": True})
    dataset = group.create_dataset(name, data=array, **layouts[random.integers(3)])
    dataset.attrs.update(attrs)
    return dataset


def masked(array, *fills):
    return np.where(np.isin(array, fills), np.nan, array)


def plain(random):
    array = random_array(random)
    with h5py.File("x.h5", "w") as file:
        store(random, file, "data", array, _FillValue=array.dtype.type(7), valid_range=[1, 95], valid_min=3)
    meant = np.where((array < 3) | (array > 95), np.nan, masked(array, 7))
    return "x.h5::/data", array, meant, meant


def sparse(random):
    array = random_array(random)
    written = tuple(slice(length // 3, length // 2 + 1) for length in array.shape)
    with h5py.File("x.h5", "w") as file:
        dataset = file.create_dataset(
            "data", array.shape, array.dtype, chunks=random_chunks(random, array.shape), fillvalue=9
        )
        dataset[written] = array[written]
        array = dataset[...]
    return "x.h5::/data", array, array, array


def virtual(random):
    array = random_array(random)
    axis = random.integers(array.ndim)
    layout = h5py.VirtualLayout(array.shape, array.dtype)
    for number, indices in enumerate(np.array_split(np.arange(array.shape[axis]), 3)):
        part = (slice(None),) * axis + (slice(indices[0], indices[-1] + 1),)
        with h5py.File(f"{number}.h5", "w") as file:
            layout[part] = h5py.VirtualSource(store(random, file, "part", array[part]))
    with h5py.File("x.h5", "w") as file:
        file.create_virtual_dataset("data", layout)
    return "x.h5::/data", array, array, array


def netcdf(random, kind="NETCDF4"):
    array = random_array(random, ["i1", "i2", "i4", "f4"])
    with netCDF4.Dataset("x.nc", "w", format=kind) as file:
        names = [f"d{axis}" for axis in range(array.ndim)]
        for name, length in zip(names, array.shape, strict=True):
            file.createDimension(name, None if name == "d0" else length)
        chunks = {"chunksizes": random_chunks(random, array.shape)} if kind == "NETCDF4" else {}
        variable = file.createVariable("data", array.dtype, names, fill_value=5, **chunks)
        variable.setncatts({"scale_factor": 0.25, "add_offset": -3.0})
        variable.set_auto_maskandscale(False)
        variable[:] = array
        if kind == "NETCDF4":
            file.createVariable("longer", "i1", "d0")[: len(array) + 2] = 1
    meant = masked(array, 5).astype("f8") * 0.25 - 3
    padding = np.full((2 * (kind == "NETCDF4"), *array.shape[1:]), np.nan)
    return "x.nc::/data", array, meant, np.concatenate([meant, padding])


def netcdf3(random):
    return netcdf(random, "NETCDF3_64BIT_OFFSET")


def matlab(random):
    array = random_array(random, ["f8", "f4", "i2", "u1"], least_rank=2)
    name = {"float64": "double", "float32": "single"}.get(array.dtype.name, array.dtype.name)
    with h5py.File("x.mat", "w") as file:
        store(random, file, "data", array, MATLAB_class=np.bytes_(name))
    return "x.mat::/data", array, array, array.T


def nwb(random):
    array = random_array(random, least_rank=2)
    factors = random.integers(1, 5, array.shape[1]) / 4
    with h5py.File("x.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.7.0"
        store(random, file, "series/data", array, conversion=0.5, offset=1.0)
        file["series/channel_conversion"] = factors
    per_channel = factors.reshape(-1, *[1] * (array.ndim - 2))
    return "x.nwb::/series/data", array, array, array * 0.5 * per_channel + 1


def nexus(random):
    array = random_array(random)
    with h5py.File("x.nxs", "w") as file:
        group = file.create_group("plot")
        group.attrs.update(NX_class="NXdata", signal="data")
        store(random, group, "data", array)
        group.update(scaling_factor=0.5, offset=2.0)
    return "x.nxs::/plot/data", array, array, (array + 2.0) * 0.5


def odim(random):
    array = random_array(random, ["u1", "u2"])
    with h5py.File("x.h5", "w") as file:
        file.attrs["Conventions"] = np.bytes_("ODIM_H5/V2_2")
        store(random, file, "dataset1/data1/data", array)
        file.create_group("dataset1/what").attrs.update(gain=0.5, offset=-30.0, nodata=99.0, undetect=0.0)
    return "x.h5::/dataset1/data1/data", array, array, masked(array, 0, 99) * 0.5 - 30


def hdf_eos(random):
    array = random_array(random)
    with h5py.File("x.he5", "w") as file:
        store(random, file, "HDFEOS/data", array, MissingValue=[4], ScaleFactor=[0.125], Offset=[0.0])
    return "x.he5::/HDFEOS/data", array, masked(array, 4), masked(array, 4) * 0.125


def nrel(random):
    array = random_array(random, ["u2", "i2"])
    with h5py.File("x.h5", "w") as file:
        file.update(meta=np.zeros(2, [("latitude", "f4")]), time_index=[b"2010"])
        store(random, file, "data", array, scale_factor=8.0)
    return "x.h5::/data", array, array / 8, array / 8


WRITERS = [plain, sparse, virtual, netcdf, netcdf3, matlab, nwb, nexus, odim, hdf_eos, nrel]


@pytest.fixture(
    params=[(writer, seed) for writer in WRITERS for seed in SEEDS], ids=lambda it: f"{it[0].__name__}-{it[1]}"
)
def written(request, tmp_path, monkeypatch):
    """A dataset's location, its array in each view, and a source of random numbers."""
    monkeypatch.chdir(tmp_path)
    writer, seed = request.param
    random = np.random.default_rng([seed, WRITERS.index(writer)])
    location, *arrays = writer(random)
    return location, dict(zip(VIEWS, arrays, strict=True)), random


def random_slice(random, shape):
    def part(length):
        start, stop = sorted(int(end) for end in random.integers(0, length, 2))
        return [slice(None), start, slice(start, stop + 1, int(random.integers(1, 4))), slice(None, None, -2)][
            random.integers(4)
        ]

    return tuple(part(length) for length in shape)


def spelt(index):
    ends = lambda part: ("" if end is None else str(end) for end in (part.start, part.stop, part.step))  # noqa: E731
    return ",".join(":".join(ends(part)) if isinstance(part, slice) else str(part) for part in index)


def parse(text):
    return json.loads(text, object_hook=lambda it: float(it["$numberDouble"]) if "$numberDouble" in it else it)


def assert_same(found, expected):
    found = np.array(found, "f8")
    assert found.shape == np.shape(expected)
    np.testing.assert_array_equal(found, expected)


def test_rows_give_the_same_array(h5q, written):
    location, arrays, random = written
    for view in ("raw", "logical"):
        h5q(
            "rows",
            {},
            location,
            "--columns",
            "value",
            *VIEWS[view],
            "-j",
            random.integers(1, 5),
            "-o",
            "out.arrow",
            "--force",
        )
        values = pyarrow.ipc.open_file("out.arrow").read_all()["value"]
        assert_same(values.to_numpy(), np.ravel(arrays[view]))


def test_get_gives_one_array_in_every_format(h5q, written):
    location, arrays, random = written
    for view, flags in VIEWS.items():
        whole = arrays[view]
        for index in [(slice(None),) * whole.ndim, random_slice(random, whole.shape)]:
            get = ["get", location, f"--slice={spelt(index)}", "-j", random.integers(1, 5), *flags]
            expected = whole[index]
            h5q(*get, "-o", "out.npy", "--force", *["--decode"] * (view == "default"))
            assert_same(np.load("out.npy"), expected)
            assert_same(parse(h5q(*get, "--format", "json").stdout), expected)
            if np.size(expected) < 50_000:
                assert_same(h5q(*get).stdout.split(), np.ravel(expected))
                rows = csv.reader(io.StringIO(h5q(*get, "--format", "csv").stdout))
                assert_same([cell for row in rows for cell in row], np.ravel(expected))


def test_filters_see_that_array_on_any_number_of_threads(h5q, written):
    location, arrays, _ = written
    for view, flags in VIEWS.items():
        array = arrays[view].astype("f8")
        keys = "$min,$max,$sum,$mean,$std,$valid,$missing,$value.0"
        one, many = (
            h5q("find", "{}", location, "--select", keys, "--format", "jsonl", "-j", j, *flags).stdout for j in (1, 4)
        )
        assert one == many
        found = parse(one)
        assert_same(found["$value.0"], array[0])
        expected = [statistic(array) for statistic in (np.nanmin, np.nanmax, np.nansum, np.nanmean, np.nanstd)]
        expected += [np.isfinite(array).sum(), np.isnan(array).sum()]
        assert [found[key] for key in keys.split(",")[:-1]] == pytest.approx(expected, rel=1e-12)
        assert h5q.names(f"$value={np.nanmax(array)} and not $value>{np.nanmax(array)}", location, *flags)


def test_python_reads_that_array(written):
    import h5q

    location, arrays, random = written
    file, name = location.split("::")
    for view, whole in arrays.items():
        dataset = h5q.find_one(file, {"$name": name}, raw=view == "raw", logical=view == "logical")
        assert_same(dataset.read().values, whole)
        index = random_slice(random, whole.shape)
        assert_same(dataset.read(index).values, whole[index])


@pytest.mark.parametrize("chunks", [None, (7,), (5000,)])
@pytest.mark.parametrize("dtype", ["i8", "u8", "f8"])
def test_the_spread_is_right_beside_a_large_offset(h5q, chunks, dtype):
    steps = np.random.default_rng(1).integers(0, 400, 300_000) * (256 if dtype == "f8" else 1)
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("t", data=(17 * 10**17 + np.sort(steps)).astype(dtype), chunks=chunks)
    assert h5q.records("$std", "x.h5", "--select", "$std")["/t"]["$std"] == pytest.approx(steps.std(), rel=1e-9)


def test_long_integers_stay_exact_beside_a_fill_value(h5q):
    base = 17 * 10**17
    with h5py.File("x.h5", "w") as file:
        file["t"] = [base, -1, base + 3, 5]
        file["t"].attrs["_FillValue"] = -1
    assert h5q("get", "x.h5::/t").stdout.split() == ["1.7e18", "NaN", str(base + 3), "5.0"]
    for condition, status in [(f"$value={base}", 0), (f"$value={base + 1}", 1), (f"$sum={2 * base + 8}", 0)]:
        h5q("find", condition, "x.h5", status=status)
    h5q("get", "x.h5::/t", "--slice", "2:", "--decode", "-o", "present.npy")
    assert np.load("present.npy").tolist() == [base + 3, 5]
    warned = "rounded" in h5q("get", "x.h5::/t", "--decode", "-o", "all.npy").stderr
    array = np.load("all.npy")
    assert np.isnan(array[1]) and (warned or int(array[2]) == base + 3)
