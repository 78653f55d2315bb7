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
    }
    for name, settings in filters.items():
        file.create_dataset(name, data=data, chunks=(8, 20), **settings)
    file.create_dataset("single", data=data, chunks=data.shape, compression="gzip")
    file.create_dataset("grows", data=np.arange(70, dtype="u1"), chunks=(1,), maxshape=(None,))
    file.create_dataset("grows_twice", data=data[:4, :5], chunks=(3, 2), maxshape=(None, None), compression="gzip")
    file.create_dataset("sparse", (3000,), "i2", chunks=(2,), fillvalue=-1)[2500] = 1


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
