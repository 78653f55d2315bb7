"""The manual's list of differences from h5rdmtoolbox is whole, and has no idle row.

Each row is known by its first cell. One about filters has a rule that says which differing answers it explains.
"""

import datetime
import itertools
import pathlib
import re
from typing import Any, NamedTuple

import h5py
import h5q
import h5rdmtoolbox
import numpy as np
import pytest
from h5rdmtoolbox import database
from h5rdmtoolbox.database.hdfdb import query

pytestmark = pytest.mark.filterwarnings("ignore")

MANUAL = pathlib.Path(__file__).parents[2] / "docs/h5rdmtoolbox.md"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("differences") / "a.h5"
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(n=1, text="root")
        swapped = file.create_dataset("z", data=np.arange(3, dtype=">f4"), chunks=(2,), compression="gzip")
        swapped.attrs.update(n=0, x=np.nan, text="ab", flag=True, fixed=np.bytes_("ab"), array=[1, 2], single=[1])
        group = file.create_group("ab")
        group.attrs.update(x=2.5, flag=False, json='{"a": 1, "zero": 0, "deep": {"b": 1}}')
        group.attrs.create("state", 1, dtype=h5py.enum_dtype({"ab": 1}, "u1"))
        group.update(words="ab", shape=np.float32(1.5), gaps=[9, np.nan])
        file["ac"] = np.ones((3, 1), "i8")
        file["ac"].attrs["with space"] = 1
        file.create_dataset("outside", (3,), "u1", external=[("raw.bin", 0, 3)])
    path.with_name("raw.bin").write_bytes(b"abc")
    return path


class Case(NamedTuple):
    """One query, and one object on which the answers differ; without an object, one of the libraries has raised."""

    key: str
    operator: str
    operand: Any
    objfilter: str | None
    recursive: bool
    obj: Any
    ours: Any
    theirs: Any

    @property
    def is_property(self):
        return self.key.startswith("$")

    @property
    def operands(self):
        return self.operand if self.operator == "$in" and isinstance(self.operand, list) else [self.operand]

    @property
    def is_equality(self):
        return self.operator in ("$eq", "$in")

    @property
    def is_order(self):
        return self.operator in ("$gt", "$lte")

    @property
    def lacks_key(self):
        if self.is_property:
            return getattr(self.obj, self.key[1:], None) is None
        return self.key.split(".")[0] not in self.obj.attrs

    def raised(self, error, text=""):
        return isinstance(self.theirs, error) and text in str(self.theirs)

    def only_ours(self):
        return self.obj is not None and self.ours

    def only_theirs(self):
        return self.obj is not None and self.theirs


SHAPES = ("$shape", "$maxshape", "$chunks")
KEYS = [
    *("n", "x", "text", "flag", "fixed", "state", "array", "single", "json.a", "json.zero", "json.deep.b"),
    *("$name", "$basename", "$ndim", "$size", "$dtype", "$compression", "$shuffle", *SHAPES, "$is_scale", "$nmae"),
]
VALUES = [None, np.nan, 0, 1, 2.5, True, "ab", "a.", "gzip", "O", ">f4", "float32", "int64", (3,), [3], [1, 2]]
CONDITIONS = [
    *itertools.product(["$eq"], VALUES),
    *itertools.product(["$gt", "$lte"], [0, 1, 2.5, "ab"]),
    *itertools.product(["$in"], [[0, 1], ["ab", "gzip"], [None], "abc"]),
    *itertools.product(["$regex"], ["^a", "1", "True", r"\(3,", "^f"]),
    *itertools.product(["$exists"], [True, False]),
    *itertools.product(["$userdefined"], [lambda value: value == 1, lambda value: isinstance(value, str)]),
]
OPTIONS = [(None, True), ("group", True), ("dataset", False), (None, False)]

RULES = {
    "an unknown property": lambda it: it.key == "$nmae" and isinstance(it.ours, h5q.FilterError),
    "other `$` keys": lambda it: it.key == "$is_scale" and isinstance(it.ours, h5q.FilterError),
    "`$in` with a string": lambda it: it.operand == "abc" and isinstance(it.ours, h5q.FilterError),
    "`$basename` with an operator or a callable": lambda it: it.key == "$basename" and it.raised(AssertionError),
    "the operand of `$basename`": lambda it: it.key == "$basename" and it.operand == "a." and it.only_theirs(),
    "`recursive=False` on a property": lambda it: (
        it.is_property
        and not it.recursive
        and (it.raised(ValueError, "No such attribute") or it.only_ours() and it.obj.name == "/")
    ),
    "`None` as an operand": lambda it: (
        it.is_equality
        and None in it.operands
        and (it.only_ours() and it.lacks_key or it.only_theirs() and it.key == "$dtype" and it.obj.dtype == "f8")
    ),
    "NaN as an operand": lambda it: it.operand is np.nan and it.only_ours() and np.isnan(it.obj.attrs[it.key]),
    "`recursive=False` on an attribute": lambda it: (
        not it.is_property
        and not it.recursive
        and (
            it.only_theirs() and it.objfilter == "dataset" and isinstance(it.obj, h5py.Group)
            or it.only_ours() and (it.operand is False and it.lacks_key or "." in it.key)
        )
    ),
    '`{"$exists": False}` on an attribute': lambda it: (
        it.operand is False and not it.is_property and it.only_ours() and it.obj.name == "/"
    ),
    '`{"$exists": False}` on a property': lambda it: (
        it.operand is False and it.is_property and it.only_ours() and isinstance(it.obj, h5py.Group)
    ),
    "a member of JSON text": lambda it: (
        it.only_ours() and it.key in ("json.zero", "json.deep.b") and not it.lacks_key
        or "." in it.key and it.operand is False and it.only_theirs() and not it.lacks_key
    ),
    "`$dtype` and byte order": lambda it: (
        it.key == "$dtype" and it.is_equality and it.only_ours() and it.obj.dtype.name == np.dtype(it.operand).name
    ),
    '`$dtype` as `"O"`': lambda it: it.key == "$dtype" and it.operand == "O" and it.only_theirs(),
    "`$dtype` in a callable, a pattern or an order": lambda it: it.key == "$dtype" and not it.is_equality,
    "`$regex` on a boolean or a shape": lambda it: it.operator == "$regex" and it.key in ("flag", "$shuffle", *SHAPES),
    "`$shape`, `$maxshape` and `$chunks`": lambda it: (
        it.key in SHAPES and it.is_equality and it.only_ours() and not isinstance(it.operand, tuple)
    ),
    "an enumeration": lambda it: (
        it.key == "state" and (it.operator in ("$regex", "$userdefined") or it.only_ours() and "ab" in it.operands)
    ),
    "ordering values of two sorts": lambda it: (
        it.is_order and (it.raised(TypeError) or it.raised(Exception, "supported"))
    ),
    "fixed-length text": lambda it: it.key == "fixed" and it.only_ours(),
    "an array attribute": lambda it: it.key in ("array", "single"),
    "a list as the operand of a single number": lambda it: it.operand == [1, 2] and it.raised(ValueError, "truth"),
}  # fmt: skip


def answer(find, *arguments):
    try:
        return {result.name for result in find(*arguments)}
    except Exception as error:
        return error


def differing_cases(file):
    for key, (operator, operand), options in itertools.product(KEYS, CONDITIONS, OPTIONS):
        flt = {key: operand if operator in ("$eq", "$userdefined") else {operator: operand}}
        ours, theirs = (answer(find, file, flt, *options) for find in (h5q.find, database.find))
        asked = key, operator, operand, *options
        if isinstance(ours, set) and isinstance(theirs, set):
            yield from (Case(*asked, file[name], name in ours, name in theirs) for name in sorted(ours ^ theirs))
        elif isinstance(ours, set) or isinstance(theirs, set):
            yield Case(*asked, None, ours, theirs)


def test_the_rows_explain_every_differing_answer(path):
    used, unexplained = set(), []
    with h5py.File(path) as file:
        for case in differing_cases(file):
            row = next((row for row, explains in RULES.items() if explains(case)), None)
            used.add(row)
            unexplained += [] if row else [str(case)]
    assert unexplained == [] and used == RULES.keys()


def names(find, *arguments):
    return sorted(result.name for result in find(*arguments))


def distinct(find, path, *arguments):
    if find is h5q.find:
        return h5q.distinct(path, *arguments)
    with h5py.File(path) as file:
        return sorted(database.ObjDB(file).distinct(*arguments), key=str)


def with_mean_of_nine(find, path):
    with h5py.File(path) as file:
        return names(find, file["ab/gaps"], {"$eq": {"$mean": 9}})


def with_replaced_operator(find, path):
    seen = set()
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(h5q.operators if find is h5q.find else query.operator, "$gt", lambda value, _: seen.add(value))
        names(find, path, {"n": {"$gt": 0}})
    return seen


def written_by_h5rdmtoolbox(find, path, name):
    with h5rdmtoolbox.File(path.with_name("b.h5"), "w") as file:
        file.create_time_dataset("time", data=[datetime.datetime(2020, 1, 1)], time_format="iso")
        scale = file.create_dataset("x", data=[1, 2], make_scale=True)
        file.create_dataset("y", data=[1, 2], attach_scales=scale).assign_coord(file.create_dataset("z", data=1))
    return find(path.with_name("b.h5"), {"$name": name})[0]


def coords(find, path):
    return [it if isinstance(it, str) else it.basename for it in written_by_h5rdmtoolbox(find, path, "/y").coords]


#: The rows that the grid of queries cannot show: a question, h5rdmtoolbox's answer, and h5q's.
EXAMPLES = {
    "several operators on one key": (
        lambda find, path: names(find, path, {"n": {"$gt": 0, "$lt": 1}}),
        ["/", "/z"],
        [],
    ),
    '`objfilter="group"` with `{"$gt": 5}`': (
        lambda find, path: names(find, path, {"$eq": 1.5}, "group"),
        ["/ab/shape"],
        [],
    ),
    "`$mean` and other values": (with_mean_of_nine, [], ["/ab/gaps"]),
    "a replaced operator": (with_replaced_operator, {None, 0, 1}, {0, 1}),
    "a filter that is a string": (lambda find, path: names(find, path, "n=0"), [], ["/z"]),
    "a file that is listed twice": (lambda find, path: names(find, [path, path], {"n": 0}), ["/z"], ["/z", "/z"]),
    "what `find` returns": (lambda find, path: isinstance(find([path], {}), list), False, True),
    "`distinct` on a property": (
        lambda find, path: [distinct(find, path, key, "dataset")[0] for key in ("$compression", "$dtype")],
        [None, np.dtype(">f4")],
        ["gzip", "float32"],
    ),
    "`distinct` on an attribute": (
        lambda find, path: repr(distinct(find, path, "n", "dataset")),
        repr([np.int64(0), np.int64(1)]),
        "[0]",
    ),
    "`coords`": (coords, ["/z", "x"], ["x", "z"]),
    "a time dataset under `[()]`": (lambda *at: written_by_h5rdmtoolbox(*at, "/time")[()].dtype.kind, "M", "O"),
    "a coordinate from `assign_coord` under `[()]`": (
        lambda *at: list(written_by_h5rdmtoolbox(*at, "/y")[()].coords),
        ["x", "z"],
        ["x"],
    ),
}


@pytest.mark.parametrize("row", EXAMPLES)
def test_an_example_of_each_other_row(path, row):
    ask, theirs, ours = EXAMPLES[row]
    assert (ask(database.find, path), ask(h5q.find, path)) == (theirs, ours)


#: For each attribute of a result that can differ, its row, and whether that explains h5rdmtoolbox's value and h5q's.
ATTRIBUTES = {
    "attrs": ("`attrs`", lambda theirs, ours: theirs.keys() == ours.keys()),
    "parentname": ("`parentname` at the top", lambda *both: both == ("", "/")),
    "dtype": ("a numeric `dtype`", lambda theirs, ours: theirs.newbyteorder("=") == ours),
    "fillvalue": ("`fillvalue` of text", lambda theirs, ours: theirs.decode() == ours),
    "keys": ("`keys()`", lambda theirs, ours: sorted(theirs) == ours),
    "shape": ("a child called `shape`, or as another property of datasets", lambda _, ours: ours == "absent"),
    **dict.fromkeys(["isel", "sel"], ("`isel`, `sel`", lambda _, ours: ours == "absent")),
}


def comparable(result, attribute):
    value = getattr(result, attribute, "absent")
    return list(value()) if attribute == "keys" else value.name if hasattr(value, "parentnames") else value


def test_the_rows_explain_every_differing_attribute_of_a_result(path):
    used = set()
    for theirs in database.find(path, {}):
        ours = h5q.File(path)[theirs.name]
        for attribute in (name for name in dir(theirs) if not name.startswith("_")):
            values = comparable(theirs, attribute), comparable(ours, attribute)
            if repr(values[0]) != repr(values[1]) if attribute == "attrs" else values[0] != values[1]:
                assert ATTRIBUTES[attribute][1](*values), (theirs.name, attribute, values)
                used.add(attribute)
        assert ours.parent.name == ours.parentname
    assert used == ATTRIBUTES.keys()


def test_the_manual_has_exactly_these_rows():
    tables = MANUAL.read_text().partition("## Filters")[2]
    rows = set(re.findall(r"^\| (.*?) \|", tables, re.MULTILINE)) - {"case", "---"}
    assert rows == {*RULES, *EXAMPLES, *(row for row, _ in ATTRIBUTES.values())}
