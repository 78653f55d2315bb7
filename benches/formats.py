"""Times h5q against each format's own library, on netCDF archives and a virtual dataset: formats.py TARGET_FOLDER

The two take turns, every run counts, and both must print the same. Python's start-up and imports are not timed.
"""

import contextlib
import io
import math
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import h5py
import hdf5plugin
import netCDF4
import numpy as np

ROUNDS = 5
FILES = 2000
VARIABLES = 20
SOURCES = 100
SOURCE_SHAPE = (10, 512, 512)
FILTER = '{"standard_name": "velocity", "units": "m/s"}'


class Case(NamedTuple):
    name: str
    write: Callable[[Path], None]
    arguments: Callable[[Path], list[str]]
    peer: Callable[[Path], None]


def write_archive(file_format: Literal["NETCDF3_CLASSIC", "NETCDF4"], folder: Path) -> None:
    """The files are copies of one, which makes no difference to either reader."""
    first = folder / "0000.nc"
    with netCDF4.Dataset(first, "w", format=file_format) as file:
        file.createDimension("time", None)
        file.createDimension("x", 16)
        for number in range(VARIABLES):
            variable = file.createVariable(f"v{number:02}", "f4", ("time", "x"), fill_value=-999)
            variable.standard_name = "velocity" if number % 4 == 0 else "pressure"
            variable.units = "m/s" if number % 8 == 0 else "Pa"
            variable.long_name = f"variable {number}"
            variable[:4] = number
    for number in range(1, FILES):
        (folder / f"{number:04}.nc").write_bytes(first.read_bytes())


def find_with_netcdf4(folder: Path) -> None:
    for path in sorted(folder.glob("*.nc")):
        with netCDF4.Dataset(path) as file:
            for name, variable in file.variables.items():
                if getattr(variable, "standard_name", None) == "velocity" and getattr(variable, "units", None) == "m/s":
                    print(f"{path}::/{name}")


def write_virtual(folder: Path) -> None:
    """Photon counts, a frame to a chunk, as a detector writes them."""
    rng = np.random.default_rng(0)
    frames, *frame_shape = SOURCE_SHAPE
    layout = h5py.VirtualLayout((SOURCES * frames, *frame_shape), "u4")
    for number in range(SOURCES):
        with h5py.File(folder / f"data{number}.h5", "w") as file:
            counts = rng.poisson(2, SOURCE_SHAPE).astype("u4")
            file.create_dataset("data", data=counts, chunks=(1, *frame_shape), **hdf5plugin.Bitshuffle(cname="lz4"))
        layout[number * frames : (number + 1) * frames] = h5py.VirtualSource(f"data{number}.h5", "data", SOURCE_SHAPE)
    with h5py.File(folder / "master.h5", "w") as file:
        file.create_virtual_dataset("data", layout)


def sum_with_h5py(folder: Path) -> None:
    frames = SOURCE_SHAPE[0]
    with h5py.File(folder / "master.h5") as file:
        data = file["data"]
        print(sum(int(data[start : start + frames].sum()) for start in range(0, len(data), frames)))


CASES = [
    Case(
        "netCDF-3",
        partial(write_archive, "NETCDF3_CLASSIC"),
        lambda folder: ["find", FILTER, str(folder)],
        find_with_netcdf4,
    ),
    Case(
        "netCDF-4",
        partial(write_archive, "NETCDF4"),
        lambda folder: ["find", FILTER, str(folder), "--logical"],
        find_with_netcdf4,
    ),
    Case("virtual", write_virtual, lambda folder: ["distinct", "$sum", f"{folder}/master.h5"], sum_with_h5py),
]


def written(case: Case, target: Path) -> Path:
    folder = target / "workloads" / case.name
    if not folder.exists():
        draft = folder.with_suffix(".draft")
        draft.mkdir(parents=True, exist_ok=True)
        case.write(draft)
        draft.rename(folder)
    return folder


def one_round(case: Case, target: Path, folder: Path) -> tuple[float, float]:
    """The seconds that h5q takes, and those of its peer."""
    start = time.perf_counter()
    own = subprocess.run([target / "release/h5q", *case.arguments(folder)], capture_output=True, text=True, check=True)
    middle = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        case.peer(folder)
    end = time.perf_counter()
    if own.stdout != printed.getvalue():
        sys.exit(f"{case.name}: h5q and its peer give different answers")
    return middle - start, end - middle


def main() -> None:
    target = Path(sys.argv[1])
    print("| workload | h5q, ms | peer, ms | lowest ratio |\n| --- | ---: | ---: | ---: |")
    for case in CASES:
        folder = written(case, target)
        rounds = [one_round(case, target, folder) for _ in range(ROUNDS)]
        own, peer = (statistics.median(seconds) * 1000 for seconds in zip(*rounds, strict=True))
        lowest = math.floor(10 * min(peer / own for own, peer in rounds)) / 10
        print(f"| {case.name} | {own:,.0f} | {peer:,.0f} | {lowest}x |", flush=True)


if __name__ == "__main__":
    main()
