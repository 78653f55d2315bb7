"""Time h5q and its peers, check that their answers are equal, and write the tables and the chart."""

import argparse
import math
import sys
from collections.abc import Iterable
from pathlib import Path

from benches.measure import Timing, take_turns
from benches.suites import SUITES as SEARCH_SUITES
from benches.suites import Bench, Case, own_files
from benches.values import SUITES as VALUE_SUITES

SUITES = SEARCH_SUITES | VALUE_SUITES

#: A case whose turns lie further than this from their median makes the pass noisy.
NOISY_SPREAD = 0.25

#: Each case's timings, by contender.
Results = dict[str, dict[str, Timing]]


def run(cases: Iterable[Case], rounds: int, output: Path) -> Results:
    results = {}
    for case in cases:
        print(f"timing {case.name}", file=sys.stderr)
        timings = results[case.name] = take_turns(case.contenders, rounds, output)
        expected = timings["h5q"].lines
        for contender in case.contenders:
            lines = timings[contender.name].lines
            agrees = {"lines": lines == expected, "count": len(lines) == len(expected), "nothing": True}
            if contender.compared == "number":
                if not math.isclose(float(*lines), float(*expected), rel_tol=1e-6):
                    sys.exit(f"{case.name}: {contender.name} answers {set(lines)}, and h5q {set(expected)}")
            elif not agrees[contender.compared]:
                sys.exit(f"{case.name}: {contender.name} has {len(lines)} matches, which are not h5q's {len(expected)}")
    return results


def cell(timings: dict[str, Timing], name: str) -> str:
    if name not in timings:
        return ""
    timing = timings[name]
    time = f"{timing.median * 1e3:,.0f} ±{timing.spread:.0%}"
    ratio = timing.median / timings["h5q"].median
    digits = 0 if ratio >= 20 else 1 if ratio >= 3 else 2
    return f"{time}, {timing.megabytes:.0f} MB" if name == "h5q" else f"{time} ({ratio:,.{digits}f}x)"


def table(suite: str, results: Results) -> str:
    names = list(dict.fromkeys(name for timings in results.values() for name in timings))
    rows = [[f"{suite}: ms (over h5q's)", *names], ["---", *["---:"] * len(names)]]
    rows += [[case, *(cell(timings, name) for name in names)] for case, timings in results.items()]
    text = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    noisy = [
        f"{name} on {case}"
        for case, timings in results.items()
        for name in timings
        if timings[name].spread > NOISY_SPREAD
    ]
    return text + (f"\nThis pass was noisy for {', '.join(noisy)}: do not rely on those ratios.\n" if noisy else "")


def draw(results: Results, path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "h5q"})
    figure = Figure(figsize=(10, 2.2), layout="constrained")
    names = ["h5py", "tuned h5py", "h5q", "cat"]
    colours = ["#1f77b4" if name == "h5q" else "#aaaaaa" for name in names]
    for axes, (case, timings) in zip(figure.subplots(1, 3, sharex=True, sharey=True), results.items(), strict=False):
        bars = axes.barh(names, [timings[name].median for name in names], color=colours, log=True)
        axes.bar_label(bars, fmt="{:.2g}", padding=3)
        axes.set(title=case, xlabel="seconds (logarithmic)")
        axes.margins(x=0.2)
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", type=Path, help="Cargo's target folder, after make build")
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}")
    parser.add_argument("--files", type=Path, help="time a search of these files instead")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    if args.rounds < 3 or set(args.suites) - SUITES.keys():
        parser.error(f"there must be at least three rounds, and the suites are {', '.join(SUITES)}")
    bench = Bench(args.target.resolve(), args.scale)
    suites = (
        {"files": own_files(bench, args.files.resolve())}
        if args.files
        else {name: SUITES[name](bench) for name in args.suites}
    )
    tables = []
    for suite, cases in suites.items():
        results = run(cases, args.rounds, args.target / "bench-output")
        tables.append(table(suite, results))
        print(tables[-1], flush=True)
        if suite == "local":
            draw(results, args.target / "performance.svg")
    (args.target / "performance.md").write_text("\n".join(tables))


if __name__ == "__main__":
    main()
