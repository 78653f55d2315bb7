"""Time the same queries in h5q and its peers, check that the matches are equal, and draw the chart."""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from measure import Measured, measure
from python_peers import EQUALITY, FILTERS, PATTERN

HERE = Path(__file__).resolve().parent
H5Q_QUERIES = {
    "equality": ["find", json.dumps(EQUALITY)],
    "regex": ["find", json.dumps({"$name": {"$regex": PATTERN}})],
    "relative": ["find", '{"units": "m/s", "$ancestor": {"operator": "night shift"}}'],
    "plugin": ["find", '{"units": {"$convertibleTo": "m/s"}}'],
    "statistic": ["find", '{"$mean": {"$gt": 31.5}}'],
    "find-one": ["find-one", json.dumps(EQUALITY)],
    "jsonl": ["find", "{}", "--format", "jsonl"],
}
CONTENDERS = ["h5q", "h5q -j1", "h5q.find", "h5q libhdf5", "hdf5-reader", "hdf5-pure", "h5py", "h5rdmtoolbox", "cat"]


class Case(NamedTuple):
    query: str
    workload: str
    is_cold: bool = False

    def __str__(self) -> str:
        return f"{self.query}, {Path(self.workload).stem}" + (", cold" if self.is_cold else "")


CASES = [
    *(Case("equality", workload) for workload in ("tree.h5", "archive", "dense.h5")),
    *(Case(query, "tree.h5") for query in ("regex", "relative", "plugin", "find-one", "jsonl")),
    Case("statistic", "values.h5"),
    *(Case("equality", workload, True) for workload in ("tree.h5", "archive", "dense.h5")),
    Case("statistic", "values.h5", True),
]


def write_workloads(target: Path, scale: float, names: list[str]) -> Path:
    """Write the workloads that an earlier run has not."""
    folder = target / f"workloads-{scale:g}"
    for name in names:
        if not (done := folder / f".{name}").exists():
            print(f"writing {name} at scale {scale:g}", file=sys.stderr)
            subprocess.run(
                [sys.executable, HERE / "../tools/workloads.py", folder, name, f"--scale={scale}"], check=True
            )
            done.touch()
    os.sync()
    return folder


def commands(case: Case, target: Path, source: Path, files: list[str]) -> dict[str, list[str]]:
    h5q = [str(target / "release/h5q"), *H5Q_QUERIES[case.query], str(source)]
    h5q += ["--plugin-dir", str(target / "bench-plugins")] if case.query == "plugin" else ["--no-plugins"]
    found = {"h5q": h5q, "h5q -j1": [*h5q, "-j1"], "h5q libhdf5": [*h5q, "--reader=libhdf5"], "cat": ["cat", *files]}
    if case.query not in ("plugin", "jsonl"):
        found |= {peer: [str(target / "peers/release/h5q-peers"), peer, case.query, *files] for peer in CONTENDERS[4:6]}
    # h5rdmtoolbox has no relatives and no output format. A cold cache is lost in its own time.
    has_filter = case.query in FILTERS and not case.is_cold
    for peer in ["h5py", *(["h5q.find", "h5rdmtoolbox"] if has_filter else [])]:
        found[peer] = [sys.executable, str(HERE / "python_peers.py"), peer, case.query, *files]
    return found


def matches(output: Path) -> set[str]:
    lines = output.read_text().splitlines()
    return {"{file}::{name}".format_map(json.loads(line)) if line.startswith("{") else line for line in lines}


def run(case: Case, target: Path, folder: Path) -> dict[str, Measured]:
    source, output = folder / case.workload, target / "bench-output"
    files = sorted(source.rglob("*.h5")) if source.is_dir() else [source]
    subprocess.run(["cat", *files], stdout=subprocess.DEVNULL, check=True)
    results, answers = {}, {}
    for name, command in commands(case, target, source, [str(file) for file in files]).items():
        results[name] = measure(command, Path(os.devnull) if name == "cat" else output, files if case.is_cold else None)
        print(f"{case}: {name} {results[name].seconds:.4f} s", file=sys.stderr)
        if name != "cat":
            answers[name] = matches(output)
    for name, answer in answers.items():
        # Which match comes first is each contender's own choice.
        if len(answer) != 1 if case.query == "find-one" else answer != answers["h5q"]:
            sys.exit(f"{case}: {name} has {len(answer)} matches, and they are not h5q's {len(answers['h5q'])}")
    return results


def table(results: dict[Case, dict[str, Measured]], shows_memory: bool) -> str:
    def cell(row: dict[str, Measured], name: str) -> str:
        if name not in row or shows_memory:
            return f"{row[name].megabytes:.0f}" if name in row else ""
        milliseconds, ratio = row[name].seconds * 1e3, row[name].seconds / row["h5q"].seconds
        return f"{milliseconds:,.0f}" + ("" if name == "h5q" else f" ({ratio:,.{int(ratio < 20)}f}x)")

    rows = [["peak MB" if shows_memory else "ms (over h5q's)", *CONTENDERS], ["---", *["---:"] * len(CONTENDERS)]]
    shown = [case for case in results if not (shows_memory and case.is_cold)]
    rows += [[str(case), *(cell(results[case], name) for name in CONTENDERS)] for case in shown]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def draw(results: dict[Case, dict[str, Measured]], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "h5q"})
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for axes, case in zip(figure.subplots(1, 3, sharex=True, sharey=True), CASES, strict=False):
        seconds = [results[case][name].seconds for name in reversed(CONTENDERS)]
        colours = ["#1f77b4" if name.startswith("h5q") else "#aaaaaa" for name in reversed(CONTENDERS)]
        axes.bar_label(axes.barh(CONTENDERS[::-1], seconds, color=colours, log=True), fmt="{:.3g}", padding=3)
        axes.set(title=str(case), xlabel="seconds (logarithmic)")
        axes.margins(x=0.2)
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", type=Path, help="Cargo's target folder, after make build")
    parser.add_argument("--scale", type=float, default=1)
    args = parser.parse_args()
    folder = write_workloads(args.target, args.scale, ["tree", "archive", "dense", "values"])
    (args.target / "bench-plugins").mkdir(0o755, exist_ok=True)
    for library in (args.target / "release").glob("libh5q_units.*"):
        shutil.copy(library, args.target / "bench-plugins")
    can_evict = hasattr(os, "posix_fadvise")
    results = {case: run(case, args.target, folder) for case in CASES if can_evict or not case.is_cold}
    report = f"{table(results, False)}\n{table(results, True)}"
    (args.target / "performance.md").write_text(report)
    draw(results, args.target / "performance.svg")
    print(f"{report}\nThe tables and the chart are {args.target}/performance.md and performance.svg")


if __name__ == "__main__":
    main()
