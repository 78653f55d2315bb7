"""Timing commands against each other: in turns, equally often, and with every run counted."""

import json
import os
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

#: A turn lasts at least this long, so that one hiccup of the machine weighs little on a quick contender too.
SHORTEST_TURN_SECONDS = 0.5
#: After this long by the clock, a turn starts no further run. Imports are not timed, so a short search behind
#: slow ones would otherwise be repeated for minutes.
LONGEST_TURN_SECONDS = 5


class Contender(NamedTuple):
    name: str
    command: Sequence[object]
    environment: Mapping[str, str] = {}
    #: Runs before each run, and is not timed.
    prepare: Callable[[], object] = lambda: None
    #: What of its output must equal the first contender's: "lines", their "count", one "number", or "nothing".
    compared: str = "lines"
    #: Makes that number of its output, or of a file that it has written. This is not timed.
    answer: Callable[[bytes], float] = float


class Timing(NamedTuple):
    #: For each turn, the mean of its runs.
    seconds: list[float]
    megabytes: float
    lines: frozenset[bytes]

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    @property
    def spread(self) -> float:
        """Half the range, as a share of the median."""
        return (max(self.seconds) - min(self.seconds)) / 2 / self.median


def take_turns(contenders: Sequence[Contender], rounds: int, output: Path) -> dict[str, Timing]:
    """Each round has another order, so that none always follows the same one."""
    timings = {contender.name: Timing([], 0, frozenset()) for contender in contenders}
    shuffler = random.Random(0)
    for _ in range(rounds):
        for contender in shuffler.sample(contenders, len(contenders)):
            seconds, megabytes = take_turn(contender, output)
            lines = output.read_bytes().splitlines() if contender.compared != "nothing" else []
            if contender.compared == "number":
                lines = [b"%r" % float(contender.answer(output.read_bytes()))]
            earlier = timings[contender.name]
            timings[contender.name] = Timing(
                [*earlier.seconds, seconds], max(earlier.megabytes, megabytes), frozenset(lines)
            )
    return timings


def take_turn(contender: Contender, output: Path) -> tuple[float, float]:
    """The mean time and the peak memory of as many runs as fill a turn."""
    times: list[float] = []
    peak = 0.0
    deadline = time.monotonic() + LONGEST_TURN_SECONDS
    while sum(times) < SHORTEST_TURN_SECONDS and time.monotonic() < deadline:
        contender.prepare()
        seconds, megabytes = run_once(contender, output)
        times.append(seconds)
        peak = max(peak, megabytes)
    return statistics.mean(times), peak


def run_once(contender: Contender, output: Path) -> tuple[float, float]:
    """A second, small process starts the command, since a child inherits its parent's peak memory."""
    target = os.devnull if contender.compared == "nothing" else str(output)
    job = json.dumps([list(map(str, contender.command)), dict(contender.environment), target])
    done = subprocess.run([sys.executable, "-S", __file__], input=job, text=True, stdout=subprocess.PIPE, check=True)
    seconds, megabytes = json.loads(done.stdout)
    return seconds, megabytes


def main() -> None:
    command, environment, output = json.load(sys.stdin)
    with open(output, "wb") as out:
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=out, stderr=subprocess.PIPE, env=os.environ | environment) as process:
            remarks = process.stderr.read().decode(errors="replace") if process.stderr else ""
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
    if os.waitstatus_to_exitcode(status) not in (0, 1) or "Traceback" in remarks:
        sys.exit(f"{command[:4]} failed: {remarks}")
    # A Python contender times itself, to leave its imports out.
    own = [float(line.split()[1]) for line in remarks.splitlines() if line.startswith("seconds ")]
    print(json.dumps([own[0] if own else seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)]))


if __name__ == "__main__":
    main()
