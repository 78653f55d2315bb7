"""The suites on dataset values and on rows. Each answer is one number, which all contenders must agree on."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import netCDF4
import numpy as np
import pyarrow.parquet

from benches.measure import Contender
from benches.suites import HERE, Bench, Case, files_in, warmed
from tools.value_workloads import CODECS

# netCDF4 has just pointed this at its own filters, which h5py in a child process would take in place of hdf5plugin's.
os.environ.pop("HDF5_PLUGIN_PATH", None)


def inputs(bench: Bench) -> Path:
    folder = bench.folder / "value-inputs"
    if not (done := folder / ".done").exists():
        print(f"writing the inputs for values at scale {bench.scale:g}", file=sys.stderr)
        subprocess.run(
            [sys.executable, "-m", "tools.value_workloads", folder, str(bench.scale)], cwd=HERE.parent, check=True
        )
        done.touch()
    return folder


def last_number(output: bytes) -> float:
    return float(output.split()[-1])


def h5q(
    bench: Bench, *arguments: object, answer: Callable[[bytes], float] = last_number, name: str = "h5q"
) -> Contender:
    return Contender(name, [bench.program, *arguments], compared="number", answer=answer)


def against_python(name: str, own: Contender, question: str, source: Path, *, has_shares: bool = True) -> Case:
    """The library is h5py, or netCDF4 or PyTables where the case says so. On all cores, each process reads a share."""
    command = [sys.executable, HERE / "value_peers.py", question, source]
    environment = {"BENCH_OUTPUT": str(source.parent / "peer.out")}
    peer = Contender("Python", command, environment, compared=own.compared, answer=last_number)
    on_all_cores = peer._replace(name="Python, all cores", command=[*command, "--all-cores"])
    return warmed(Case(name, [own, peer, *[on_all_cores] * has_shares]), files_in(source))


def values(bench: Bench) -> Iterator[Case]:
    """Statistics, conditions and copies of one large dataset, in each way of storing it."""
    folder = inputs(bench)

    def key(name: str, question: str, spelt: str, file: str, dataset: str = "x") -> Case:
        own = h5q(bench, "find", "{}", f"{folder / file}::/{dataset}", "--select", spelt)
        return against_python(name, own, question, folder / file, has_shares=question not in ("step", "median"))

    def count(name: str, question: str, condition: str, file: str) -> Case:
        return against_python(name, h5q(bench, "find", condition, folder / file, "--count"), question, folder / file)

    for codec in [*CODECS, "small-chunks", "flags"]:
        yield key(f"mean, {codec}", "mean", "$mean", f"{codec}.h5")
    yield key("mean, packed netCDF (netCDF4)", "mean", "$mean", "packed.nc", "field")
    yield key("a compound's column", "max of e", "$max.e", "table.h5")
    yield count(
        "a condition on two", "any event", '{"$value": {"$elemMatch": {"e": {"$gt": 100}, "q": 1}}}', "table.h5"
    )
    yield count("a condition on ragged bytes", "any frame", "$value>250", "ragged.h5")
    yield key("$maxStep", "step", "$maxStep", "plain.h5")
    yield key("$median", "median", "$median", "plain.h5")

    csv = h5q(bench, "get", f"{folder}/table.h5::/x", "--format", "csv")._replace(compared="nothing")
    yield against_python("a compound as CSV (with Polars)", csv, "csv", folder / "table.h5", has_shares=False)
    copy = folder / "own.npy"
    npy = h5q(bench, "get", f"{folder}/series.h5::/x", "-o", copy, "--force", answer=lambda _: np.load(copy, "r").size)
    yield against_python("time-series chunks as .npy", npy, "npy", folder / "series.h5", has_shares=False)
    pipeline = [
        "sh",
        "-c",
        '"$0" find \'$kind=dataset\' "$1" | "$0" get - --format json',
        bench.program,
        folder / "scalars.h5",
    ]
    each = Contender(
        "h5q",
        pipeline,
        compared="number",
        answer=lambda lines: sum(float(line.rsplit(b":")[-1][:-1]) for line in lines.splitlines()),
    )
    yield against_python("each of many scalars", each, "scalars", folder / "scalars.h5")

    for operator, operand, file in (("$quantity", "1e9 degC", "plain.h5"), ("$time", "2100", "times.h5")):
        plugin = h5q(bench, "find", f'{{"$value": {{"{operator}": {{"$gt": "{operand}"}}}}}}', folder / file, "--count")
        built_in = h5q(bench, "find", "$value>1e12", folder / file, "--count", name="the built-in $gt")
        yield warmed(Case(f"{operator} on values", [plugin, built_in]), [folder / file])


def rows(bench: Bench) -> Iterator[Case]:
    """Choosing rows and writing them to Parquet."""
    folder = inputs(bench)
    output = folder / "own.parquet"
    with netCDF4.Dataset(folder / "grid.nc") as grid:
        last_quarter = len(grid["time"]) * 3 // 4
    for name, question, source, *arguments in (
        ("0.5% of a table (PyTables)", "table rows", "table.h5", "$fields", "--where", "e>4 and q=1"),
        ("all of a table", "all rows", "table.h5", "$fields"),
        (
            "1% of many granules",
            "granule rows",
            "granules",
            "kind=beam",
            "--where",
            "lat>10 and lat<12 and flag=1",
            "--columns",
            "shot,lat,height",
        ),
        (
            "part of a grid (netCDF4)",
            "grid rows",
            "grid.nc",
            "$basename=field",
            "--where",
            f"time>={last_quarter} and x<8 and value",
        ),
    ):
        own = h5q(
            bench,
            "rows",
            *arguments,
            folder / source,
            "-o",
            output,
            "--force",
            answer=lambda _: pyarrow.parquet.read_metadata(output).num_rows,
        )
        yield against_python(name, own, question, folder / source)


SUITES: dict[str, Callable[[Bench], Iterator[Case]]] = {"values": values, "rows": rows}
