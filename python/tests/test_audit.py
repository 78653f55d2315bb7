"""`check` and `diff`."""

import shutil

import h5py
import h5q
import pytest

RULES = """
[[rule]]
name = "known units"
each = "units"
must = { units = { "$isKnown" = true } }
show = ["units"]

[[rule]]
name = "a licence"
each = "license"
count = 1
level = "warning"
"""


@pytest.fixture
def rules(tmp_path):
    h5q.operators["$isKnown"] = lambda units, _: units != "kPa"
    (tmp_path / "rules.toml").write_text(RULES, encoding="utf-16")
    return tmp_path / "rules.toml"


def test_violations_are_rows(sample, rules):
    violations = h5q.check(sample, rules)
    assert [list(row.values()) for row in violations] == [
        [str(sample), "/group2/pressure2", "known units", "error", None, {"units": "kPa"}],
        [str(sample), "/", "a licence", "warning", 0, None],
    ]
    assert not violations.holds and h5q.check(f"{sample}::/group1", rules).holds


def test_an_unreadable_file_never_passes(sample, rules):
    sample.write_bytes(sample.read_bytes()[:100])
    with pytest.raises(h5q.ReadError):
        h5q.check(sample, rules)
    with pytest.warns(h5q.SearchWarning):
        assert not h5q.check(sample, rules, errors="warn").holds


def test_a_mistake_names_its_line(sample, rules):
    rules.write_text(RULES.replace("show", "shwo"))
    with pytest.raises(h5q.FilterError, match="rules.toml.*line 6.*show"):
        h5q.check(sample, rules)


def test_differences_are_rows(sample):
    copies = [shutil.copy(sample, sample.with_name(f"{number}.h5")) for number in range(2)]
    assert h5q.diff(sample.parent) == []
    with h5py.File(copies[1], "r+") as file:
        file["velocity"].attrs["units"] = "mph"
    assert [list(row.values()) for row in h5q.diff(sample.parent, most=1)] == [
        ["/velocity", "units", 2, "m/s", str(copies[0]), False],
        ["/velocity", "units", 1, None, str(copies[1]), True],
    ]
    assert h5q.diff(sample.parent, ignore="un*") == h5q.diff(sample.parent, "$kind=group") == []
