"""One of the benchmark's queries as a Python user writes it: python_peers.py PEER QUERY FILE..."""

import importlib
import json
import multiprocessing
import re
import sys
import time
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np

EQUALITY = {"standard_name": "velocity", "units": "m/s"}
PATTERN = "run1.*/velocity_1$"
#: The peers know no units, so they are told which spellings the workload has.
SPEEDS = ["m/s", "km/h", "m s-1"]
FILTERS: dict[str, Any] = {
    "equality": EQUALITY,
    "find-one": EQUALITY,
    "regex": {"$name": {"$regex": PATTERN}},
    "plugin": {"units": {"$in": SPEEDS}},
    "statistic": {"$gt": {"$mean": 31.5}},
}


def with_h5py(query: str, path: str, content: Any = None) -> list[str]:
    def at_night(obj: Any) -> bool:
        return obj.name != "/" and (obj.parent.attrs.get("operator") == "night shift" or at_night(obj.parent))

    def as_json(obj: Any) -> str:
        record = {"file": path, "name": obj.name, "attrs": dict(obj.attrs)}
        if isinstance(obj, h5py.Dataset):
            record |= {"shape": obj.shape, "dtype": obj.dtype.name}
        return json.dumps(record, default=lambda value: value.decode() if isinstance(value, bytes) else value.tolist())

    tests: dict[str, Callable[[Any], object]] = {
        "equality": lambda obj: all(obj.attrs.get(key) == value for key, value in EQUALITY.items()),
        "has-units": lambda obj: "units" in obj.attrs,
        "relative": lambda obj: obj.attrs.get("units") == "m/s" and at_night(obj),
        "plugin": lambda obj: obj.attrs.get("units") in SPEEDS,
        "statistic": lambda obj: obj[()].mean() > 31.5,
    }
    lines: list[str] = []
    with h5py.File(content or path) as file:
        if query == "regex":
            file.visit(lambda name: lines.append(f"{path}::/{name}") if re.search(PATTERN, name) else None)
        elif query == "find-one":
            lines.append(file.visititems(lambda name, obj: f"{path}::/{name}" if tests["equality"](obj) else None))
        elif query == "jsonl":
            lines.append(as_json(file))
            file.visititems(lambda _, obj: lines.append(as_json(obj)))
        else:
            file.visititems(lambda name, obj: lines.append(f"{path}::/{name}") if tests[query](obj) else None)
    return lines


def below_group(query: str, path: str, group_name: str) -> list[str]:
    """h5py's low-level calls open no object, and read an attribute into one buffer."""
    group = h5py.h5o.open(h5py.h5f.open(path.encode(), h5py.h5f.ACC_RDONLY), group_name.encode())
    text = np.empty((), h5py.string_dtype())
    text_type = h5py.h5t.py_create(text.dtype)
    wanted = (
        {b"units": None} if query == "has-units" else {key.encode(): value.encode() for key, value in EQUALITY.items()}
    )
    lines = []

    def has(name: bytes, key: bytes, value: bytes | None) -> bool:
        exists: bool = h5py.h5a.exists(group, key, obj_name=name)
        if not exists or value is None:
            return exists
        h5py.h5a.open(group, key, obj_name=name).read(text, mtype=text_type)
        return bool(text[()] == value)

    def visit(name: bytes) -> None:
        if all(has(name, key, value) for key, value in wanted.items()):
            lines.append(f"{path}::{group_name}{name.decode(errors='replace')}")

    h5py.h5o.visit(group, visit)
    return lines


def with_tuned_h5py(query: str, files: list[str]) -> list[str]:
    """One process for each core, over the files or else over the top groups of the one file."""
    shares = [(query, path, "/") for path in files]
    if len(files) == 1 and query != "has-units":
        with h5py.File(files[0]) as file:
            shares = [(query, files[0], f"/{name}/") for name in file]
    with multiprocessing.get_context("fork").Pool() as pool:
        return [line for lines in pool.starmap(below_group, shares) for line in lines]


def with_s3fs(s3fs: Any, query: str, url: str) -> list[str]:
    """The endpoint comes from the environment. Anonymous access keeps botocore from looking for keys."""
    store = s3fs.S3FileSystem(anon=True)
    lines = []
    for key in store.find(url) if url.endswith("/") else [url.removeprefix("s3://")]:
        with store.open(key) as content:
            lines += with_h5py(query, f"s3://{key}", content)
    return lines


def with_duckdb(duckdb: Any, index: str) -> list[str]:
    def having(name: str, text: str) -> str:
        return f"(SELECT file_id, object FROM '{index}/attributes/*.parquet' WHERE name = '{name}' AND text = '{text}')"

    query = f"""
        SELECT file FROM '{index}/manifest.parquet' JOIN '{index}/files/*.parquet' USING (file_id)
        JOIN {having("source_id", "model-007")} USING (file_id)
        JOIN {having("variable_id", "tas")} USING (file_id, object)
    """
    return [f"{file}::/" for (file,) in duckdb.sql(query).fetchall()]


def with_find(module: Any, query: str, files: list[str]) -> list[str]:
    results = [module.find_one(files, EQUALITY)] if query == "find-one" else module.find(files, FILTERS[query])
    return [f"{result.filename}::{result.name}" for result in results]


def with_netcdf4(netcdf4: Any, files: list[str]) -> list[str]:
    lines = []
    for path in files:
        with netcdf4.Dataset(path) as file:
            for name, variable in file.variables.items():
                if all(getattr(variable, key, None) == value for key, value in EQUALITY.items()):
                    lines.append(f"{path}::/{name}")
    return lines


def with_zarr(zarr: Any, query: str, stores: list[str]) -> list[str]:
    if query == "mean":
        return [str(zarr.open_array(stores[0], mode="r")[...].mean(dtype="f8"))]
    return [
        f"{store}::/{name}"
        for store in stores
        for name, array in zarr.open_group(store, mode="r").arrays()
        if all(array.attrs.get(key) == value for key, value in EQUALITY.items())
    ]


def with_whosmat(scipy_io: Any, files: list[str]) -> list[str]:
    return [f"{path}::/{name}" for path in files for name, _, kind in scipy_io.whosmat(path) if kind == "single"]


def sum_of_frames(path: str) -> list[str]:
    """Ten frames at a time, which is one source of the virtual dataset."""
    with h5py.File(path) as file:
        data = file["data"]
        return [str(sum(int(data[start : start + 10].sum()) for start in range(0, len(data), 10)))]


def main() -> None:
    peer, query, *files = sys.argv[1:]
    files = [file for name in files for file in (listed(name[1:]) if name.startswith("@") else [name])]
    modules = {"tuned": "h5py", "h5q.find": "h5q", "h5rdmtoolbox": "h5rdmtoolbox.database", "DuckDB": "duckdb"}
    module = importlib.import_module(modules.get(peer, peer))
    searches = {
        "h5py": lambda: [line for path in files for line in with_h5py(query, path)],
        "tuned": lambda: with_tuned_h5py(query, files),
        "s3fs": lambda: with_s3fs(module, query, files[0]),
        "DuckDB": lambda: with_duckdb(module, files[0]),
        "netCDF4": lambda: with_netcdf4(module, files),
        "zarr": lambda: with_zarr(module, query, files),
        "scipy.io": lambda: with_whosmat(module, files),
        "hdf5plugin": lambda: sum_of_frames(files[0]),
    }
    started = time.perf_counter()
    lines = searches.get(peer, lambda: with_find(module, query, files))()
    print("seconds", time.perf_counter() - started, file=sys.stderr)
    sys.stdout.writelines(f"{line}\n" for line in lines)


def listed(list_file: str) -> list[str]:
    with open(list_file) as names:
        return names.read().splitlines()


if __name__ == "__main__":
    main()
