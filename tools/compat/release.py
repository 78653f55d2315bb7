"""The released h5q, taken from git history and built once."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import tomllib

#: Every release, the latest last. The interface is held to that one, and the plugins of all must keep loading.
RELEASES = ("db08cf3", "aaacba0")
PROJECT = Path(__file__).resolve().parents[2]
LIBRARY_SUFFIX = ".dylib" if sys.platform == "darwin" else ".so"

#: The results that were wrong in the release, by kind of check: each test's name, and why it now differs.
CORRECTED: dict[str, dict[str, str]] = tomllib.loads(Path(__file__).with_name("corrected.toml").read_text())


def run(command: Sequence[str | Path], folder: Path = PROJECT, **environment: str) -> subprocess.CompletedProcess[str]:
    """Run a command, and keep its output."""
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, errors="replace"
    )


def run_or_exit(command: Sequence[str | Path], folder: Path = PROJECT, **environment: str) -> str:
    """Run a step without which nothing can be checked."""
    done = run(command, folder, **environment)
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


class Release:
    """The released source and its builds, under TARGET/compat, where they stay for the next run."""

    def __init__(self, target: Path, commit: str = RELEASES[-1]) -> None:
        self.target = target
        self.commit = commit
        self.folder = target / "compat" / commit
        # The releases share most of their dependencies.
        self.build_folder = target / "compat" / "build"

    @cached_property
    def source(self) -> Path:
        source, archive = self.folder / "source", self.folder / "source.tar"
        if not source.is_dir():
            self.folder.mkdir(parents=True, exist_ok=True)
            if run(["git", "archive", "--output", archive, self.commit]).returncode != 0:
                sys.exit(f"the released commit {self.commit} is not in this clone; run git fetch --unshallow")
            shutil.unpack_archive(archive, self.folder / "unpacking")
            (self.folder / "unpacking").rename(source)
        return source

    @cached_property
    def program(self) -> Path:
        """The released command. Only its names and flags are needed, so it is built without libhdf5."""
        self.build(self.source, "--package=h5q", "--no-default-features")
        return Path(shutil.copy(self.build_folder / "debug" / "h5q", self.folder))

    @property
    def optimised_program(self) -> Path:
        """The released command as users build it, for the benchmarks."""
        program = self.folder / "optimised" / "h5q"
        if not program.exists():
            self.build(self.source, "--package=h5q", "--release")
            program.parent.mkdir(exist_ok=True)
            shutil.copy(self.build_folder / "release" / "h5q", program)
        return program

    @cached_property
    def plugins(self) -> Path:
        """A folder with the released plugins, and nothing else."""
        names = [path.name for path in (self.source / "plugins").iterdir() if not path.name.startswith("example")]
        self.build(self.source, *(f"--package=h5q-plugin-{name}" for name in names))
        return self.plugin_folder("plugins", *(f"h5q_{name}" for name in names))

    @cached_property
    def new_plugins(self) -> Path:
        """A folder with today's shipped plugins and the guide's `lab` as library files, which no install has."""
        run_or_exit(["cargo", "build", "--workspace", "--lib", "--examples", "--target-dir", self.target])
        shipped = [line.split()[0] for line in (PROJECT / "engine/src/shipped_plugins.txt").read_text().splitlines()]
        return self.plugin_folder(
            "new-plugins", *(f"h5q_{name}" for name in [*shipped, "example_lab"]), built=self.target
        )

    @property
    def new_program(self) -> Path:
        """The command under test."""
        return self.target / "debug" / "h5q"

    def build(self, crate: Path, *options: str) -> None:
        command: list[str | Path] = ["cargo", "build", "--target-dir", self.build_folder, *options]
        run_or_exit(command, crate, CARGO_PROFILE_DEV_DEBUG="false")

    def plugin_folder(self, name: str, *libraries: str, built: Path | None = None) -> Path:
        """Copy built libraries to a folder of their own, with the permissions that h5q asks for."""
        folder = self.folder / name
        folder.mkdir(exist_ok=True)
        folder.chmod(0o755)
        for library in libraries:
            original = (built or self.build_folder) / "debug" / f"lib{library}{LIBRARY_SUFFIX}"
            Path(shutil.copy(original, folder)).chmod(0o755)
        return folder
