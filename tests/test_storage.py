"""Every way to store an array reads as it does in h5py."""

import json
import os

import h5py
import hdf5plugin
import netCDF4
import numpy as np
import pytest
import xarray

DATA = (np.random.default_rng(1).normal(size=(37, 23, 5)) * 50).round()
SLICES = ["...", "3", "::-1,2:20:3", "...,-2", "30:5:-4,::-5,1:"]
CHUNKED = {"chunks": (8, 5, 2)}
NATIVE = {
    "contiguous": {},
    "single": {"chunks": DATA.shape, "compression": "gzip"},
    "fixed_paged": {"chunks": (1, 1, 1)},
    "extensible": {"chunks": (1, 1, 2), "maxshape": (40, None, 5), "fletcher32": True},
    "btree": {"chunks": (2, 2, 1), "maxshape": (None, None, 5), "compression": "lzf", "shuffle": True},
    "zstd": {**CHUNKED, **hdf5plugin.Zstd()},
    "lz4": {**CHUNKED, **hdf5plugin.LZ4(100)},
    **{
        f"bitshuffle_{it}": {"chunks": (37, 21, 5), **hdf5plugin.Bitshuffle(cname=it)} for it in ("none", "lz4", "zstd")
    },
    **{
        f"blosc_{codec}_{shuffle}": {"chunks": (36, 22, 5), **hdf5plugin.Blosc(codec, shuffle=shuffle)}
        for codec in ("blosclz", "lz4", "snappy", "zlib", "zstd")
        for shuffle in range(3)
    },
}


def get(h5q, location, *options):
    h5q("get", location, "-o", "out.npy", "--force", *options)
    return np.load("out.npy")


@pytest.mark.parametrize("libver", ["earliest", "latest"])
@pytest.mark.parametrize("dtype", ["i1", ">i2", "<f4", ">f8"])
def test_statistics_agree_with_numpy(h5q, libver, dtype):
    data = DATA.clip(-100, 100).astype(dtype)
    with h5py.File("a.h5", "w", libver=libver) as file:
        for name, settings in NATIVE.items():
            file.create_dataset(name, data=data, **settings)
    found = h5q.records("$ndim=3", "a.h5", "--reader", "native", "--select", "$min,$max,$sum,$std,$value.36.22.4")
    expected = [data.min(), data.max(), data.sum(dtype="f8"), data.std(dtype="f8"), data[-1, -1, -1]]
    assert len(found) == len(NATIVE)
    for name, record in found.items():
        assert list(record.values())[2:] == pytest.approx(expected), name


@pytest.mark.parametrize("reader", ["native", "libhdf5"])
@pytest.mark.parametrize("name", ["contiguous", "extensible", "btree"])
def test_slices_are_numpys(h5q, reader, name):
    with h5py.File("a.h5", "w", libver=("v110", "v110")) as file:
        file.create_dataset("d", data=DATA, **NATIVE[name])
    for text in SLICES:
        expected = eval(f"DATA[{text}]")
        np.testing.assert_array_equal(get(h5q, "a.h5::/d", "--slice", text, "--reader", reader), expected, strict=True)
        assert json.loads(h5q("get", "a.h5::/d", "--slice", text, "--format", "json").stdout) == expected.tolist()


def test_text_and_csv_have_a_row_to_a_line(h5q):
    with h5py.File("a.h5", "w") as file:
        file["cube"] = np.arange(8).reshape(2, 2, 2)
        file["table"] = np.array([(-1, b"=x"), (2, b"a,b")], [("n", "i4"), ("s", "S3")])
    assert h5q("get", "a.h5::/cube").stdout == "0\t1\n2\t3\n\n4\t5\n6\t7\n"
    assert h5q("get", "a.h5::/cube", "--slice", "1", "--format", "csv").stdout == "4,5\n6,7\n"
    assert h5q("get", "a.h5::/table", "--format", "csv").stdout == 'n,s\n-1,\'=x\n2,"a,b"\n'


def test_npy_keeps_the_type(h5q):
    arrays = [np.array([(1, [2.5, 3])], [("é", ">u2"), ("b", "f4", 2)]), np.array([1j], "c8"), np.zeros((0, 3), "?")]
    with h5py.File("a.h5", "w") as file:
        file.update({str(number): array for number, array in enumerate(arrays)}, text=["déjà", ""])
    for number, array in enumerate(arrays):
        np.testing.assert_array_equal(get(h5q, f"a.h5::/{number}"), array, strict=True)
    assert get(h5q, "a.h5::/text").tolist() == ["déjà", ""]


def test_masking_and_scaling_are_xarrays(h5q):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("x", 4)
        variable = file.createVariable("v", "i2", "x", fill_value=-1)
        variable[:] = [-1, 0, 7, 30000]
        variable.setncatts({"scale_factor": np.float32(0.1), "add_offset": np.float32(273.15)})
    np.testing.assert_array_equal(get(h5q, "a.nc::/v", "--decode"), xarray.load_dataset("a.nc").v.values, strict=True)
    assert get(h5q, "a.nc::/v").tolist() == [-1, 0, 7, 30000]


def test_external_storage_is_looked_for_beside_its_holder(h5q):
    os.mkdir("sub")
    np.arange(4, dtype="<i4").tofile("sub/raw.bin")
    with h5py.File("sub/a.h5", "w") as file:
        file.create_dataset("scaled", data=np.arange(4), scaleoffset=0)
        file.create_dataset("external", (4,), "<i4", external="raw.bin")
    assert h5q.names("$sum=6", "sub/a.h5") == ["/external", "/scaled"]
    os.remove("sub/raw.bin")
    assert "/external: the external storage" in h5q("find", "$sum=6", "sub/a.h5", status=2).stderr


def test_a_bad_chunk_is_an_error_and_the_search_goes_on(h5q):
    with h5py.File("a.h5", "w") as file:
        at = file.create_dataset("bad", data=np.ones(99), fletcher32=True).id.get_chunk_info(0).byte_offset
        file["good"] = 1.0
    with open("a.h5", "r+b") as raw:
        os.pwrite(raw.fileno(), b"x", at)
    done = h5q("find", "$mean>0", "a.h5", status=2)
    assert done.stdout == "a.h5::/good\n"
    assert "a.h5::/bad: chunk at [0]: fletcher32: the checksum does not match" in done.stderr


def unlimited_virtual(file, name, mappings):
    """Each mapping is a file, a dataset and the first index; it fills every second index from there."""
    plist, space = h5py.h5p.create(h5py.h5p.DATASET_CREATE), h5py.h5s.create_simple((0,), (h5py.h5s.UNLIMITED,))
    for source_file, dataset, start in mappings:
        source = h5py.h5s.create_simple((1,)) if b"%b" in dataset else space.copy()
        if b"%b" not in dataset:
            source.select_hyperslab((0,), (1,), block=(h5py.h5s.UNLIMITED,))
        target = space.copy()
        target.select_hyperslab((start,), (h5py.h5s.UNLIMITED,), (2,))
        plist.set_virtual(target, source_file, dataset, source)
    h5py.h5d.create(file.id, name, h5py.h5t.NATIVE_INT64, space, dcpl=plist)


@pytest.mark.parametrize("libver", ["v110", "latest"])
def test_an_unlimited_virtual_dataset_has_the_shape_of_its_sources(h5q, libver):
    with h5py.File("sources_of_some_length.h5", "w") as file:
        file.update(short=np.arange(2), long=np.arange(5))
    with h5py.File("a.h5", "w", libver=libver) as file:
        file.update(part0=[1], part1=[2], part2=[3])
        outside = b"sources_of_some_length.h5"
        unlimited_virtual(file, b"woven", [(outside, b"short", 1), (outside, b"long", 0)])
        unlimited_virtual(file, b"numbered", [(b".", b"part%b", 1)])
        unlimited_virtual(file, b"orphan", [(b"absent.h5", b"long", 0)])
    found = h5q.records("$kind=dataset", "a.h5", "--reader", "native")
    with h5py.File("a.h5") as file:
        assert {name: tuple(it["shape"]) for name, it in found.items()} == {it.name: it.shape for it in file.values()}
    assert found["/woven"]["shape"] == [9]


def test_a_virtual_dataset_without_its_source_has_no_values(h5q):
    with h5py.File("source.h5", "w") as source, h5py.File("a.h5", "w") as file:
        source["d"] = [1, 2, 3]
        layout = h5py.VirtualLayout((3,), "i8")
        layout[:] = h5py.VirtualSource(source["d"])
        file.create_virtual_dataset("v", layout, fillvalue=2)
    assert h5q.names("$sum=6", "a.h5") == ["/v"]
    os.remove("source.h5")
    assert "a.h5::/v: the virtual dataset's source source.h5" in h5q("find", "$sum=6", "a.h5", status=2).stderr
