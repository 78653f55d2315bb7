"""Hold h5q's dataset values against NumPy's: python -m tools.compare_values PATH/TO/h5q FOLDER [h5q options]

For each numeric dataset that h5py reads without filter plugins, the raw minimum, maximum and mean must agree,
and `h5q get -o x.npy` must load equal to h5py's array. A virtual dataset whose source is absent fails on purpose.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tools.compare_h5py import objects


def arrays(path: Path) -> Iterator[tuple[str, Any]]:
    with h5py.File(path, "r", locking=False) as file:
        for name, obj in objects(file):
            try:
                if isinstance(obj, h5py.Dataset) and obj.shape is not None and obj.dtype.kind in "biuf":
                    yield name, np.asarray(obj[()])
            except (OSError, TypeError, ValueError):
                continue


def statistics_agree(array: Any, record: dict[str, Any]) -> bool:
    numbers = array[~np.isnan(array)]
    given: list[Any] = [record.get(key) for key in ("$min", "$max", "$mean")]
    if not numbers.size or None in given:
        return not numbers.size and given == [None] * 3
    low, high, mean = (float(number["$numberDouble"]) if isinstance(number, dict) else number for number in given)
    numbers = numbers.astype("f8") if numbers.itemsize > 8 else numbers
    extremes_agree = np.array([low, high], numbers.dtype).tolist() == [numbers.min(), numbers.max()]
    slack = 1e-12 * max(abs(low), abs(high))
    return extremes_agree and bool(np.isclose(mean, numbers.mean(dtype="f8"), 1e-9, min(slack, 1e300), equal_nan=True))


def differences(binary: str, path: Path, options: list[str], scratch: Path) -> Iterator[str | None]:
    command = [
        binary,
        "find",
        "$kind=dataset",
        str(path),
        "--raw",
        "--format=jsonl",
        "--select=$min,$max,$mean",
        *options,
    ]
    lines = subprocess.run(command, capture_output=True, check=False).stdout.splitlines()
    records = {record["name"]: record for record in map(json.loads, lines)}
    for name, array in arrays(path):
        command = [binary, "get", f"{path}::{name}", "-o", str(scratch), "--force", *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            yield done.stderr.strip()
        elif not np.array_equal(np.load(scratch), array, equal_nan=True):
            yield f"{path}::{name}: the arrays differ"
        else:
            yield None if statistics_agree(array, records[name]) else f"{path}::{name}: {records[name]}"


def main() -> int:
    binary, folder, *options = sys.argv[1:]
    files = [path for path in sorted(Path(folder).rglob("*")) if path.is_file() and h5py.is_hdf5(path)]
    with tempfile.TemporaryDirectory() as scratch, np.errstate(all="ignore"):
        outcomes = [outcome for path in files for outcome in differences(binary, path, options, Path(scratch, "x.npy"))]
    failures = [outcome for outcome in outcomes if outcome]
    print(*failures, f"datasets: {len(outcomes) - len(failures)} passed, {len(failures)} failed", sep="\n")
    return 1 if failures or not outcomes else 0


if __name__ == "__main__":
    sys.exit(main())
