"""Write the benchmark's values and tables, 1.5 GB at scale 1: python -m tools.value_workloads OUT_DIR [SCALE]"""

import os
import sys
from typing import Any

import h5py
import hdf5plugin
import netCDF4
import numpy as np

CODECS: dict[str, dict[str, Any]] = {
    "plain": {},
    "gzip": {"compression": "gzip", "compression_opts": 1, "shuffle": True},
    "lzf": {"compression": "lzf", "shuffle": True},
    "zstd": {"shuffle": True, **hdf5plugin.Zstd()},
    "blosc-lz4": {**hdf5plugin.Blosc("lz4")},
    "blosc-zstd": {**hdf5plugin.Blosc("zstd", 3)},
    "bitshuffle": {**hdf5plugin.Bitshuffle()},
    "bzip2": {**hdf5plugin.BZip2()},
    "szip": {"compression": "szip"},
}


def write_arrays(signal: Any, random: np.random.Generator, scale: float) -> None:
    for name, options in CODECS.items():
        with h5py.File(f"{name}.h5", "w") as file:
            file.create_dataset("x", data=signal, chunks=(2**18,), **options).attrs["units"] = "K"
    with h5py.File("small-chunks.h5", "w") as file:
        file.create_dataset("x", data=signal, chunks=(256,), **CODECS["gzip"])
    with h5py.File("times.h5", "w") as file:
        file.create_dataset("x", data=np.arange(len(signal) // 2, dtype="f8")).attrs["units"] = (
            "seconds since 2000-01-01"
        )
    with h5py.File("series.h5", "w") as file:
        steps = len(signal) // (90 * 180) * 7 // 10
        grid = signal[: steps * 90 * 180].reshape(steps, 90, 180)
        file.create_dataset("x", data=grid, chunks=(steps, 10, 10), compression="gzip", compression_opts=1)
    with h5py.File("flags.h5", "w") as file:
        file["x"] = signal > 0
    with h5py.File("ragged.h5", "w") as file:
        frames, frame = (
            file.create_dataset("x", (round(2000 * scale),), h5py.vlen_dtype("u1")),
            random.integers(0, 200, 31_000, "u1"),
        )
        for number in range(len(frames)):
            frames[number] = frame[: 30_000 + number % 100]
    with h5py.File("scalars.h5", "w") as file:
        file.update({f"v{number}": float(number) for number in range(round(8000 * scale))})


def write_grids(signal: Any, random: np.random.Generator) -> None:
    for name, is_compressed in {"packed": False, "grid": True}.items():
        with netCDF4.Dataset(f"{name}.nc", "w") as file:
            for axis, length in {"time": len(signal) // 512**2, "y": 512, "x": 512}.items():
                file.createDimension(axis, length)
                file.createVariable(axis, "f8", axis)[:] = np.arange(length)
            field = file.createVariable(
                "field",
                "i2",
                ("time", "y", "x"),
                fill_value=-32767,
                chunksizes=(1, 512, 512),
                zlib=is_compressed,
                complevel=1,
            )
            field.setncatts({"scale_factor": 0.03125, "add_offset": 10.0})
            field[:] = np.ma.masked_array(signal.clip(-900, 900), random.random(len(signal)) < 0.1).reshape(field.shape)


def write_tables(random: np.random.Generator, scale: float) -> None:
    rows = round(8_000_000 * scale)
    events = np.zeros(rows, [("id", "u8"), ("t", "f8"), ("e", "f4"), ("q", "u1"), ("x", "f4"), ("y", "f4")])
    events["id"], events["t"] = np.arange(rows), np.arange(rows) / 100
    events["e"], events["q"] = random.exponential(1, rows), random.integers(0, 4, rows)
    events["x"], events["y"] = random.random(rows), random.random(rows)
    with h5py.File("table.h5", "w") as file:
        file.create_dataset("x", data=events, chunks=(2**14,))
    os.makedirs("granules", exist_ok=True)
    for granule in range(round(100 * scale)):
        with h5py.File(f"granules/{granule:04}.h5", "w") as file:
            for number in range(4):
                beam = file.create_group(f"BEAM{number}")
                beam.attrs["kind"] = "beam"
                columns = {
                    "lat": np.linspace(-50, 50, 50_000) + random.normal(0, 1),
                    "flag": random.integers(0, 2, 50_000, "u1"),
                    "shot": np.arange(50_000, dtype="u8") + np.uint64(2**60),
                    "height": random.normal(20, 5, 50_000).round(2).astype("f4"),
                }
                for name, column in columns.items():
                    beam.create_dataset(name, data=column, chunks=(10_000,), compression="gzip", shuffle=True)


def main() -> None:
    os.makedirs(sys.argv[1], exist_ok=True)
    os.chdir(sys.argv[1])
    scale = float(sys.argv[2]) if sys.argv[2:] else 1
    random = np.random.default_rng(1)
    length = max(round(128 * scale), 4) * 2**18
    # A drifting signal with noise, to two decimals, compresses about as well as measurements do.
    signal = (np.cumsum(random.normal(0, 0.05, length)) + random.normal(0, 1, length)).round(2).astype("f4")
    write_arrays(signal, random, scale)
    write_grids(signal, random)
    write_tables(random, scale)


if __name__ == "__main__":
    main()
