"""One of compare.py's queries as a Python user writes it: python_peers.py PEER QUERY FILE..."""

import json
import re
import sys
import time
from collections.abc import Callable
from typing import Any

import h5py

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


def with_h5py(query: str, path: str) -> list[str]:
    def at_night(obj: Any) -> bool:
        return obj.name != "/" and (obj.parent.attrs.get("operator") == "night shift" or at_night(obj.parent))

    def as_json(obj: Any) -> str:
        record = {"file": path, "name": obj.name, "attrs": dict(obj.attrs)}
        if isinstance(obj, h5py.Dataset):
            record |= {"shape": obj.shape, "dtype": obj.dtype.name}
        return json.dumps(record, default=lambda value: value.decode() if isinstance(value, bytes) else value.tolist())

    tests: dict[str, Callable[[Any], object]] = {
        "equality": lambda obj: all(obj.attrs.get(key) == value for key, value in EQUALITY.items()),
        "relative": lambda obj: obj.attrs.get("units") == "m/s" and at_night(obj),
        "plugin": lambda obj: obj.attrs.get("units") in SPEEDS,
        "statistic": lambda obj: obj[()].mean() > 31.5,
    }
    lines: list[str] = []
    with h5py.File(path) as file:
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


def main() -> None:
    peer, query, *files = sys.argv[1:]
    if peer != "h5py":
        module = __import__("h5q" if peer == "h5q.find" else "h5rdmtoolbox.database", fromlist=["find"])
    started = time.perf_counter()
    if peer == "h5py":
        lines = [line for path in files for line in with_h5py(query, path)]
    else:
        results = [module.find_one(files, EQUALITY)] if query == "find-one" else module.find(files, FILTERS[query])
        lines = [f"{result.filename}::{result.name}" for result in results]
    print("seconds", time.perf_counter() - started, file=sys.stderr)
    print(*lines, sep="\n")


if __name__ == "__main__":
    main()
