"""The Python package: its signatures, and the released tests."""

import ast
import importlib
import inspect
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .release import CORRECTED, Release, run

#: A value that each released keyword of the search functions takes.
OPTIONS = {
    "max_depth": 1,
    "follow_links": True,
    "raw": True,
    "limit": None,
    "threads": 1,
    "reader": "native",
    "errors": "warn",
    "progress": False,
    "ignore_attribute_error": True,
}


def changed_signatures(release: Release) -> Iterator[str]:
    """Every public name must exist, and take the released arguments by position and by keyword."""
    import h5q

    package = release.source / "python/h5q"
    exported = _exported_names(package / "__init__.py")
    yield from (f"h5q.{name} is gone" for name in exported if not hasattr(h5q, name))
    for path in sorted(package.glob("*.py")):
        module, public = (importlib.import_module("h5q.dask"), ["find"]) if path.stem == "dask" else (h5q, exported)
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name in public and hasattr(module, node.name):
                yield from _compare(f"{module.__name__}.{node.name}", node, getattr(module, node.name))
    yield from _refused_options()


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


def _refused_options() -> Iterator[str]:
    """The released signatures hide these keywords behind **options, so only a call shows that they work."""
    import h5q
    import h5q.dask

    with tempfile.TemporaryDirectory() as folder:
        sample = h5q.generate_sample_file(Path(folder, "sample.h5"))
        root = h5q.File(sample)
        calls: list[tuple[Callable[..., object], tuple[object, ...]]] = [
            *((function, (sample,)) for function in (h5q.find, h5q.find_one, h5q.iter_find, h5q.dask.find)),
            *((method, ()) for method in (root.find, root.find_one)),
            (h5q.distinct, (sample, "units")),
            (root.distinct, ("units",)),
        ]
        for function, arguments in calls:
            try:
                function(*arguments, **OPTIONS)
            except TypeError as error:
                yield f"{function.__qualname__}: {error}"


def failing_tests(release: Release) -> Iterator[str]:
    """The released test suite must pass with the new package and its command."""
    corrected = [f"--deselect={name}" for name in CORRECTED["python-tests"]]
    done = run([sys.executable, "-m", "pytest", "-q", *corrected], release.source, H5Q=str(release.new_program))
    if done.returncode != 0:
        yield done.stdout[-6000:] + done.stderr
