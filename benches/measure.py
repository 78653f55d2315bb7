"""Time a command. It is started from a second, small process, since a child inherits its parent's peak memory."""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

#: A command is repeated this often, unless that would take longer than this.
MOST_RUNS, SECONDS_EACH = 21, 4.0


class Measured(NamedTuple):
    seconds: float
    megabytes: float


def measure(command: list[str], output: Path, evicted: list[Path] | None = None) -> Measured:
    """The median time and the peak memory. `evicted` files leave the page cache before each run."""
    job = json.dumps([command, str(output), [str(file) for file in evicted or []]])
    done = subprocess.run([sys.executable, "-S", __file__], input=job, text=True, stdout=subprocess.PIPE, check=True)
    return Measured(*json.loads(done.stdout))


def run_once(command: list[str], output: str, evicted: list[str]) -> Measured:
    for file in evicted:
        with open(file, "rb") as opened:
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    with open(output, "wb") as out:
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=out, stderr=subprocess.PIPE, text=True) as process:
            remarks = process.stderr.read() if process.stderr else ""
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
    if status:
        sys.exit(f"{command[:4]} failed: {remarks}")
    # A Python contender times itself, to leave its imports out.
    own = [float(line.split()[1]) for line in remarks.splitlines() if line.startswith("seconds ")]
    return Measured(own[0] if own else seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def stolen_seconds() -> float:
    """How long a virtual machine has waited for its host's processors, where Linux says."""
    if not os.path.exists("/proc/stat"):
        return 0
    with open("/proc/stat") as totals:
        return int(totals.readline().split()[8]) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    job, deadline = json.load(sys.stdin), time.monotonic() + SECONDS_EACH
    clean, disturbed = list[Measured](), list[Measured]()
    while len(clean) < MOST_RUNS and time.monotonic() < deadline:
        before = stolen_seconds()
        run = run_once(*job)
        (clean if stolen_seconds() - before <= 0.05 * run.seconds else disturbed).append(run)
    runs = clean or disturbed
    print(json.dumps([statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs)]))


if __name__ == "__main__":
    main()
