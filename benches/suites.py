"""What is timed against what. In each case, the first contender is the one that the others are held against."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import h5py

from benches.measure import Contender
from benches.python_peers import EQUALITY, FILTERS, PATTERN
from tools.compat.release import Release
from tools.folder_server import serving

HERE = Path(__file__).resolve().parent
QUERIES = {
    "equality": ["find", json.dumps(EQUALITY)],
    "regex": ["find", json.dumps({"$name": {"$regex": PATTERN}})],
    "relative": ["find", '{"units": "m/s", "$ancestor": {"operator": "night shift"}}'],
    "plugin": ["find", '{"units": {"$convertibleTo": "m/s"}}'],
    "statistic": ["find", '{"$mean": {"$gt": 31.5}}'],
    "find-one": ["find-one", json.dumps(EQUALITY)],
    "jsonl": ["find", "{}", "--format", "jsonl"],
    "sum": ["distinct", "$sum"],
    "has-units": ["find", "units"],
    "singles": ["find", "MATLAB_class=single"],
    "mean": ["distinct", "$mean"],
    "model": ["find", "source_id=model-007 and variable_id=tas"],
}

#: Prints a line for each dataset in `h5dump -A` that has both texts of the equality query.
AWK = """/DATASET|GROUP/ { found = 0 } /\\(0\\): "(velocity|m\\/s)"/ { if (++found == 2) print file, NR }"""
#: h5dump takes its options for one file only, so each file gets a process, on all cores.
H5DUMP = """printf '%s\\0' "$@" | xargs -0 -n 1 -P "$(nproc)" sh -c 'h5dump -A "$0" | awk -v file="$0" "$AWK"'"""


class Case(NamedTuple):
    name: str
    contenders: list[Contender]


class Bench:
    """The programs and the workloads, each made when it is first needed."""

    def __init__(self, target: Path, scale: float) -> None:
        self.target, self.scale = target, scale
        self.program = target / "release/h5q"
        self.folder = target / f"workloads-{scale:g}"

    def workload(self, name: str) -> Path:
        stem = Path(name).stem
        if not (done := self.folder / f".{stem}").exists():
            print(f"writing {stem} at scale {self.scale:g}", file=sys.stderr)
            subprocess.run(
                [sys.executable, HERE / "../tools/workloads.py", self.folder, stem, f"--scale={self.scale}"], check=True
            )
            done.touch()
            os.sync()
        return self.folder / name

    @cached_property
    def release(self) -> Path:
        return Release(self.target).optimised_program

    def h5q(self, query: str, source: object, *options: object) -> list[object]:
        plugins = [] if query == "plugin" else ["--no-plugins"]
        return [self.program, *QUERIES[query], source, *plugins, *options]

    def both_versions(self, query: str, source: Path) -> list[Contender]:
        command = self.h5q(query, source)
        return [Contender("h5q", command), Contender("h5q 0.2", [self.release, *command[1:]])]


def python(name: str, peer: str, query: str, *sources: object) -> Contender:
    return Contender(name, [sys.executable, HERE / "python_peers.py", peer, query, *sources])


def files_in(source: Path) -> list[Path]:
    return sorted(path for path in source.rglob("*") if path.is_file()) if source.is_dir() else [source]


def warmed(case: Case, files: list[Path]) -> Case:
    """The system can drop files from its cache while a slow contender runs, so each run starts by reading them."""

    def read_all() -> None:
        for file in files:
            with file.open("rb") as content:
                while content.read(1 << 20):
                    pass

    return Case(case.name, [contender._replace(prepare=read_all) for contender in case.contenders])


def local(bench: Bench) -> Iterator[Case]:
    """Two attributes in each workload, and the mean of each dataset, from a warm disk."""
    for name in ("tree.h5", "archive", "dense.h5", "values.h5", "plain.h5"):
        source = bench.workload(name)
        files = files_in(source)
        query = "statistic" if name in ("values.h5", "plain.h5") else "equality"
        contenders = [*bench.both_versions(query, source), python("h5py", "h5py", query, *files)]
        if query == "equality":
            contenders.append(python("tuned h5py", "tuned", query, *files))
        if name == "archive" and shutil.which("h5dump"):
            contenders.append(
                Contender("h5dump, awk", ["sh", "-c", H5DUMP, "sh", *files], {"AWK": AWK}, compared="count")
            )
        contenders.append(Contender("cat", ["cat", *files], compared="nothing"))
        yield warmed(Case(source.stem, contenders), files)


def slow(bench: Bench) -> Iterator[Case]:
    """A disk that takes 1 ms for each round trip."""
    shim = bench.target / "slow_disk.so"
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", shim, HERE / "slow_disk.c"], check=True)
    environment = {"LD_PRELOAD": str(shim), "SLOW_FOLDER": str(bench.folder)}
    for name, query in (("archive", "equality"), ("deep", "model"), ("tree.h5", "equality")):
        source = bench.workload(name)
        contenders = [contender._replace(environment=environment) for contender in bench.both_versions(query, source)]
        yield warmed(Case(source.stem, contenders), files_in(source))


def remote(bench: Bench) -> Iterator[Case]:
    """A bucket on loopback that takes 30 ms for each request."""
    for name, key in (("archive", "batch000/"), ("values.h5", "values.h5")):
        source = bench.workload(name)
        with serving(source if source.is_dir() else source.parent, delay=0.03, only=key) as server:
            url = f"s3://data/{key}"
            own = Contender("h5q", bench.h5q("equality", url, "--storage-option=anonymous=true"))
            environment = {"AWS_ENDPOINT_URL": server.address, "AWS_EC2_METADATA_DISABLED": "true", "no_proxy": "*"}
            peer = [bench.target / "s3fs/bin/python", HERE / "python_peers.py", "s3fs", "equality", url]
            contenders = [own, Contender("h5py, s3fs", peer)]
            label = "100 files of archive" if source.is_dir() else "attributes of values"
            yield Case(label, [contender._replace(environment=environment) for contender in contenders])


def index(bench: Bench) -> Iterator[Case]:
    """Two attributes in many small files; the first build of their index; and an update after 1% have changed."""
    source, folder = bench.workload("catalog"), bench.folder / "catalog.index"
    update = [bench.program, "index", "update", folder, source]
    stamps = Contender("find -printf", ["find", source, "-printf", "%s %T@ %C@\\n"], compared="nothing")
    build = Contender("h5q", update, prepare=lambda: shutil.rmtree(folder, ignore_errors=True), compared="nothing")
    yield Case("first build", [build, Contender("live", bench.h5q("jsonl", source), compared="nothing")])
    live = Contender("live", bench.h5q("model", source))
    checked = Contender("h5q", bench.h5q("model", source, "--index", folder))
    snapshot = Contender("h5q", [*checked.command, "--snapshot"])
    yield Case("--snapshot", [snapshot, live, python("DuckDB", "DuckDB", "model", folder)])
    yield Case("--index", [checked, live, stamps])
    changing = files_in(source)[::100]

    def change() -> None:
        for file in changing:
            file.touch()

    yield Case("update", [Contender("h5q", update, prepare=change, compared="nothing"), stamps])


def formats(bench: Bench) -> Iterator[Case]:
    """Attributes in archives of each format, and statistics of large arrays, against each format's own library."""
    for name, library, query, options in (
        ("netcdf3", "netCDF4", "equality", []),
        ("netcdf4", "netCDF4", "equality", ["--logical"]),
        ("stores", "zarr", "equality", []),
        ("matlab", "scipy.io", "singles", []),
    ):
        source = bench.workload(name)
        peer = python("its library", library, query, *sorted(source.iterdir()))
        yield warmed(Case(name, [Contender("h5q", bench.h5q(query, source, *options)), peer]), files_in(source))
    master = bench.workload("virtual") / "master.h5"
    contenders = [Contender("h5q", bench.h5q("sum", master)), python("its library", "hdf5plugin", "sum", master)]
    yield warmed(Case("virtual", contenders), files_in(master.parent))
    store = bench.workload("large_store")
    contenders = [Contender("h5q", bench.h5q("mean", store)), python("its library", "zarr", "mean", store)]
    yield warmed(Case("large_store", [it._replace(compared="number") for it in contenders]), files_in(store))


def audit(bench: Bench) -> Iterator[Case]:
    """Twenty rules against one search, and the differences of all files against the same comparison in h5py."""
    source = bench.workload("archive")
    files = files_in(source)
    check = Contender("h5q", [bench.program, "check", HERE / "rules.toml", source, "--no-plugins"], compared="nothing")
    yield warmed(
        Case("check", [check, Contender("one find", bench.h5q("equality", source), compared="nothing")]), files
    )
    diff = Contender("h5q", [bench.program, "diff", source, "--no-plugins"])
    peer = Contender("h5py", [sys.executable, HERE / "diff_with_h5py.py", *files])
    yield warmed(Case("diff", [diff, peer]), files)


def others(bench: Bench) -> Iterator[Case]:
    """Other queries and other readers on `tree`. h5rdmtoolbox has no relatives and no output format."""
    source = bench.workload("tree.h5")
    for query in ("equality", "regex", "relative", "plugin", "find-one", "jsonl"):
        own = bench.h5q(query, source)
        contenders = [
            Contender("h5q", own),
            Contender("h5q -j1", [*own, "-j1"]),
            Contender("libhdf5", [*own, "--reader=libhdf5"]),
        ]
        peers = ["h5py", *(["h5q.find", "h5rdmtoolbox"] if query in FILTERS else [])]
        contenders += [python(peer, peer, query, source) for peer in peers]
        if query not in ("plugin", "jsonl"):
            rust = bench.target / "peers/release/h5q-peers"
            contenders += [Contender(peer, [rust, peer, query, source]) for peer in ("hdf5-reader", "hdf5-pure")]
        # Which match comes first, and how JSON is spelt, is each contender's own choice.
        compared = "count" if query in ("find-one", "jsonl") else "lines"
        yield warmed(Case(query, [contender._replace(compared=compared) for contender in contenders]), [source])


def own_files(bench: Bench, source: Path) -> Iterator[Case]:
    """The objects that have `units`. On real files h5py's answer can differ, so it is not compared."""
    files = [file for file in files_in(source) if h5py.is_hdf5(file)]
    names = bench.target / "bench-files"
    names.write_text("".join(f"{file}\n" for file in files))
    own = [bench.program, *QUERIES["has-units"], "--files-from", names]
    peers = [python("h5py", "h5py", "has-units", f"@{names}"), python("tuned h5py", "tuned", "has-units", f"@{names}")]
    contenders = [Contender("h5q", own), *(peer._replace(compared="nothing") for peer in peers)]
    yield warmed(Case(f"{len(files)} files", contenders), files)


SUITES: dict[str, Callable[[Bench], Iterator[Case]]] = {
    suite.__name__: suite for suite in (local, slow, remote, index, formats, audit, others)
}
