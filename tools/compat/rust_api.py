"""The library crates: the released doc examples, and cargo-semver-checks."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from .release import PROJECT, Release, run, run_or_exit

SEMVER_CHECKS_VERSION = "0.51.0"

#: The released library crates, with their folders and the features that add to their interface.
CRATES = {
    "h5q-core": ("query-core", []),
    "h5q-operators": ("operators-std", []),
    "h5q-backend": ("h5-backend", []),
    "h5q-plugin-sdk": ("plugin-sdk", ["host"]),
    "h5q-domain": ("operators-domain", ["geo"]),
    "h5q-storage": ("storage", []),
    "h5q-netcdf3": ("netcdf3-backend", []),
    "h5q-conventions": ("conventions", []),
    "h5q-index": ("index", []),
    "h5q-engine": ("engine", ["shipped-plugins"]),
    "h5q": ("cli", []),
}

#: cargo-semver-checks cannot see an item that another crate supplies, so the compiler checks how these are used.
REEXPORTED = {
    "h5q_backend::parse_location": [
        "use h5q_core::backend::Source;",
        "let _: fn(&std::ffi::OsStr) -> Source = h5q_backend::parse_location;",
    ],
    "h5q_backend::Files": [
        "use h5q_backend::Files;",
        "use h5q_core::backend::Source;",
        "fn takes(_: impl Iterator<Item = Result<Source, h5q_core::Problem>> + Send + Sync) {}",
        'takes(Files::new(["runs"]));',
        "let _: fn(Vec<Source>) -> Files = Files::from_sources;",
        "let _: fn(Files, &str) -> Result<Files, String> = Files::glob;",
    ],
}

MANIFEST = """
[package]
name = "released-examples"
version = "0.1.0"
edition = "2024"

[dependencies]
{dependencies}
tempfile = "3"

[workspace]
"""


def failing_examples(release: Release) -> Iterator[str]:
    """The examples in the released API documentation must compile and run against the new crates."""
    crate = release.folder / "examples"
    (crate / "src").mkdir(parents=True, exist_ok=True)
    dependencies = (
        f'{name} = {{ path = "{PROJECT / folder}", default-features = false, features = {features} }}'
        for name, (folder, features) in CRATES.items()
    )
    (crate / "Cargo.toml").write_text(MANIFEST.format(dependencies="\n".join(dependencies)))
    shutil.copy(PROJECT / "Cargo.lock", crate)
    sources = (path for folder, _ in CRATES.values() for path in sorted((release.source / folder).glob("src/**/*.rs")))
    examples = [example for path in sources for example in _examples(path)]
    uses = [
        "".join(f"/// {line}\n" for line in ["```", *lines, "```"])
        for lines in [*REEXPORTED.values(), _reexports(release)]
    ]
    modules = (f"{example}pub mod example_{number} {{}}\n" for number, example in enumerate(examples + uses))
    (crate / "src/lib.rs").write_text("".join(modules))
    done = run(["cargo", "test", "--doc", "--target-dir", release.build_folder], crate, CARGO_PROFILE_DEV_DEBUG="false")
    if done.returncode != 0 or not examples:
        yield done.stdout + done.stderr[-6000:]


def _reexports(release: Release) -> list[str]:
    """A `use` for each item that a released crate's root takes over from another crate."""
    lines = []
    for name, (folder, _) in CRATES.items():
        root = (release.source / folder / "src/lib.rs").read_text()
        for items in re.findall(r"^pub use h5q_[\w:]+::\{?([\w,\s]+)\}?;", root, re.MULTILINE):
            lines += [f"{{ use {name.replace('-', '_')}::{item}; }}" for item in re.findall(r"\w+", items)]
    return lines


def _examples(source: Path) -> list[str]:
    comments = "".join(f"///{line}\n" for line in re.findall(r"^\s*//[/!](.*)", source.read_text(), re.MULTILINE))
    return re.findall(r"^/// ```.*?^/// ```\n", comments, re.MULTILINE | re.DOTALL)


def semver_breaks(release: Release) -> Iterator[str]:
    """No public item may be gone or changed, whatever the version numbers say."""
    checker = _install_semver_checks(release.target / "tools")
    for name, (folder, features) in CRATES.items():
        command: list[str | Path] = [checker, "semver-checks", "--package", name, "--release-type", "minor"]
        command += ["--baseline-root", release.source / folder, "--only-explicit-features"]
        # One build folder for all crates, since they share most of their dependencies.
        done = run(
            [*command, *(f"--features={feature}" for feature in features)],
            CARGO_BUILD_BUILD_DIR=str(release.folder / "semver"),
        )
        if done.returncode != 0:
            yield f"{name}:\n{done.stdout}{done.stderr[-3000:]}"


def _install_semver_checks(root: Path) -> Path:
    checker = root / "bin" / "cargo-semver-checks"
    if not checker.exists() or SEMVER_CHECKS_VERSION not in run([checker, "--version"]).stdout:
        print(f"Installing cargo-semver-checks {SEMVER_CHECKS_VERSION} in {root}", flush=True)
        # Unoptimised, it builds several times as fast, and is quick enough for crates of this size.
        package = f"cargo-semver-checks@{SEMVER_CHECKS_VERSION}"
        unoptimised = [
            "--debug",
            "--config",
            'profile.dev.package."*".opt-level=0',
            "--config",
            "profile.dev.debug=false",
        ]
        run_or_exit(["cargo", "install", "--locked", package, "--root", root, *unoptimised])
    return checker
