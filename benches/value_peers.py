"""A question about values as a Python user writes it: value_peers.py QUESTION FILE [--all-cores]"""

import multiprocessing
import os
import pathlib
import sys
import time
from collections.abc import Callable
from typing import Any

import h5py
import hdf5plugin  # noqa: F401 (it registers the filters)
import netCDF4
import numpy as np
import polars
import pyarrow
import pyarrow.parquet
import tables

#: One of several equal shares of the work, and their number.
Share = tuple[int, int]


def part(length: int, share: Share) -> slice:
    return slice(length * share[0] // share[1], length * (share[0] + 1) // share[1])


def read(path: str, share: Share) -> Any:
    with h5py.File(path) as file:
        return file["x"][part(len(file["x"]), share)]


def sum_and_count(path: str, share: Share) -> Any:
    if path.endswith(".nc"):
        with netCDF4.Dataset(path) as file:
            field = file["field"][part(len(file["field"]), share)]
        return field.sum(), field.count()
    values = read(path, share)
    return values.sum(dtype="f8"), values.size


def any_event(path: str, share: Share) -> Any:
    events = read(path, share)
    return ((events["e"] > 100) & (events["q"] == 1)).any()


def sum_of_scalars(path: str, share: Share) -> Any:
    with h5py.File(path) as file:
        return sum(file[name][()] for name in list(file)[part(len(file), share)])


def table_rows(path: str, share: Share) -> dict[str, Any]:
    with tables.open_file(path) as file:
        rows = part(len(file.root.x), share)
        events = file.root.x.read_where("(e > 4) & (q == 1)", start=rows.start, stop=rows.stop)
    return {name: np.ascontiguousarray(events[name]) for name in events.dtype.names}


def all_rows(path: str, share: Share) -> dict[str, Any]:
    events = read(path, share)
    return {name: np.ascontiguousarray(events[name]) for name in events.dtype.names}


def granule_rows(folder: str, share: Share) -> dict[str, Any]:
    parts: dict[str, list[Any]] = {"shot": [], "lat": [], "height": []}
    paths = sorted(pathlib.Path(folder).iterdir())
    for path in paths[part(len(paths), share)]:
        with h5py.File(path) as file:
            for beam in file.values():
                latitudes = beam["lat"][()]
                chosen = (latitudes > 10) & (latitudes < 12) & (beam["flag"][()] == 1)
                for name, found in parts.items():
                    found.append((latitudes if name == "lat" else beam[name][()])[chosen])
    return {name: np.concatenate(found) for name, found in parts.items()}


def grid_rows(path: str, share: Share) -> dict[str, Any]:
    """A user who knows the file reads only the last quarter of the time steps."""
    with netCDF4.Dataset(path) as file:
        first = len(file["time"]) * 3 // 4
        steps = part(len(file["time"]) - first, share)
        field = file["field"][first + steps.start : first + steps.stop]
    times, ys, xs = np.nonzero(~field.mask & (np.arange(512) < 8))
    return {
        "time": times + float(first + steps.start),
        "y": ys * 1.0,
        "x": xs * 1.0,
        "value": field.data[times, ys, xs],
    }


def as_parquet(parts: list[dict[str, Any]]) -> int:
    table = pyarrow.concat_tables(map(pyarrow.table, parts))
    pyarrow.parquet.write_table(table, os.environ["BENCH_OUTPUT"], compression="zstd")
    return len(table)


def as_csv(parts: list[dict[str, Any]]) -> int:
    polars.concat(map(polars.DataFrame, parts)).write_csv(os.devnull)
    return 0


def as_npy(parts: list[Any]) -> int:
    array = parts[0] if len(parts) == 1 else np.concatenate(parts)
    with open(os.environ["BENCH_OUTPUT"], "wb") as out:
        np.save(out, array)
    return int(array.size)


#: What each share computes, and what is made of all the shares' results.
QUESTIONS: dict[str, tuple[Callable[[str, Share], Any], Callable[[list[Any]], Any]]] = {
    "mean": (sum_and_count, lambda parts: np.divide(*np.sum(parts, axis=0))),
    "max of e": (lambda path, share: read(path, share)["e"].max(), max),
    "any event": (any_event, any),
    "any frame": (lambda path, share: any(frame.max() > 250 for frame in read(path, share)), any),
    "scalars": (sum_of_scalars, sum),
    "csv": (all_rows, as_csv),
    "npy": (read, as_npy),
    "step": (read, lambda parts: np.diff(*parts).max()),
    "median": (read, lambda parts: np.median(*parts)),
    "table rows": (table_rows, as_parquet),
    "all rows": (all_rows, as_parquet),
    "granule rows": (granule_rows, as_parquet),
    "grid rows": (grid_rows, as_parquet),
}


def compute(question: str, path: str, share: Share) -> Any:
    return QUESTIONS[question][0](path, share)


def main() -> None:
    question, path, *options = sys.argv[1:]
    started = time.perf_counter()
    if options:
        cores = os.cpu_count() or 1
        with multiprocessing.get_context("fork").Pool(cores) as pool:
            parts = pool.starmap(compute, [(question, path, (core, cores)) for core in range(cores)])
    else:
        parts = [compute(question, path, (0, 1))]
    answer = float(QUESTIONS[question][1](parts))
    print("seconds", time.perf_counter() - started, file=sys.stderr)
    print(answer)


if __name__ == "__main__":
    main()
