"""Zarr stores on a disk, held against zarr-python, xarray and AnnData."""

import io
import json
import os
import pathlib
import random
import shutil

import anndata
import h5py
import numcodecs
import numpy as np
import pandas
import pytest
import xarray
import zarr
from zarr import codecs
from zarr.codecs import numcodecs as prefixed
from zarr.core.dtype import VariableLengthBytes

pytestmark = pytest.mark.filterwarnings("ignore")

SEEDS = range(int(os.environ.get("H5Q_SEEDS", 3)))
VERSIONS = pytest.mark.parametrize("version", [2, 3])
NUMBERS = ["?", "u1", "i1", "i2", "u4", "i8", "u8", "f2", "f4", "f8", "c8", "c16"]
RECORD = np.dtype([("a", "i2"), ("b", "U2"), ("c", [("d", "f4"), ("e", "S3")])])
COMPRESSORS = {
    2: [None, numcodecs.Blosc("zstd", shuffle=2), numcodecs.Blosc("blosclz"), numcodecs.Zlib(), numcodecs.GZip()]
    + [numcodecs.LZ4(), numcodecs.BZ2(), numcodecs.Zstd(checksum=True), numcodecs.CRC32C()],
    3: [None, codecs.BloscCodec(cname="lz4"), codecs.GzipCodec(), [codecs.ZstdCodec(), codecs.Crc32cCodec()]]
    + [prefixed.LZ4(), prefixed.BZ2(), [prefixed.CRC32C(location="start"), prefixed.Zlib()], prefixed.Blosc()],
}


def stored(h5q, place, *options):
    """The array that `get` writes as .npy."""
    h5q("get", place, "--raw", "-o", "out.npy", "--force", *options)
    return np.load("out.npy")


def as_json(h5q, place, *options):
    return json.loads(h5q("get", place, "--format", "json", *options).stdout)


def random_layout(dice, version, shape):
    chunks = [dice.randint(1, length + 1) for length in shape]
    options = {"chunks": chunks, "compressors": dice.choice(COMPRESSORS[version])}
    separator = dice.choice("./")
    if version == 2:
        return options | {"order": dice.choice("CF"), "chunk_key_encoding": {"name": "v2", "separator": separator}}
    options["chunk_key_encoding"] = {"name": dice.choice(["default", "v2"]), "separator": separator}
    if shape and dice.random() < 0.5:
        options["filters"] = [codecs.TransposeCodec(order=dice.sample(range(len(shape)), len(shape)))]
    if shape and dice.random() < 0.5:
        shards = tuple(length * dice.randint(1, 3) for length in chunks)
        options["shards"] = {"shape": shards, "index_location": dice.choice(["start", "end"])}
    return options


def random_values(dice, dtype, count):
    if dtype == RECORD:
        return np.array([(dice.randint(-9, 9), "é😀"[: n % 3], (n / 4, b"xy")) for n in range(count)], dtype)
    if dtype.kind in "SUT":
        words = ["", "a", "bcd"] + ["é😀", "long " * 50] * (dtype.kind != "S")
        return np.array([dice.choice(words) for _ in range(count)]).astype(dtype)
    return np.array([dice.randint(0, 100) for _ in range(count)]).astype(dtype)


@VERSIONS
@pytest.mark.parametrize("seed", SEEDS)
def test_any_type_layout_and_slice_reads_as_in_zarr_python(h5q, version, seed):
    dice = random.Random(seed)
    root = zarr.create_group("s.zarr", zarr_format=version)
    others = ["S3", "U4", RECORD, np.dtypes.StringDType(), "M8[s]", "m8[ms]"]
    for number, dtype in enumerate(map(np.dtype, NUMBERS + others + [">i4", ">f8", ">U2"] * (version == 2))):
        shape = [dice.randint(1, 7) for _ in range(dice.randint(dtype.kind == "T", 3))]
        options = random_layout(dice, version, shape)
        if version == 3 and dtype.kind in "iufc" and dice.random() < 0.3:
            options["serializer"] = codecs.BytesCodec(endian="big")
        fill = random_values(dice, dtype, 1)[0]
        if dtype == RECORD:
            # zarr-python cannot write records into shards, since it cannot hash their fill value.
            options.pop("shards", None)
        array = root.create_array(f"a{number}", shape=shape, dtype=dtype, fill_value=fill, **options)
        written = tuple(slice(dice.randint(1, length)) for length in shape)
        array[written] = random_values(dice, dtype, int(np.prod(shape))).reshape(shape)[written]
        part = tuple(slice(dice.randrange(length), length, dice.randint(1, 3)) for length in shape)
        for index in [tuple(slice(0, length, 1) for length in shape), part]:
            spelt = ["--slice", ",".join(f"{it.start}:{it.stop}:{it.step}" for it in index)] * bool(shape)
            expected = np.asarray(array[index])
            if dtype.kind == "T":
                assert as_json(h5q, f"s.zarr::/a{number}", *spelt) == expected.tolist(), options
            else:
                expected = expected.astype("i8") if dtype.kind in "Mm" else expected
                assert np.array_equal(stored(h5q, f"s.zarr::/a{number}", *spelt), expected), (dtype, options)


@VERSIONS
@pytest.mark.parametrize(
    ("dtype", "filters"),
    [
        ("i2", [("Delta", {"dtype": "<i2", "astype": "|i1"})]),
        ("u1", [("Delta", {"dtype": "|u1"})]),
        ("f4", [("Delta", {"dtype": "<f4"})]),
        ("f8", [("FixedScaleOffset", {"offset": 10, "scale": 7, "dtype": "<f8", "astype": "<i2"})]),
        (
            "f4",
            [
                ("FixedScaleOffset", {"offset": 0.5, "scale": 100, "dtype": "<f4", "astype": "<i4"}),
                ("Delta", {"dtype": "<i4"}),
            ],
        ),
        ("f4", [("BitRound", {"keepbits": 5})]),
        ("f8", [("Quantize", {"digits": 1, "dtype": "<f8"})]),
    ],
)
def test_filters_give_the_numbers_of_numcodecs(h5q, version, dtype, filters):
    library = numcodecs if version == 2 else prefixed
    chain = [getattr(library, name)(**settings) for name, settings in filters]
    shuffle = library.Shuffle(elementsize=2)
    options = {"filters": [*chain, shuffle]} if version == 2 else {"filters": chain, "compressors": [shuffle]}
    array = zarr.create_array("a", shape=(9, 7), chunks=(4, 4), dtype=dtype, zarr_format=version, **options)
    array[:] = np.random.default_rng(0).uniform(0, 100, (9, 7))
    assert np.array_equal(stored(h5q, "a::/"), array[:])


def test_shards_within_shards(h5q):
    inner = codecs.ShardingCodec(chunk_shape=(1, 2), codecs=[codecs.BytesCodec(), codecs.GzipCodec()])
    outer = codecs.ShardingCodec(chunk_shape=(2, 4), codecs=[inner])
    array = zarr.create_array(
        "a", shape=(7, 9), chunks=(4, 8), dtype="i4", serializer=outer, compressors=None, fill_value=5
    )
    array[1:6, 3:] = np.arange(30).reshape(5, 6)
    assert np.array_equal(stored(h5q, "a::/"), array[:])


@pytest.mark.parametrize("shards", [None, (600, 400)])
def test_large_chunks_without_codecs_are_read_in_place(h5q, shards):
    array = zarr.create_array("a", shape=(700, 400), chunks=(300, 400), shards=shards, dtype="i8", compressors=None)
    array[:650] = np.arange(650 * 400).reshape(650, 400)
    assert np.array_equal(stored(h5q, "a::/"), array[:])
    assert np.array_equal(stored(h5q, "a::/", "--slice", "290:310,::7"), array[290:310, ::7])


@VERSIONS
def test_bytes_of_variable_length_and_long_texts(h5q, version):
    root = zarr.create_group("s", zarr_format=version)
    array = root.create_array("b", shape=3, chunks=2, dtype=VariableLengthBytes(), fill_value=b"none")
    array[:2] = np.array([b"a\0b", b""], object)
    assert as_json(h5q, "s::/b") == ["a\0b", "", "none"]
    root.create_array("t", shape=2, dtype=str)[:] = ["x" * 3_000_000, "y"]
    assert as_json(h5q, "s::/t") == ["x" * 3_000_000, "y"]


@VERSIONS
def test_dates_and_durations_have_units(h5q, version):
    root = zarr.create_group("s", zarr_format=version)
    for unit in ["Y", "M", "W", "D", "h", "10s", "ns"]:
        dates = np.array(["1998-01-01", "NaT"], f"M8[{unit}]")
        root.create_array(unit, data=dates)
    root.create_array("wait", data=np.array([90, "NaT"], "m8[m]"))
    found = h5q.records("$kind=dataset", "s", "--select", "$missing,$max|date")
    assert {record["$missing"] for record in found.values()} == {1}
    assert {record["$max|date"][:10] for name, record in found.items() if name != "/wait"} == {"1998-01-01"}
    assert len(h5q.names({"$value": {"$time": "1998-01-01"}}, "s")) == 7
    assert h5q.names({"$max": {"$quantity": "1.5 h"}}, "s") == ["/wait"]


def random_dataset(dice):
    shape = dice.integers(2, 9, 3)
    tas = dice.normal(280, 9, shape)
    tas[dice.random(shape) < 0.2] = np.nan
    dims = ("time", "lat", "lon")
    variables = {
        "tas": (dims, tas.astype("f4"), {"units": "K"}),
        "packed": (dims, tas),
        "filled": (dims[1:], tas[0].astype("f4")),
        "zeros": (dims[1:], np.where(tas[0] > 280, 3, np.nan)),
        "counts": (dims[:1], np.arange(shape[0])),
        "label": (dims[2:], [f"é{n}" for n in range(shape[2])]),
        "height": ((), 2.0),
    }
    coordinates = {
        "time": pandas.date_range("2001-01-01", periods=shape[0], freq="6h"),
        "lat": ("lat", np.linspace(-60, 60, shape[1]), {"units": "degrees_north"}),
        "lon": ("lon", np.linspace(0, 90, shape[2]), {"units": "degrees_east"}),
    }
    encoding = {
        "packed": {"dtype": "i2", "scale_factor": 0.01, "add_offset": 280.0, "_FillValue": -32768},
        "filled": {"_FillValue": 1e20},
        "zeros": {"dtype": "u1", "_FillValue": 0},
    }
    return xarray.Dataset(variables, coordinates, {"title": "test"}), encoding


@pytest.mark.parametrize("seed", SEEDS)
def test_one_xarray_dataset_gives_the_same_answers_in_three_formats(h5q, seed):
    dice = np.random.default_rng(seed)
    dataset, encoding = random_dataset(dice)
    dataset.to_netcdf("a.nc", encoding=encoding)
    for version in (2, 3):
        chunked = dataset.chunk({name: int(dice.integers(1, 5)) for name in dataset.dims})
        chunked.to_zarr(f"v{version}.zarr", zarr_format=version, encoding=encoding)
    keys = "$dims,$shape,$min,$max,$mean,$std,$sum,$valid,$missing,$sha256,$keys,_FillValue,$min|date"

    def answers(path):
        found = h5q("find", "$kind=dataset", path, "--logical", "--select", keys, "--format", "csv")
        assert found.stderr == ""
        rows = [h5q("rows", f"$basename={name}", path).stdout.replace(path, "") for name in dataset.data_vars]
        place = h5q.names("$geoIntersects=[45,0]", path)
        return pandas.read_csv(io.StringIO(found.stdout)).drop(columns="file"), rows, place

    statistics, rows, place = answers("a.nc")
    assert statistics["$missing"].sum() > 0 and place == ["/"]
    for path in ("v2.zarr", "v3.zarr"):
        found = answers(path)
        pandas.testing.assert_frame_equal(found[0], statistics, rtol=1e-9)
        assert found[1:] == (rows, place)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_anndata_gives_the_same_answers_in_three_formats(h5q, seed):
    dice = np.random.default_rng(seed)
    count = int(dice.integers(5, 40))
    columns = {
        "kind": pandas.Categorical(dice.choice(["B", "T", None], count)),
        "genes": dice.integers(0, 9, count),
        "score": np.where(dice.random(count) < 0.3, np.nan, dice.random(count)),
        "age": pandas.array(dice.choice([0, 41, None], count), "Int32"),
        "kept": dice.random(count) < 0.5,
        "note": [f"n{n}" * (n % 3) + str(n) for n in range(count)],
    }
    obs = pandas.DataFrame(columns, [f"cell{n}" for n in range(count)])
    cells = anndata.AnnData(dice.poisson(1, (count, 4)).astype("f4"), obs, uns={"method": "pca", "k": 3})
    with anndata.settings.override(allow_write_nullable_strings=True):
        cells.write_h5ad("a.h5ad")
        for version in (2, 3):
            with anndata.settings.override(zarr_write_format=version):
                cells.write_zarr(f"v{version}.zarr")

    def answers(path):
        keys = "$shape,$min,$max,$sum,$missing,$value"
        # AnnData writes None as a dataset without a shape in HDF5, and as one boolean in Zarr.
        found = h5q("find", '$kind=dataset and encoding-type!="null"', path, "--logical", "--select", keys).stdout
        rows = h5q("rows", "$name=/obs", path).stdout
        return (found + rows).replace(path, "")

    assert "cell3," in answers("a.h5ad")
    assert answers("v2.zarr") == answers("v3.zarr") == answers("a.h5ad")


def test_an_old_anndata_names_its_labels_by_a_relative_path(h5q):
    obs = zarr.create_group("s", zarr_format=2).create_group("obs", attributes={"column-order": ["kind"]})
    obs.create_array("__categories/kind", data=np.array(["B", "T"]))
    obs.create_array("kind", data=np.array([1, -1, 0], "i1"), attributes={"categories": "__categories/kind"})
    assert as_json(h5q, "s::/obs/kind", "--logical") == ["T", None, "B"]


def test_nwb_has_its_conversions_and_links(h5q):
    root = zarr.create_group("s", zarr_format=2, attributes={"nwb_version": "2.7.0"})
    root.create_array("first/timestamps", data=np.array([0.5, 1.5]))
    link = {"name": "timestamps", "path": "/first/timestamps", "source": "."}
    second = root.create_group("second", attributes={"zarr_link": [link]})
    second.create_array("data", data=np.array([2, 4], "i2"), attributes={"conversion": 0.5})
    rows = h5q("rows", "$basename=data", "s").stdout
    assert rows == "file,name,time,value\ns,/second/data,0.5,1.0\ns,/second/data,1.5,2.0\n"


def test_only_xarrays_rules_make_a_fill_value_missing(h5q):
    data = np.array([0, 1, 7])
    for name, version, attributes in [
        ("plain2", 2, {}),
        ("xarray2", 2, {"_ARRAY_DIMENSIONS": ["x"]}),
        ("migrated3", 3, {"_ARRAY_DIMENSIONS": ["x"]}),
        ("xarray3", 3, {"_FillValue": 7}),
    ]:
        zarr.create_array(f"d/{name}", data=data, fill_value=0, zarr_format=version, attributes=attributes)
    found = h5q("find", "$kind=dataset", "d", "--select", "$sum,$missing").stdout
    assert found == "d/migrated3::/\t8\t0\nd/plain2::/\t8\t0\nd/xarray2::/\t8.0\t1\nd/xarray3::/\t1.0\t1\n"
    assert h5q("find", "$missing>0", "d", "--raw", status=1).stdout == ""


@VERSIONS
def test_files_in_a_groups_folder_are_searched_and_chunks_are_not(h5q, version):
    root = zarr.create_group("d/s.zarr", zarr_format=version, attributes={"mark": 1})
    root.create_array("g/a", data=np.arange(3000), chunks=(1,), attributes={"mark": 1})
    zarr.create_group("d/s.zarr/plain/inner", zarr_format=version, attributes={"mark": 1})
    for path in ["d/s.zarr/g/x.h5", "d/s.zarr/plain/y.h5", "d/s.zarr.h5"]:
        with h5py.File(path, "w") as file:
            file.attrs["mark"] = 1
    os.symlink("..", "d/s.zarr/g/loop")
    found = h5q("find", "mark", "d", "--stats")
    places = ["::/", "::/g/a", "/g/x.h5::/", "/plain/inner::/", "/plain/y.h5::/", ".h5::/"]
    assert found.stdout.split() == ["d/s.zarr" + place for place in places]
    assert found.stderr.startswith("h5q: 5 files"), found.stderr
    assert h5q("find", "mark", "d/s.zarr/g/a/", "--stats").stdout == "d/s.zarr/g/a::/\n"
    assert h5q("find", "mark", "d", "--glob", "*.zarr", "-l").stdout == "d/s.zarr\n"
    assert "d/s.zarr\n" not in h5q("find", "mark", "d", "--glob", "*.h5", "-l").stdout


@VERSIONS
def test_a_vast_array_that_is_mostly_unwritten_is_read_by_its_chunks(h5q, version):
    array = zarr.create_array("a", shape=(10**7, 10**7), chunks=(100, 100), dtype="i4", zarr_format=version)
    array[5_000_000, 77] = 9
    array[-1, -1] = -2
    assert h5q("find", "$kind=dataset", "a", "--select", "$min,$max,$sum").stdout == "a::/\t-2\t9\t7\n"


@VERSIONS
def test_properties(h5q, version):
    gzip = numcodecs.GZip(4) if version == 2 else codecs.GzipCodec(level=4)
    array = zarr.create_array("a", shape=(5, 6), chunks=(2, 3), dtype="f4", compressors=gzip, zarr_format=version)
    array[:3] = 1
    keys = "$shape,$maxshape,$chunks,$dtype,$nbytes,$compression,$compression_opts,$fillvalue,$stored"
    chunks = [path for path in pathlib.Path("a").rglob("*") if path.is_file() and path.name[0].isdigit()]
    expected = [[5, 6], [5, 6], [2, 3], "float32", 120, "gzip", 4, 0.0, sum(path.stat().st_size for path in chunks)]
    found = h5q.records("$kind=dataset", "a", "--select", keys)["/"]
    assert [found[key] for key in keys.split(",")] == expected


@pytest.fixture
def pair(h5q):
    """A store with the arrays `bad` and `good`."""

    def write(version=3, **options):
        root = zarr.create_group("s", zarr_format=version)
        for name in ("bad", "good"):
            root.create_array(name, data=np.arange(1, 801), chunks=(200,), attributes={"units": "m"}, **options)

    return write


@pytest.mark.parametrize("options", [{}, {"compressors": None}, {"shards": (400,)}])
@pytest.mark.parametrize("kept", [0, 0.5, 0.99])
def test_a_chunk_that_is_cut_short_is_an_error(h5q, pair, options, kept):
    pair(**options)
    os.truncate("s/bad/c/1", int(kept * os.path.getsize("s/bad/c/1")))
    done = h5q("find", "$max>0", "s", status=2)
    assert done.stdout == "s::/good\n" and "s::/bad" in done.stderr and "bad/c/1" in done.stderr


def test_a_chunk_that_has_not_been_fetched_is_not_absent(h5q, pair):
    pair()
    os.remove("s/bad/c/1")
    assert h5q.names("$min=0", "s") == ["/bad"]
    os.symlink("../../.git/annex/objects/x", "s/bad/c/1")
    assert "bad/c/1: it is a broken symbolic link" in h5q("find", "$min=0", "s", status=2).stderr


@pytest.mark.parametrize(
    ("version", "change", "message"),
    [
        (2, {"compressor": {"id": "lzma"}}, "codec lzma is not supported"),
        (2, {"dtype": "|O", "filters": [{"id": "pickle"}]}, "pickle"),
        (2, {"chunks": [2**40]}, "limit"),
        (2, {"chunks": [0]}, "chunks' shape"),
        (2, {"fill_value": "many"}, "fill_value"),
        (3, {"data_type": "float8_e4m3"}, "float8_e4m3"),
        (3, {"chunk_grid": {"name": "rectilinear"}}, "rectilinear"),
        (3, {"storage_transformers": [{"name": "offset"}]}, "offset"),
        (3, {"novelty": {"must_understand": True}}, "novelty"),
    ],
)
def test_what_cannot_be_decoded_is_an_error_for_values_only(h5q, pair, version, change, message):
    pair(version)
    document = pathlib.Path("s/bad", ".zarray" if version == 2 else "zarr.json")
    document.write_text(json.dumps(json.loads(document.read_text()) | change))
    assert h5q.names("units=m and $size=800 and $dtype", "s") == ["/bad", "/good"]
    done = h5q("find", "$max>0", "s", status=2)
    assert done.stdout == "s::/good\n" and "s::/bad" in done.stderr and message in done.stderr


@pytest.mark.parametrize(("version", "name"), [(2, ".zarray"), (2, ".zattrs"), (3, "zarr.json")])
def test_unreadable_metadata_is_an_error_and_not_missing(h5q, pair, version, name):
    pair(version)
    os.truncate(f"s/bad/{name}", 9)
    done = h5q("find", "not units=K and $depth=1", "s", status=2)
    assert done.stdout == "s::/good\n" and f"bad/{name}: invalid JSON" in done.stderr


def test_no_output_replaces_anything_in_a_store(h5q, pair):
    pair()
    shutil.copy("s/good/c/0", "before")
    os.symlink("s/good/c", "link")
    for output in ["s/good/c/0", "s/zarr.json", "link/0"]:
        assert "Zarr 3 store" in h5q("get", "s::/bad", "--format", "csv", "-o", output, "--force", status=2).stderr
    assert pathlib.Path("s/good/c/0").read_bytes() == pathlib.Path("before").read_bytes()
    assert "Zarr 3 store" in h5q("get", "s::/bad", "--format", "csv", "-o", "s/good/c/9", status=2).stderr
