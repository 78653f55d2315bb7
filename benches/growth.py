"""How time and memory grow with the input: growth.py TARGET_FOLDER"""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
from compare import H5Q_QUERIES, write_workloads
from measure import Measured, measure


def links(file: h5py.File, scale: int) -> None:
    for number in range(100_000 * scale):
        h5py.h5g.create(file.id, b"group%d" % number)


def attributes(file: h5py.File, scale: int) -> None:
    file.attrs.update({f"attribute{number}": number for number in range(10_000 * scale)})


def large(file: h5py.File, scale: int) -> None:
    """A dataset of 0.4 GB for each step of the scale, from one compressed chunk written over and over."""
    dataset = file.create_dataset("signal", (100 * scale * 2**20,), "f4", chunks=(2**20,), compression="gzip")
    dataset[: 2**20] = np.arange(2**20) % 1000
    _, chunk = dataset.id.read_direct_chunk((0,))
    for number in range(1, 100 * scale):
        dataset.id.write_direct_chunk((number * 2**20,), chunk)


def written(folder: Path, writer: Callable[[h5py.File, int], None], libver: str, scale: int) -> Path:
    path = folder / f"{writer.__name__}-{libver}.h5"
    if not path.exists():
        with h5py.File(path.with_suffix(".part"), "w", libver=libver) as file:
            writer(file, scale)
        path.with_suffix(".part").rename(path)
    return path


def main() -> None:
    target, rows = Path(sys.argv[1]), dict[str, list[Measured]]()
    for scale in (1, 10):
        folder = write_workloads(target, scale, ["tree", "archive", "dense", "values"])
        cases = {folder / name: H5Q_QUERIES["equality"] for name in ("tree.h5", "archive", "dense.h5")}
        cases |= {
            path: H5Q_QUERIES["statistic"] for path in (folder / "values.h5", written(folder, large, "latest", scale))
        }
        cases |= {written(folder, links, libver, scale): ["find", "{}", "-c"] for libver in ("earliest", "latest")}
        cases[written(folder, attributes, "latest", scale)] = H5Q_QUERIES["jsonl"]
        for path, query in cases.items():
            command = [str(target / "release/h5q"), *query, str(path), "--no-plugins"]
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            rows.setdefault(path.stem, []).append(measure(command, target / "bench-output"))
    print("| input | ms | ms at 10x | time per item | MB | MB at 10x |\n| --- |" + " ---: |" * 5)
    for name, both in rows.items():
        (small, small_memory), (big, big_memory) = both
        times = f"{small * 1e3:,.0f} | {big * 1e3:,.0f} | {big / small / 10:.2f}x"
        print(f"| {name} | {times} | {small_memory:.0f} | {big_memory:.0f} |")


if __name__ == "__main__":
    main()
