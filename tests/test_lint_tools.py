"""The project's own lint scripts find what they are there to find."""

import pathlib
import runpy

import pytest

TOOLS = pathlib.Path(__file__).parents[1] / "tools"


@pytest.mark.parametrize(
    ("files", "has_circle"),
    [
        ({"a.rs": "use crate::B;", "b.rs": "pub struct B;"}, False),
        ({"a.rs": "use crate::B;", "b.rs": "fn f() { crate::a::g() }"}, True),
        ({"a/mod.rs": "mod x; use x::X;", "a/x.rs": "use super::Defined;", "b.rs": ""}, True),
        ({"a/mod.rs": "mod x; mod y;", "a/x.rs": "use crate::{B};", "a/y.rs": "", "b.rs": "use crate::a::y::Y;"}, True),
    ],
)
def test_module_circles(tmp_path, files, has_circle):
    for name, code in {"lib.rs": "mod a; mod b; pub use b::B;", **files}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(code)
    assert bool(runpy.run_path(TOOLS / "module_circles.py")["Crate"](tmp_path).circle()) == has_circle


def test_licence_expressions():
    is_allowed = runpy.run_path(TOOLS / "licences.py")["is_allowed"]
    assert all(map(is_allowed, ["MIT/Apache-2.0", "GPL-3.0 OR MIT", "(MIT OR GPL-2.0) AND Unicode-3.0"]))
    assert not any(map(is_allowed, ["", "GPL-3.0", "MIT AND (GPL-2.0 OR AGPL-3.0)"]))
