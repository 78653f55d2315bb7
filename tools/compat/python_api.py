"""The Python package: its signatures, and the released tests."""

import ast
import importlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .release import CORRECTED, Release, run

#: The private classes whose methods are public all the same, through these objects.
INSTANCES = {"Operators": ["operators"], "Functions": ["functions"], "_ByName": ["operators", "functions"]}


def changed_signatures(release: Release) -> Iterator[str]:
    """Every public name must exist, and take the released arguments by position and by keyword."""
    import h5q

    package = release.source / "python/h5q"
    exported = _exported_names(package / "__init__.py")
    yield from (f"h5q.{name} is gone" for name in exported if not hasattr(h5q, name))
    for path in sorted(package.glob("*.py")):
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                for name, new in _public_uses(path.stem, node.name, exported):
                    yield from _compare(name, node, new) if new is not None else [f"{name} is gone"]


def _public_uses(module: str, name: str, exported: list[str]) -> list[tuple[str, Any]]:
    """The ways by which users reach a released function or class, each with what is there now."""
    import h5q

    if module == "dask":
        is_public = not name.startswith("_")
        return [(f"h5q.dask.{name}", getattr(importlib.import_module("h5q.dask"), name, None))] if is_public else []
    if name in exported:
        return [(f"h5q.{name}", getattr(h5q, name, None))]
    return [(f"h5q.{instance}", type(getattr(h5q, instance, None))) for instance in INSTANCES.get(name, [])]


def _exported_names(init: Path) -> list[str]:
    assignments = (node for node in ast.parse(init.read_text()).body if isinstance(node, ast.Assign))
    exported = next(node.value for node in assignments if ast.unparse(node.targets[0]) == "__all__")
    return list(ast.literal_eval(exported))


def _compare(name: str, released: ast.FunctionDef | ast.ClassDef, new: Any) -> Iterator[str]:
    if isinstance(released, ast.ClassDef):
        for method in released.body:
            if not isinstance(method, ast.FunctionDef) or (method.name[0] == "_" and method.name[:2] != "__"):
                continue
            if not hasattr(new, method.name):
                yield f"{name}.{method.name} is gone"
            elif not method.decorator_list:
                yield from _compare(f"{name}.{method.name}", method, getattr(new, method.name))
        return
    signature = inspect.signature(new)
    positional = [argument.arg for argument in released.args.args]
    required = positional[: len(positional) - len(released.args.defaults)]
    if list(signature.parameters)[: len(positional)] != positional:
        yield f"{name} took {positional}, but takes {list(signature.parameters)}"
    for keyword in released.args.kwonlyargs:
        if keyword.arg not in signature.parameters:
            yield f"{name} no longer takes {keyword.arg}"
    try:
        signature.bind(*required)
    except TypeError as error:
        yield f"{name}: {error}"


def failing_tests(release: Release) -> Iterator[str]:
    """The released test suite must pass with the new package and its command."""
    corrected = [f"--deselect={name}" for name in CORRECTED["python-tests"]]
    done = run(
        [sys.executable, "-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4", "--dist", "loadfile", *corrected],
        release.source,
        H5Q=str(release.new_program),
    )
    if done.returncode != 0:
        yield done.stdout[-6000:] + done.stderr
