"""What `h5q diff FILE...` prints for the workload `archive`, worked out with h5py."""

import json
import sys
import time
from collections import defaultdict
from typing import Any

import h5py
import numpy as np

MOST = 5


def plain(value: Any) -> Any:
    """A float32 becomes the number that it prints as."""
    if isinstance(value, np.ndarray | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic) and not isinstance(value, bytes):
        return float(str(value)) if isinstance(value, np.floating) else value.item()
    return value.decode() if isinstance(value, bytes) else value


def keys_of(obj: Any) -> dict[str, str]:
    keys = dict(obj.attrs) | {"$kind": "dataset" if isinstance(obj, h5py.Dataset) else "group"}
    if isinstance(obj, h5py.Dataset):
        keys |= {"$shape": obj.shape, "$dtype": obj.dtype.name, "$chunks": obj.chunks, "$compression": obj.compression}
        keys["$value"] = obj[()] if obj.size <= 128 else None
    values = {key: plain(value) for key, value in keys.items() if value is not None}
    return {key: it if isinstance(it, str) else json.dumps(it, separators=(",", ":")) for key, it in values.items()}


def differences(files: list[str]) -> list[str]:
    objects: dict[str, dict[str, dict[str, str]]] = defaultdict(dict)
    for path in files:
        with h5py.File(path) as file:
            objects["/"][path] = keys_of(file)
            file.visititems(lambda name, obj, path=path: objects[f"/{name}"].update({path: keys_of(obj)}))
    lines = []
    for name, holders in objects.items():
        for key in {key for keys in holders.values() for key in keys}:
            by_value = defaultdict(list)
            for path in objects[name.rpartition("/")[0] or "/"] if key == "$kind" else holders:
                by_value[holders.get(path, {}).get(key, "")].append(path)
            ranked = sorted(by_value.items(), key=lambda item: -len(item[1])) if len(by_value) > 1 else []
            others = sorted(path for _, paths in ranked[MOST:] for path in paths)
            shown = [*ranked[:MOST], ("...", others)]
            lines += [f"{name}\t{key}\t{len(paths)}\t{value}\t{paths[0]}" for value, paths in shown if paths]
    return lines


if __name__ == "__main__":
    started = time.perf_counter()
    found = differences(sys.argv[1:])
    print("seconds", time.perf_counter() - started, file=sys.stderr)
    sys.stdout.writelines(f"{line}\n" for line in found)
