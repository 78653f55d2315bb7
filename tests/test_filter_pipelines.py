"""Random filter pipelines read as they do in h5py, with no help from libhdf5."""

import json
import os

import h5py
import hdf5plugin
import numpy as np
import pytest
from h5py import h5d, h5p, h5s, h5t, h5z

SEEDS = range(int(os.environ.get("H5Q_SEEDS", 40)))
TYPES = ["i1", "u1", "<i2", ">u2", ">i4", "<u4", "<i8", ">u8", "<f4", ">f4", "<f8", ">f8"]


def random_data(rng, dtype):
    shape = tuple(map(int, rng.integers(1, [3000, 70, 18, 9][rank := rng.integers(4)], rank + 1)))
    smooth = rng.normal(size=shape).cumsum(-1) * 10.0 ** rng.integers(-1, 4)
    data = rng.choice([smooth, smooth * (smooth > 0), np.full(shape, rng.integers(3))], p=[0.6, 0.3, 0.1])
    return data.astype(dtype) if np.dtype(dtype).kind == "f" else data.astype("i8").astype(dtype)


def random_chunks(rng, shape):
    return tuple(int(rng.integers((length + 1) // 2, length + 1)) for length in shape)


def compressor(rng):
    return rng.choice([{}, {"compression": "gzip"}, dict(hdf5plugin.BZip2()), dict(hdf5plugin.Zstd())])


def szip(rng):
    options = (str(rng.choice(["ec", "nn"])), int(rng.choice([2, 8, 10, 16, 32])))
    return rng.choice(TYPES), {"compression": "szip", "compression_opts": options, "shuffle": rng.random() < 0.3}


def scale_offset(rng):
    dtype = np.dtype(rng.choice(TYPES))
    setting = rng.integers(5) if dtype.kind == "f" else rng.choice([0, 0, 5, 8 * dtype.itemsize])
    return dtype, {"scaleoffset": int(setting), "fillvalue": rng.choice([None, 0, 2]), **compressor(rng)}


def bzip2(rng):
    extras = {"shuffle": rng.random() < 0.5, "fletcher32": rng.random() < 0.5}
    return rng.choice(TYPES), {**hdf5plugin.BZip2(int(rng.integers(1, 10))), **extras}


def blosc2(rng):
    codec = str(rng.choice(["blosclz", "lz4", "lz4hc", "zlib", "zstd"]))
    return rng.choice(TYPES), dict(hdf5plugin.Blosc2(codec, int(rng.integers(10)), int(rng.integers(4))))


def zfp(rng):
    dtype = rng.choice(["<i4", "<i8", "<f4", "<f8"])
    modes = [{"reversible": True}, {"rate": 6.5}, {"precision": 20}, {"accuracy": 0.01}, {}]
    return dtype, dict(hdf5plugin.Zfp(**rng.choice(modes if "f" in dtype else modes[:3])))


def assert_same(h5q, expected):
    h5q("get", "a.h5::/d", "-o", "out.npy", "--force", "--reader", "native")
    np.testing.assert_array_equal(np.load("out.npy"), expected, strict=True)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("pipeline", [szip, scale_offset, bzip2, blosc2, zfp])
def test_random_pipelines(h5q, pipeline, seed):
    rng = np.random.default_rng(seed)
    dtype, settings = pipeline(rng)
    data = random_data(rng, dtype)
    # szip and zfp refuse tiny chunks.
    while data.size < 512:
        data = random_data(rng, dtype)
    with h5py.File("a.h5", "w", libver=["earliest", "latest"][seed % 2]) as file:
        file.create_dataset("d", data=data, chunks=random_chunks(rng, data.shape), **settings)
    with h5py.File("a.h5") as file:
        assert_same(h5q, file["d"][...])


@pytest.mark.parametrize("shape", [(1 << 20,), (700, 900), (50, 130, 170)])
@pytest.mark.parametrize("transform", range(4))
def test_blosc2_chunks_of_many_blocks(h5q, shape, transform):
    data = np.random.default_rng(1).integers(9, size=shape).cumsum(0).astype("<i4")
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("d", data=data, chunks=shape, **hdf5plugin.Blosc2("lz4", 5, transform))
    assert_same(h5q, data)


def narrow_integer(rng):
    integer = h5t.py_create(np.dtype(rng.choice(TYPES[:8]))).copy()
    bits = 8 * integer.get_size()
    integer.set_precision(int(rng.integers(bits // 2 + 1, bits + 1)))
    integer.set_offset(int(rng.integers(bits - integer.get_precision() + 1)))
    return integer


def narrow_record(rng):
    members = [narrow_integer(rng), h5t.array_create(narrow_integer(rng), (2,)), h5t.py_create(np.dtype("S3"))]
    record = h5t.create(h5t.COMPOUND, 40)
    for name, offset, member in zip((b"n", b"pair", b"text"), (1, 10, 30), members, strict=True):
        record.insert(name, offset, member)
    return record


@pytest.mark.parametrize("seed", SEEDS)
def test_n_bit(h5q, seed):
    rng = np.random.default_rng(seed)
    creation = h5p.create(h5p.DATASET_CREATE)
    creation.set_chunk((7,))
    creation.set_filter(h5z.FILTER_NBIT)
    numbers = rng.integers(-(2**40), 2**40, 20) >> rng.integers(40, size=20)
    with h5py.File("a.h5", "w") as file:
        stored = narrow_record(rng) if seed % 2 else narrow_integer(rng)
        dataset = h5py.Dataset(h5d.create(file.id, b"d", stored, h5s.create_simple((20,)), creation))
        records = [(it, (-it, 1), b"ab") for it in numbers]
        dataset[...] = np.array(records, [("n", "i8"), ("pair", "i8", 2), ("text", "S3")]) if seed % 2 else numbers
    with h5py.File("a.h5") as file:
        expected = file["d"][...].tolist()
    if seed % 2:
        expected = [{"n": n, "pair": pair.tolist(), "text": text.decode()} for n, pair, text in expected]
    assert json.loads(h5q("get", "a.h5::/d", "--format", "json", "--reader", "native").stdout) == expected


def test_external_storage_in_several_files(h5q):
    data = np.arange(600, dtype="<i2").reshape(20, 30)
    segments = [("one.bin", 5, 101), ("two.bin", 0, 700), ("one.bin", 200, h5py.h5f.UNLIMITED)]
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("d", data=data, external=segments)
    assert_same(h5q, data)
    os.truncate("two.bin", 699)
    assert h5q("get", "a.h5::/d", "--slice", "19,::10", "--format", "json").stdout == "[570,580,590]\n"
    assert "two.bin: the file is too short" in h5q("get", "a.h5::/d", status=2).stderr
