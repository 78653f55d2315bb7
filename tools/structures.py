#!/usr/bin/env python3
"""Write small files that together hold every on-disk structure: structures.py OUT_DIR SEED_DIR

OUT_DIR is h5-backend/tests/files, for the mutation test. SEED_DIR is fuzz/seeds, which gets each object in a file of
its own, since a fuzzer is far quicker on tiny inputs.
"""

import pathlib
import sys

import h5py
import hdf5plugin
import numpy as np


def metadata(file: h5py.File) -> None:
    file["type"] = np.dtype([("x", ">f4"), ("tags", "S3", (2,))])
    data = file.create_dataset("data", data=np.arange(6, dtype="<i2").reshape(2, 3), fillvalue=7)
    file.create_dataset("typed", (2,), dtype=file["type"])
    file["text"] = ["up", "déjà"]
    file["soft"] = h5py.SoftLink("/data")
    file["outside"] = h5py.ExternalLink("other.h5", "/")
    file["loop"] = file["/"]
    data.attrs.update(a1="m/s", half=np.float16(0.1), flag=True, complex=1j, reference=data.ref, empty=h5py.Empty("f4"))
    data.attrs.update(region=data.regionref[:1], opaque=np.void(b"\1\2"), long=np.longdouble(1.5), large=np.zeros(600))
    data.attrs.create("mode", 2, dtype=h5py.enum_dtype({"FAST": 2}, "u1"))
    data.attrs.create("ragged", [np.arange(1), np.arange(2)], dtype=h5py.vlen_dtype("i8"))
    plist, space = h5py.h5p.create(h5py.h5p.DATASET_CREATE), h5py.h5s.create_simple((0,), (h5py.h5s.UNLIMITED,))
    space.select_hyperslab((0,), (h5py.h5s.UNLIMITED,), (2,))
    plist.set_virtual(space, b"absent.h5", b"data", space)
    h5py.h5d.create(file.create_group("virtual").id, b"growing", h5py.h5t.NATIVE_INT8, space, dcpl=plist)
    wide = file.create_group("wide")
    for number in range(60):
        wide[f"link_{number}"] = file["type"]


def chunks(file: h5py.File) -> None:
    data = np.arange(240, dtype="f4").reshape(12, 20) % 7
    filters: dict[str, dict[str, object]] = {
        "gzip": {"compression": "gzip", "shuffle": True, "fletcher32": True},
        "lzf": {"compression": "lzf"},
        "blosclz": hdf5plugin.Blosc("blosclz"),
        "blosc_bits": hdf5plugin.Blosc("lz4", shuffle=2),
        "zstd": hdf5plugin.Zstd(),
        "lz4": hdf5plugin.LZ4(),
        "bitshuffle": hdf5plugin.Bitshuffle(),
        "bzip2": hdf5plugin.BZip2(),
        "blosc2": hdf5plugin.Blosc2("lz4", filters=hdf5plugin.Blosc2.DELTA),
        "szip": {"compression": "szip"},
        "scale_offset": {"scaleoffset": 2},
        "zfp": hdf5plugin.Zfp(accuracy=0.5),
    }
    for name, settings in filters.items():
        file.create_dataset(name, data=data, chunks=(8, 20), **settings)
    file.create_dataset("single", data=data, chunks=data.shape, compression="gzip")
    file.create_dataset("grows", data=np.arange(70, dtype="u1"), chunks=(1,), maxshape=(None,))
    file.create_dataset("grows_twice", data=data[:4, :5], chunks=(3, 2), maxshape=(None, None), compression="gzip")
    file.create_dataset("sparse", (3000,), "i2", chunks=(2,), fillvalue=-1)[2500] = 1
    n_bit(file)
    virtual(file.create_group("virtual"))


def n_bit(file: h5py.File) -> None:
    narrow, record = h5py.h5t.STD_I16BE.copy(), h5py.h5t.create(h5py.h5t.COMPOUND, 8)
    narrow.set_precision(11)
    record.insert(b"pair", 0, h5py.h5t.array_create(narrow, (2,)))
    record.insert(b"tag", 5, h5py.h5t.py_create(np.dtype("S2")))
    plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    plist.set_chunk((3,))
    plist.set_filter(h5py.h5z.FILTER_NBIT)
    dataset = h5py.Dataset(h5py.h5d.create(file.id, b"n_bit", record, h5py.h5s.create_simple((3,)), plist))
    dataset[...] = np.array([((1, -2), b"ab")] * 3, [("pair", "i2", 2), ("tag", "S2")])


def virtual(group: h5py.Group) -> None:
    """Mappings within one file, since the fuzzer opens no other: regular, irregular, overlapping and numbered."""
    group["part0"], group["part1"] = np.arange(6, dtype=">f4"), np.arange(6, dtype="i8").reshape(2, 3)
    plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    space = h5py.h5s.create_simple((4, 6), (h5py.h5s.UNLIMITED, 6))
    space.select_hyperslab((0, 0), (h5py.h5s.UNLIMITED, 3), (3, 2), (2, 1))
    plist.set_virtual(space, b".", b"virtual/part%b", h5py.h5s.create_simple((6,)))
    space.select_hyperslab((0, 1), (1, 1), block=(2, 2))
    space.select_hyperslab((1, 4), (2, 1), op=h5py.h5s.SELECT_OR)
    plist.set_virtual(space, b".", b"virtual/part1", h5py.h5s.create_simple((2, 3)))
    h5py.h5d.create(group.id, b"woven", h5py.h5t.NATIVE_INT16, space, dcpl=plist)


def main() -> None:
    for age, libver in [("old", "earliest"), ("new", "latest")]:
        for writer in (metadata, chunks):
            with h5py.File(pathlib.Path(sys.argv[1], f"{age}_{writer.__name__}.h5"), "w", libver=libver) as file:
                writer(file)
                for name in (name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)):
                    seed = pathlib.Path(sys.argv[2], f"{age}_{writer.__name__}_{name}.h5")
                    if name != "loop":
                        with h5py.File(seed, "w", libver=libver, meta_block_size=1) as small:
                            file.copy(name, small)


if __name__ == "__main__":
    main()
