"""Shows that what worked with the released h5q still works: python -m tools.compat TARGET [CHECK...]

TARGET is Cargo's target folder. The Python that runs this must have the new h5q package installed.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from . import commands, plugins, python_api, rust_api
from .release import Release

#: Each check yields one line for each thing that no longer works.
CHECKS: dict[str, Callable[[Release], Iterator[str]]] = {
    "flags": commands.lost_flags,
    "transcripts": commands.changed_transcripts,
    "plugins": plugins.broken_plugins,
    "plugin-names": plugins.taken_names,
    "python-signatures": python_api.changed_signatures,
    "python-tests": python_api.failing_tests,
    "rust-examples": rust_api.failing_examples,
    "rust-semver": rust_api.semver_breaks,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", type=Path)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"any of {', '.join(CHECKS)}; the default is all")
    arguments = parser.parse_args()
    if unknown := set(arguments.checks) - CHECKS.keys():
        parser.error(f"there is no check called {min(unknown)}")
    release = Release(arguments.target.resolve())
    names = arguments.checks or list(CHECKS)
    failed = 0
    for name in names:
        breaks = list(CHECKS[name](release))
        print(f"{name}: {'BROKEN' if breaks else 'kept'}", *breaks, sep="\n  ", flush=True)
        failed += bool(breaks)
    print(f"compat: {len(names) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
