#!/usr/bin/env python3
"""Fail if the modules of a Rust crate import each other in a circle: module_circles.py [FOLDER]

Every `src/lib.rs` below FOLDER (default: the current one) is a crate. An import counts against the file that
defines the item, whatever re-exports it passes through. A folder of modules counts as one module towards its
siblings, so two folders may not need each other either. Tests are left out.
"""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

#: A module or an item, by the names that lead to it from the crate's root.
Name = tuple[str, ...]

#: Modules that are recursive by design, and count as one.
RECURSIVE = [
    # The core's object model. An object's values come through its format's `Interpreter`, which is handed the object.
    {"crate::backend", "crate::columns", "crate::session", "crate::subject", "crate::values"},
    # A block can hold records, whose members are blocks.
    {"crate::block::column", "crate::block::records"},
]

NO_CODE = re.compile(r"""//[^\n]*|r#".*?"#|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""", re.DOTALL)
USE = re.compile(r"(pub(?:\([^)]*\))?\s+)?\buse\s+([^;]+);")


def expand(tree: str) -> Iterator[Name]:
    """The paths of a use tree such as `a::{self, b::{c, d}}`."""
    while inner := re.search(r"((?:\w+::)*)\{([^{}]*)\}", tree):
        paths = ",".join(inner[1] + part.strip() for part in inner[2].split(",") if part.strip())
        tree = tree[: inner.start()] + paths + tree[inner.end() :]
    for path in tree.split(","):
        yield tuple(path.split(" as ")[0].strip().removesuffix("::self").split("::"))


class Crate:
    def __init__(self, source: Path) -> None:
        self.code = {module_of(path.relative_to(source)): code_of(path) for path in source.rglob("*.rs")}
        self.code = {module: code for module, code in self.code.items() if module[-1:] not in (("tests",), ("main",))}
        #: What each name that a module imports or re-exports stands for.
        self.aliases: dict[Name, Name] = {}
        for module, code in self.code.items():
            for _, tree in USE.findall(code):
                paths = (self.absolute(module, path) for path in expand(tree))
                self.aliases |= {(*module, path[-1]): path for path in paths if path and path[:-1] != module}
        # A module that is written inline, to re-export, has its items in its parent's file.
        self.inline = {
            (*module, name) for module, code in self.code.items() for name in re.findall(r"mod (\w+) \{", code)
        }

    def absolute(self, module: Name, path: Name) -> Name | None:
        """A path from the crate's root; None if it leads into another crate."""
        if path[0] == "crate":
            return path[1:]
        if path[0] == "super":
            return self.absolute(module[:-1], path[1:]) if path[1:2] == ("super",) else (*module[:-1], *path[1:])
        return (*module, *path) if (*module, path[0]) in self.code else None

    def home(self, path: Name) -> Name:
        """The module whose file defines an item."""
        length = max(length for length in range(len(path) + 1) if path[:length] in self.code)
        module, rest = path[:length], path[length:]
        rest = rest[1:] if (*module, *rest[:1]) in self.inline else rest
        alias = self.aliases.get((*module, *rest[:1])) if rest else None
        return self.home((*alias, *rest[1:])) if alias else module

    def imports(self, module: Name) -> Iterator[Name]:
        """The modules that this one needs. Merely re-exporting an item is no need of it."""
        code = self.code[module]
        body = USE.sub("", code)
        paths = [tuple(path.split("::")) for path in re.findall(r"(?<![\w:$])\w+(?:::\w+)+", body)]
        for visibility, tree in USE.findall(code):
            paths += (path for path in expand(tree) if not visibility or re.search(rf"\b{re.escape(path[-1])}\b", body))
        absolute = (self.absolute(module, path) for path in paths)
        return (self.home(path) for path in absolute if path is not None)

    def circle(self) -> list[str] | None:
        needs: dict[str, set[str]] = defaultdict(set)
        for module in self.code:
            for needed in filter(lambda needed: needed != module, self.imports(module)):
                pairs = zip((*module, ""), (*needed, ""), strict=False)
                fork = next(index for index, (own, other) in enumerate(pairs) if own != other)
                own, other = (unit(label(name, fork)) for name in (module, needed))
                needs[own] |= {other} - {own}
        try:
            graphlib.TopologicalSorter(needs).prepare()
        except graphlib.CycleError as error:
            return list(reversed(error.args[1]))
        return None


def label(module: Name, fork: int) -> str:
    """The module's ancestor just below the place where two modules part, or its own file if they part there."""
    return "::".join(("crate", *module[: fork + 1])) + (" itself" if len(module) == fork else "")


def unit(module: str) -> str:
    return next((" + ".join(sorted(modules)) for modules in RECURSIVE if module in modules), module)


def module_of(path: Path) -> Name:
    return path.parent.parts if path.stem in ("lib", "mod") else (*path.parent.parts, path.stem)


def code_of(path: Path) -> str:
    return NO_CODE.sub("", re.split(r"#\[cfg\(test\)\]\s*mod tests \{|\n#\[test\]", path.read_text())[0])


def main() -> int:
    folder = Path(sys.argv[1] if sys.argv[1:] else ".")
    roots = sorted(root for depth in ("", "*/", "*/*/") for root in folder.glob(f"{depth}src/lib.rs"))
    circles = {root.parent: circle for root in roots if (circle := Crate(root.parent).circle())}
    for source, circle in circles.items():
        print(f"{source}: {' -> '.join(circle)}")
    print(f"{len(roots)} crates, {len(circles)} with a circle of imports")
    return 1 if circles or not roots else 0


if __name__ == "__main__":
    sys.exit(main())
