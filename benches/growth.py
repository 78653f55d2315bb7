"""How time and memory grow with the input: python -m benches.growth TARGET_FOLDER"""

import sys
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np

from benches.measure import Contender, take_turns
from benches.suites import QUERIES, Bench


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


def commands(target: Path, scale: int) -> dict[str, list[object]]:
    bench = Bench(target, scale)
    cases = {bench.workload(name): QUERIES["equality"] for name in ("tree.h5", "archive", "dense.h5")}
    for path in (bench.workload("values.h5"), written(bench.folder, large, "latest", scale)):
        cases[path] = QUERIES["statistic"]
    cases |= {written(bench.folder, links, libver, scale): ["find", "{}", "-c"] for libver in ("earliest", "latest")}
    cases[written(bench.folder, attributes, "latest", scale)] = QUERIES["jsonl"]
    return {path.stem: [bench.program, *query, path, "--no-plugins"] for path, query in cases.items()}


def main() -> None:
    target = Path(sys.argv[1])
    sizes = {"small": commands(target, 1), "big": commands(target, 10)}
    print("| input | ms | ms at 10x | time per item | MB | MB at 10x |\n| --- |" + " ---: |" * 5)
    for name in sizes["small"]:
        contenders = [Contender(size, by_name[name], compared="nothing") for size, by_name in sizes.items()]
        small, big = take_turns(contenders, 5, target / "bench-output").values()
        times = f"{small.median * 1e3:,.0f} | {big.median * 1e3:,.0f} | {big.median / small.median / 10:.2f}x"
        print(f"| {name} | {times} | {small.megabytes:.0f} | {big.megabytes:.0f} |")


if __name__ == "__main__":
    main()
