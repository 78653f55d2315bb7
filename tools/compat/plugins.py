"""Plugins that were compiled with the released SDK."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from .commands import failing_cases
from .release import RELEASES, Release, run, run_or_exit

#: No h5q has this name. It shows that the check's own plugin works, also while no name has been added.
CONTROL = "$neverInH5q"

MANIFEST = """
[package]
name = "zz-{target}"
version = "0.1.0"
edition = "2024"

[lib]
crate-type = ["cdylib"]

[dependencies]
h5q-plugin-sdk = {{ path = "../source/plugin-sdk" }}

[workspace]
"""

OPERATOR = """
struct Mine{number};

impl Operator for Mine{number} {{
    const NAME: &str = "{name}";
    const SUMMARY: &str = "holds for /velocity, whatever the operand";
    const TARGET: Target = Target::{target};

    fn bind(_: &Value) -> Result<Self> {{
        Ok(Self)
    }}

    fn test(&self, _: &Value, object: &Object) -> Result<bool> {{
        Ok(object.name() == "/velocity")
    }}
}}
"""


def broken_plugins(latest: Release) -> Iterator[str]:
    """The plugins of every release must load, pass their examples and give that release's answers."""
    for commit in RELEASES:
        yield from (f"{commit}: {failure}" for failure in _broken_plugins_of(Release(latest.target, commit)))


def _broken_plugins_of(release: Release) -> Iterator[str]:
    listed = run([release.new_program, "plugin", "list", "--plugin-dir", release.plugins]).stdout.splitlines()
    for library in sorted(release.plugins.iterdir()):
        if not any(str(library) in line and "$" in line for line in listed):
            yield f"{library.name} is not in use: {listed}"
        if (checked := run([release.new_program, "plugin", "check", library])).returncode != 0:
            yield f"{library.name}: {checked.stderr}"
    yield from failing_cases(release, release.source / "cli/tests/cases/plugins.txt", "--plugin-dir", release.plugins)
    yield from unclear_refusals(release)


def unclear_refusals(release: Release) -> Iterator[str]:
    """The released command must either use a plugin of today, or say that it needs a newer h5q."""
    shipped = release.new_plugins
    done = run([release.program, "plugin", "list", "--plugin-dir", shipped])
    for library in shipped.iterdir():
        lines = [line for line in (done.stdout + done.stderr).splitlines() if library.name in line]
        if not lines or any("failed" in line and "needs a newer h5q" not in line for line in lines):
            yield f"the release neither loads {library.name} nor says why: {lines}"
    # A plugin that the release does load has to answer.
    find: list[str | Path] = [
        release.program,
        "find",
        '{"$bbox": [0, 40, 10, 50]}',
        "domain.h5",
        "--plugin-dir",
        shipped,
    ]
    found = run(find, release.source / "cli/tests/files")
    if (found.returncode, found.stdout) != (
        0,
        "domain.h5::/boxes/alps\n",
    ) and "geo.so: plugin not loaded" not in found.stderr:
        yield f"today's geo plugin answers wrongly in the release: {found}"


def taken_names(release: Release) -> Iterator[str]:
    """A user's operator must keep its name, without a warning, when h5q has since added that name."""
    names = [CONTROL, *sorted(_names(release.new_program) - _names(release.program, "--plugin-dir", release.plugins))]
    shipped = release.new_plugins
    for target in ("Whole", "Object"):
        # The shipped plugins are loaded first, which is the harder case.
        options: list[str | Path] = ["--plugin-dir", shipped, "--plugin-dir", _build_plugin(release, names, target)]
        for name in names:
            call = {name: {"$any": "operand"}}
            flt = json.dumps(call if target == "Object" else {"$name": call})
            done = run([release.new_program, "find", flt, "sample.h5", *options], release.source / "cli/tests/files")
            if (done.stdout, done.stderr) != ("sample.h5::/velocity\n", ""):
                yield f"{flt} does not reach the user's plugin: {done.stdout!r}, {done.stderr!r}"


def _names(program: Path, *options: str | Path) -> set[str]:
    lines = run_or_exit([program, "operators", *options]).splitlines()
    return {line.split()[0] for line in lines if line.startswith("$")}


def _build_plugin(release: Release, names: list[str], target: str) -> Path:
    crate = release.folder / f"zz-{target.lower()}"
    (crate / "src").mkdir(parents=True, exist_ok=True)
    (crate / "Cargo.toml").write_text(MANIFEST.format(target=target.lower()))
    shutil.copy(release.source / "Cargo.lock", crate)
    operators = "".join(OPERATOR.format(number=number, name=name, target=target) for number, name in enumerate(names))
    types = ", ".join(f"Mine{number}" for number in range(len(names)))
    (crate / "src/lib.rs").write_text(f'use h5q_plugin_sdk::*;\n{operators}\nexport_plugin!("mine", [{types}]);\n')
    release.build(crate)
    return release.plugin_folder(f"{target.lower()}-plugin", f"zz_{target.lower()}")
