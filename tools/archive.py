#!/usr/bin/env python3
"""Add the manual, completions and licences to an installed tree, and pack it: archive.py TREE OUT_DIR"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
COMPLETIONS = {
    "bash": "bash-completion/completions/h5q",
    "zsh": "zsh/site-functions/_h5q",
    "fish": "fish/vendor_completions.d/h5q.fish",
}


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, cwd=PROJECT, stdout=subprocess.PIPE, text=True, check=True).stdout


def third_party_licences() -> str:
    """The licence files of each crate in the build, with those of the C code and the font inside them."""
    features = ["--features", "h5q/static"]
    built = output_of("cargo", "tree", "--workspace", *features, "--edges", "no-dev", "--prefix", "none")
    names = {tuple(line.split()[:2]) for line in built.splitlines()}
    sections = []
    for crate in json.loads(output_of("cargo", "metadata", "--format-version", "1", *features))["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in names:
            files = sorted(Path(crate["manifest_path"]).parent.rglob("*"))
            notices = [
                file for file in files if file.is_file() and re.match(r"(?i)licen[cs]e|copying|notice", file.name)
            ]
            texts = dict.fromkeys(notice.read_text(errors="replace") for notice in notices)
            sections += [f"===== {crate['name']} {crate['version']}: {crate['license']} =====", *texts]
    return "\n\n".join(sections)


def main() -> None:
    tree, out = Path(sys.argv[1]).resolve(), Path(sys.argv[2])
    program, manual, pages = tree / "bin/h5q", tree / "share/doc/h5q", tree / "share/man/man1"
    shutil.copytree(PROJECT / "docs", manual / "docs")
    for file in [PROJECT / "README.md", *PROJECT.glob("LICENSE*")]:
        shutil.copy(file, manual)
    (manual / "THIRD-PARTY-LICENSES").write_text(third_party_licences())
    pages.mkdir(parents=True)
    output_of(program, "man", pages)
    for shell, name in COMPLETIONS.items():
        (tree / "share" / name).parent.mkdir(parents=True)
        (tree / "share" / name).write_text(output_of(program, "completions", shell))
    print(shutil.make_archive(str(out / tree.name), "gztar", tree.parent, tree.name))


if __name__ == "__main__":
    main()
