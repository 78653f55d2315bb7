"""Random virtual datasets read as they do in h5py."""

import json
import os
import resource

import h5py
import hdf5plugin
import numpy as np
import pytest
from h5py import h5d, h5p, h5s, h5t

# No two differ in just their sign and byte order, where libhdf5 swaps the bytes and forgets to clip.
TYPES = ["i1", "u1", ">i2", ">u2", "<i4", "<u4", "<i8", "<f4", ">f8"]
STORAGE = [{}, {"chunks": True}, {"compression": "gzip"}, dict(hdf5plugin.Bitshuffle()), dict(hdf5plugin.Zstd())]
LIBVERS = ["earliest", "v110", "v112", "latest"]


def get(h5q, location, *options, **settings):
    h5q("get", location, "-o", "out.npy", "--force", *options, **settings)
    return np.load("out.npy")


def select_slab(rng, space, operation):
    axes = []
    for length in space.shape:
        start = rng.integers(length)
        block = rng.integers(1, min(3, length - start) + 1)
        stride = block + rng.integers(3)
        axes.append((start, rng.integers(1, (length - start - block) // stride + 2), stride, block))
    space.select_hyperslab(*(tuple(map(int, column)) for column in zip(*axes, strict=True)), op=operation)


def random_target(rng, shape):
    space = h5s.create_simple(shape)
    for number in range(rng.choice([0, 1, 2, 3], p=[0.1, 0.6, 0.2, 0.1])):
        select_slab(rng, space, h5s.SELECT_OR if number else h5s.SELECT_SET)
    return space


def random_source(rng, count):
    """A selection of this many elements, of another shape than the target's."""
    rows = int(rng.choice([it for it in range(1, count + 1) if count % it == 0]))
    counts = (count,) if rng.random() < 0.3 else (rows, count // rows)
    if rng.random() < 0.4:
        return h5s.create_simple(counts)
    starts, steps = (tuple(map(int, rng.integers(low, 3, len(counts)))) for low in (0, 1))
    space = h5s.create_simple(tuple(a + b * c for a, b, c in zip(starts, steps, counts, strict=True)))
    space.select_hyperslab(starts, counts, steps)
    return space


def write_random(rng, path, libver, depth=0, shape=None):
    shape = shape or tuple(map(int, rng.integers(1, 7, rng.integers(1, 4))))
    # libhdf5 skips the type of a virtual dataset in between, so that one has to hold every number.
    dtype = np.dtype("<f8" if depth else rng.choice(TYPES))
    creation = h5p.create(h5p.DATASET_CREATE)
    creation.set_fill_value(np.array(rng.integers(100), dtype))
    with h5py.File(path, "w", libver=(libver, "latest")) as file:
        for number in range(rng.integers(1, 5)):
            target = random_target(rng, shape)
            source = random_source(rng, target.get_select_npoints())
            name = f"{path}.{number}"
            if depth == 0 and rng.random() < 0.2:
                write_random(rng, name, libver, depth + 1, source.shape)
            else:
                data = (rng.normal(size=source.shape) * 10.0 ** rng.integers(1, 6)).astype("f4")
                stored = np.dtype(rng.choice(TYPES))
                data = data if stored.kind == "f" else data.astype("i8")
                with h5py.File(name, "w") as other:
                    other.create_dataset("v", data=data.astype(stored), **rng.choice(STORAGE))
            creation.set_virtual(target, name.encode(), b"v", source)
        h5d.create(file.id, b"v", h5t.py_create(dtype), h5s.create_simple(shape), dcpl=creation)


def one_by_one(path):
    """libhdf5 forgets to fill when mappings overlap, unless it is asked for one element at a time."""
    with h5py.File(path) as file:
        dataset = file["v"]
        return np.array([dataset[index] for index in np.ndindex(dataset.shape)], dataset.dtype).reshape(dataset.shape)


@pytest.mark.parametrize("seed", range(int(os.environ.get("H5Q_SEEDS", 60))))
def test_random_mappings(h5q, seed):
    rng = np.random.default_rng(seed)
    write_random(rng, "a.h5", LIBVERS[seed % 4])
    expected = one_by_one("a.h5")
    np.testing.assert_array_equal(get(h5q, "a.h5::/v", "--reader", "native"), expected, strict=True)
    part = tuple(slice(int(rng.integers(length)), None, int(rng.integers(1, 4))) for length in expected.shape)
    text = ",".join(f"{it.start}::{it.step}" for it in part)
    np.testing.assert_array_equal(get(h5q, "a.h5::/v", "--slice", text), expected[part])
    found = h5q.records("$ndim", "a.h5", "--select", "$min,$max,$sum")["/v"]
    assert [found["$min"], found["$max"]] == pytest.approx([expected.min(), expected.max()])
    assert found["$sum"] == pytest.approx(expected.sum(dtype="f8"))


@pytest.mark.parametrize("seed", range(20))
def test_random_unlimited_mappings(h5q, seed):
    rng = np.random.default_rng(seed)
    axis, block, lanes = seed % 2, int(rng.integers(1, 4)), int(rng.integers(1, 4))

    def along(value, across):
        return (value, across) if axis == 0 else (across, value)

    space = h5s.create_simple(along(0, 3), along(h5s.UNLIMITED, 3))
    creation = h5p.create(h5p.DATASET_CREATE)
    creation.set_fill_value(np.array(-1, "i4"))
    for lane in range(lanes):
        target, source = space.copy(), space.copy()
        target.select_hyperslab(
            along(lane * block, 0), along(h5s.UNLIMITED, 1), along(lanes * block, 1), along(block, 3)
        )
        if rng.random() < 0.5:
            lengths, name, source = [block] * rng.integers(1, 4), f"{lane}%%_%b.h5", h5s.create_simple(along(block, 3))
        else:
            lengths, name = [int(rng.integers(1, 9))], f"{lane}%%_0.h5"
            source.select_hyperslab((0, 0), (1, 1), block=along(h5s.UNLIMITED, 3))
        for number, length in enumerate(lengths):
            with h5py.File(f"{lane}%_{number}.h5", "w") as other:
                other.create_dataset("d", data=rng.integers(100, size=along(length, 3)), maxshape=along(None, 3))
        creation.set_virtual(target, name.encode(), b"d", source)
    with h5py.File("a.h5", "w", libver=(LIBVERS[seed // 2 % 4], "latest")) as file:
        h5d.create(file.id, b"v", h5t.NATIVE_INT32, space, dcpl=creation)
    expected = one_by_one("a.h5")
    np.testing.assert_array_equal(get(h5q, "a.h5::/v", "--reader", "native"), expected, strict=True)
    assert h5q.names(f"$sum={expected.sum()}", "a.h5") == ["/v"]


def stack(sources, dtype, length, **options):
    layout = h5py.VirtualLayout((len(sources) * length,), dtype)
    for number, (path, name) in enumerate(sources):
        layout[number * length : (number + 1) * length] = h5py.VirtualSource(path, name, (length,))
    with h5py.File("a.h5", "a") as file:
        file.create_virtual_dataset("v", layout, **options)


@pytest.mark.parametrize(
    ("stored", "dtype", "expected"),
    [
        (np.array(["déjà", ""], h5py.string_dtype()), h5py.string_dtype(), ["déjà", ""]),
        (np.array([b"abcdef", b"a"]), "S3", ["abc", "a"]),
        (np.array([1e30, np.nan]), "i2", [32767, 0]),
        (np.array([-5, 300]), "u1", [0, 255]),
        (
            np.array([(1.5, 7), (2, 900)], "f4,i8"),
            [("f1", "i1"), ("f0", ">f8")],
            [{"f1": 7, "f0": 1.5}, {"f1": 127, "f0": 2}],
        ),
        (np.array([[1, 2], [400]], object), h5py.vlen_dtype("i1"), [[1, 2], [127]]),
    ],
)
def test_other_types_are_converted(h5q, stored, dtype, expected):
    with h5py.File("s.h5", "w") as file:
        if isinstance(stored[0], list):
            file.create_dataset("d", (2,), h5py.vlen_dtype("i4"))[:] = [np.array(it, "i4") for it in stored]
        else:
            file["d"] = stored
    stack([("s.h5", "d")], dtype, 2)
    assert json.loads(h5q("get", "a.h5::/v", "--format", "json").stdout) == expected


def test_many_sources_need_few_descriptors(h5q):
    for number in range(200):
        with h5py.File(f"{number}.h5", "w") as file:
            file["d"] = [number, 1]
    stack([(f"{number}.h5", "d") for number in range(200)], "i8", 2)
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (40, hard))
    try:
        assert h5q.names("$sum=20100", "a.h5") == ["/v"]
        assert get(h5q, "a.h5::/v").sum() == 20100
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def test_a_covered_source_is_not_needed_and_a_cycle_is_an_error(h5q):
    layout = h5py.VirtualLayout((2,), "i8")
    layout[:] = h5py.VirtualSource("absent.h5", "d", (2,))
    layout[:] = h5py.VirtualSource(".", "d", (2,))
    with h5py.File("a.h5", "w") as file:
        file["d"] = [3, 4]
        file.create_virtual_dataset("covered", layout)
    stack([(".", "v")], "i8", 2)
    assert get(h5q, "a.h5::/covered").tolist() == [3, 4]
    assert "cycle" in h5q("get", "a.h5::/v", status=2).stderr


def test_a_source_that_is_shorter_than_its_mapping_gets_a_warning(h5q):
    with h5py.File("s.h5", "w") as file:
        file.create_dataset("d", data=[1, 2], maxshape=(None,), fillvalue=-7)
    layout = h5py.VirtualLayout((4,), "i8")
    layout[:3] = h5py.VirtualSource("s.h5", "d", (5,))[:3]
    with h5py.File("a.h5", "w") as file:
        file.create_virtual_dataset("v", layout, fillvalue=-1)
    done = h5q("get", "a.h5::/v", "--format", "json")
    assert done.stdout == "[1,2,-7,-1]\n" and "smaller than its mapping" in done.stderr
