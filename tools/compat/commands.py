"""The command line: its flags, and the released transcripts."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from .release import CORRECTED, Release, run


@dataclass
class Case:
    """A command with its whole output, its exit status and what its standard error must hold."""

    command: str
    folder: str
    stdout: list[str] = field(default_factory=list)
    stderr: list[str] = field(default_factory=list)
    status: int = 0


def lost_flags(release: Release, words: tuple[str, ...] = ()) -> Iterator[str]:
    """Every command, flag and choice in the released help must be in the new one."""
    released = run([release.program, *words, "--help"]).stdout
    new = run([release.new_program, *words, "--help"]).stdout
    for name in sorted(_spellings(released) - _spellings(new)):
        yield f"{' '.join(('h5q', *words))} no longer has {name}"
    for command in _subcommands(released):
        yield from lost_flags(release, (*words, command))


def _spellings(help_text: str) -> set[str]:
    definitions = re.findall(r"^ {2,6}(?:(-\w), )?(--[\w-]+)", help_text, re.MULTILINE)
    lists = re.findall(r"\[possible\s+values:\s([^\]]+)\]", help_text)
    choices = (choice.strip() for choices in lists for choice in choices.split(","))
    return {*(flag for flags in definitions for flag in flags if flag), *choices, *_subcommands(help_text)}


def _subcommands(help_text: str) -> list[str]:
    section = help_text.partition("Commands:\n")[2].partition("\n\n")[0]
    return [name for name in re.findall(r"^  (\S+)", section, re.MULTILINE) if name != "help"]


def changed_transcripts(release: Release) -> Iterator[str]:
    """The released transcripts must pass with the new command and its own plugins."""
    for transcript in sorted((release.source / "cli/tests/cases").glob("*.txt")):
        yield from failing_cases(release, transcript)


def failing_cases(release: Release, transcript: Path, *options: str | Path) -> Iterator[str]:
    """Run each command of a transcript with more options, and describe those that do not do as it says."""
    for case in _parse(transcript):
        words = shlex.split(case.command)
        settings = dict(setting.split("=", 1) for setting in words[: words.index("h5q")])
        command = [release.new_program, *words[len(settings) + 1 :], *options]
        done = run(command, release.source / "cli/tests/files" / case.folder, **settings)
        complains = all(text.lower() in done.stderr.lower() for text in case.stderr)
        passes = done.returncode == case.status and done.stdout.splitlines() == case.stdout and complains
        is_corrected = case.command in CORRECTED["transcripts"]
        if passes and is_corrected:
            yield f"{case.command}: listed as corrected, but unchanged"
        elif not passes and not is_corrected:
            yield f"{case.command}: exit status {done.returncode}, {done.stdout!r}, {done.stderr!r}"


def _parse(transcript: Path) -> list[Case]:
    cases: list[Case] = []
    folder = "."
    for line in transcript.read_text(encoding="utf-8").splitlines():
        if line.startswith("$ "):
            cases.append(Case(line[2:], folder))
        elif line.startswith("cd "):
            folder = line[3:]
        elif line.startswith("? "):
            cases[-1].status = int(line[2:])
        elif line.startswith("! "):
            cases[-1].stderr.append(line[2:])
        elif line and not line.startswith("#"):
            cases[-1].stdout.append(line)
    return cases
