#!/usr/bin/env python3
"""Fail if a crate that h5q ships has a licence that it may not ship under: licences.py WORKSPACE...

It reads the manifests that a build has already fetched, and so needs no network.
"""

import re
import subprocess
import sys

#: Licences that ask for no more than their notice, and MPL-2.0, whose terms stay within the crate's own files.
ALLOWED = {
    *("MIT", "MIT-0", "Apache-2.0", "Apache-2.0 WITH LLVM-exception", "BSD-2-Clause", "BSD-3-Clause", "0BSD"),
    *("ISC", "Zlib", "Unlicense", "CC0-1.0", "BSL-1.0", "Unicode-3.0", "bzip2-1.0.6", "MPL-2.0"),
}

#: Crates whose licence has no SPDX name, with what their licence file says.
REVIEWED = {
    "hdf5-metno-src": "libhdf5's own licence, which is BSD with three clauses",
}


def is_allowed(expression: str) -> bool:
    """Evaluate an SPDX expression, from its innermost brackets outwards."""
    expression = expression.replace("/", " OR ")
    while inner := re.search(r"\(([^()]*)\)", expression):
        verdict = "MIT" if is_allowed(inner[1]) else "refused"
        expression = expression[: inner.start()] + verdict + expression[inner.end() :]
    choices = (choice.split(" AND ") for choice in expression.split(" OR "))
    return any(all(name.strip() in ALLOWED for name in names) for names in choices)


def shipped_crates(workspace: str) -> set[tuple[str, str]]:
    """The name and licence of each crate that is linked into the workspace's own."""
    command = ["cargo", "tree", "--offline", "--workspace", "--edges=normal", "--prefix=none", "--format={p}|{l}"]
    lines = subprocess.run(command, cwd=workspace, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return {(line.split()[0], line.split("|")[1].removesuffix(" (*)")) for line in lines if line}


def main() -> int:
    crates = {crate for workspace in sys.argv[1:] for crate in shipped_crates(workspace)}
    refused = sorted((name, licence) for name, licence in crates if name not in REVIEWED and not is_allowed(licence))
    for name, licence in refused:
        print(f"{name}: {licence or 'no licence stated'}")
    print(f"{len(crates)} crates, {len(refused)} with a licence that is not allowed")
    return 1 if refused or not crates else 0


if __name__ == "__main__":
    sys.exit(main())
