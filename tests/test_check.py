"""`h5q check` against the same rules asked one by one with `find`, and on files that cannot be read."""

import json
import os
import random
import re
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

SEEDS = range(int(os.environ.get("H5Q_SEEDS", 12)))
CONDITIONS = [
    {"a": {"$exists": True}},
    {"a": 1},
    {"b": {"$gte": 1}},
    {"$not": {"b": 2}},
    {"$kind": "dataset"},
    {"$kind": "group"},
    {"$basename": {"$regex": "[01]$"}},
    {"$name": {"$regex": "link"}},
    {"$max": {"$gt": 4}},
    {"..@a": 1},
    {"./n0@b": {"$exists": True}},
    {"expr(a + b)": {"$gt": 1}},
]
COUNTS = {0: lambda n: n == 0, 1: lambda n: n == 1, ">=1": lambda n: n >= 1, ">1 and <4": lambda n: 1 < n < 4}


def write_random_file(path, rng, links):
    """`links` is None, "across" for hard links that make no cycle, or "any"."""
    with h5py.File(path, "w") as file:
        objects = [file["/"]]
        for _ in range(25):
            parent = rng.choice([it for it in objects if isinstance(it, h5py.Group)])
            name = f"n{len(parent)}"
            is_group = rng.random() < 0.45
            objects.append(
                parent.create_group(name) if is_group else parent.create_dataset(name, data=[rng.randrange(9)])
            )
        for obj in objects:
            obj.attrs.update({key: rng.randrange(3) for key in "ab" if rng.random() < 0.6})
        for number in range(4 if links else 0):
            holder = rng.choice([it for it in objects if isinstance(it, h5py.Group)])
            later = objects[objects.index(holder) + 1 :]
            if targets := later if links == "across" else objects:
                holder[f"{rng.choice('az')}link{number}"] = rng.choice(targets)


def random_filter(rng):
    relation = rng.choice([None, None, "$parent", "$ancestor", "$child", "$descendant", "$or"])
    if relation == "$or":
        return {"$or": [random_filter(rng), random_filter(rng)]}
    return {relation: rng.choice(CONDITIONS)} if relation else rng.choice(CONDITIONS)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def write_rules(rules, rng=None):
    """With `rng`, a filter is text as often as a table."""

    def spelt(value):
        return as_toml(json.dumps(value) if rng and isinstance(value, dict) and rng.random() < 0.5 else value)

    tables = ("[[rule]]\n" + "".join(f"{key} = {spelt(value)}\n" for key, value in rule.items()) for rule in rules)
    Path("rules.toml").write_text("\n".join(tables))


def found(h5q, flt, place, *options):
    return h5q.names(flt, place, *options, status=(0, 1))


def violations_in(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rule_without_within_prints_what_find_does(h5q, seed):
    rng = random.Random(seed)
    files = ["a.h5", "b.h5"]
    for file in files:
        write_random_file(file, rng, "any")
    rules = [{"name": f"r{n}", "each": random_filter(rng), "must": random_filter(rng), "show": ["a"]} for n in range(6)]
    rules += [{"name": f"c{count}", "each": random_filter(rng), "count": count} for count in COUNTS]
    rules += [{"name": "root", "must": random_filter(rng), "show": "a"}]
    # A rule with `within` changes the walk, which must not change the answers of the others.
    bystander = [{"name": "idle", "within": {"never": 1}, "must": {"a": 1}}] * (seed % 2)
    write_rules(rules + bystander, rng)
    options = [[], ["-L"], ["--max-depth", "3"]][seed % 3]
    expected = []
    for file in files:
        for rule in rules:
            each = rule.get("each", {"$name": "/"})
            if "must" in rule:
                failing = {"$and": [each, {"$not": rule["must"]}]}
                lines = h5q("find", failing, file, "--select", "a", *options, status=(0, 1))
                expected += [line.replace("\t", f"\t{rule['name']}\t") for line in lines.stdout.splitlines()]
            elif not COUNTS[rule["count"]](count := len(found(h5q, each, file, *options))):
                expected.append(f"{file}::/\t{rule['name']}\tfound {count}")
    for threads in ("1", "4"):
        assert h5q("check", "rules.toml", *files, "-j", threads, *options, status=1).stdout.splitlines() == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_within_is_a_find_below_each_group(h5q, seed):
    rng = random.Random(seed)
    write_random_file("a.h5", rng, "across" if seed % 2 else None)
    rules = [
        {
            "name": str(n),
            "within": random_filter(rng),
            "each": random_filter(rng),
            "must": random_filter(rng),
            "count": count,
        }
        for n, count in enumerate(COUNTS)
    ]
    write_rules(rules, rng)
    violations = violations_in(h5q("check", "rules.toml", "a.h5", "--format", "jsonl", status=(0, 1)))
    with h5py.File("a.h5") as file:

        def address(name):
            return h5py.h5o.get_info(file[name].id).addr

        for rule in rules:
            failing, miscounted = set(), {}
            # With -L, `find` takes every path. A rule counts each object once.
            for group in found(h5q, {"$and": [rule["within"], {"$kind": "group"}]}, "a.h5", "-L"):

                def below(flt, group=group):
                    return {address(name) for name in found(h5q, flt, f"a.h5::{group}", "-L") if name != group}

                failing |= below({"$and": [rule["each"], {"$not": rule["must"]}]})
                if not COUNTS[rule["count"]](count := len(below(rule["each"]))):
                    miscounted.setdefault(address(group), set()).add(count)
            own = [it for it in violations if it["rule"] == rule["name"]]
            assert sorted(address(it["name"]) for it in own if "found" not in it) == sorted(failing)
            assert sorted(address(it["name"]) for it in own if "found" in it) == sorted(miscounted)
            assert all(it["found"] in miscounted[address(it["name"])] for it in own if "found" in it)
            assert [it["name"].split("/") for it in own] == sorted(it["name"].split("/") for it in own)


def test_within_without_each_is_about_the_groups_and_a_start_is_the_root(h5q):
    with h5py.File("a.h5", "w") as file:
        file.create_group("one/inner").attrs["entry"] = 1
        file.create_group("two").attrs.update(entry=1, title="t")
    write_rules([{"name": "titled", "within": "entry", "must": "title"}, {"name": "top", "must": "entry"}])
    assert h5q("check", "rules.toml", "a.h5", status=1).stdout == "a.h5::/one/inner\ttitled\na.h5::/\ttop\n"
    assert h5q("check", "rules.toml", "a.h5::/two").stdout == ""


def test_a_wide_group_is_counted_whole(h5q):
    with h5py.File("a.h5", "w") as file:
        for number in range(3000):
            file.create_dataset(f"entry/d{number}", (), "i1").attrs["n"] = number
    write_rules([{"name": "few", "within": "$basename=entry", "each": "n>=1000", "count": 0, "must": "n!=2999"}])
    assert (
        h5q("check", "rules.toml", "a.h5", "-j4", status=1).stdout
        == "a.h5::/entry\tfew\tfound 2000\na.h5::/entry/d2999\tfew\n"
    )


def test_the_index_and_a_bucket_give_the_same(h5q, server):
    rng = random.Random(0)
    for number in range(4):
        write_random_file(f"data/{number}.h5", rng, "any")
    rules = [
        {"name": str(n), "within": random_filter(rng), "each": random_filter(rng), "must": random_filter(rng)}
        for n in range(6)
    ]
    write_rules([*rules, {"name": "no file is ruled out", "each": "never", "count": 1}])
    live = h5q("check", "rules.toml", "data", status=1)
    assert live.stdout.count("found 0") == 4
    h5q("index", "update", "index", "data")
    for options in ([], ["--snapshot"]):
        indexed = h5q("check", "rules.toml", "data", "--index", "index", *options, status=1)
        assert (indexed.stdout, indexed.stderr) == (live.stdout, live.stderr)
    server.rescan()
    remote = h5q("check", "rules.toml", "s3://data/", "--storage-option", "anonymous=true", status=1)
    assert remote.stdout.replace("s3://", "") == live.stdout


@pytest.fixture
def faulty(h5q):
    """One sound file, and one for each way of being unreadable."""
    os.mkdir("data")
    for name in ("sound", "values", "cut"):
        with h5py.File(f"data/{name}.h5", "w") as file:
            file.attrs["title"] = np.bytes_("t")
            filters = {"compression": 65000, "allow_unknown_filter": True} if name == "values" else {}
            file.create_dataset("d", (4,), "i1", chunks=(4,), **filters).id.write_direct_chunk((0,), b"\1\2\3\4")
            file.create_group("z")
    content = Path("data/cut.h5").read_bytes()
    Path("data/cut.h5").write_bytes(content[:-400])
    Path("data/empty.h5").touch()
    Path("data/notes.txt").write_text("no data")
    write_rules(
        [
            {"name": "small & <tidy>", "each": "$kind=dataset", "must": "$max<9"},
            {"name": "has large", "each": "$max>9", "count": 1},
            {"name": "three groups", "each": "$kind=group", "count": 3, "level": "warning"},
        ]
    )


def test_what_is_unreadable_is_an_error_and_no_violation(h5q, faulty):
    done = h5q("check", "rules.toml", "data", status=2)
    assert done.stdout.splitlines() == [
        "data/sound.h5::/\thas large\tfound 0",
        "data/sound.h5::/\tthree groups\tfound 2",
        "data/values.h5::/\tthree groups\tfound 2",
    ]
    assert "small & <tidy>: holds in 1 of 4 files; 3 could not be checked" in done.stderr
    assert all(f"error: data/{name}.h5" in done.stderr for name in ("cut", "empty", "values"))


def test_junit_has_a_case_for_each_file_and_rule(h5q, faulty):
    suites = ElementTree.fromstring(h5q("check", "rules.toml", "data", "--format", "junit", status=2).stdout)
    assert {suite.get("name"): [[part.tag for part in case] for case in suite] for suite in suites} == {
        "data/cut.h5": [["error"]] * 3,
        "data/empty.h5": [["error"]] * 3,
        "data/sound.h5": [[], ["failure"], ["system-out"]],
        "data/values.h5": [["error"], ["error"], ["system-out"]],
    }
    assert suites[2].attrib == {"name": "data/sound.h5", "tests": "3", "failures": "1", "errors": "0"}
    assert suites[2][0].get("name") == "small & <tidy>"
    assert "65000" in suites[3][0][0].text


def test_an_undecodable_attribute_does_not_pass(h5q):
    with h5py.File("a.h5", "w") as file:
        file.attrs["units"] = "marker"
    content = Path("a.h5").read_bytes()
    Path("a.h5").write_bytes(content.replace(b"GCOL", b"????"))
    write_rules([{"name": "not metres", "must": "not units=m"}])
    assert h5q("check", "rules.toml", "a.h5", status=2).stdout == ""


@pytest.mark.parametrize(
    "text, line, advice",
    [
        ("", 1, "no rule"),
        ("# rules\n[[rules]]\nname = 'a'", 2, "did you mean `rule`"),
        ("name = 'a'\nmust = 'b'", 1, "[[rule]]"),
        ("[[rule]]\nname = 'a'\nmust = 'b'\n\n[[rule]]\nmust = 'b'", 5, "no `name`"),
        ("[[rule]]\nname = 'a'\neach = 'b'", 1, "cannot fail"),
        ("[[rule]]\nname = 'a'\ncount = 1", 1, "no `each`"),
        ("[[rule]]\nname = 'a'\neach = 'b'\ncount = -1", 4, "whole number"),
        ("[[rule]]\nname = 'a'\nmust = 'b'\nlevel = 'warn'", 4, '"warning"'),
        ("[[rule]]\nname = 'a'\nMust = 'b'", 3, "did you mean `must`"),
        ("[[rule]]\nname = 'a'\nmust = '$shap=1'", 3, "$shape"),
        ("[[rule]]\nname = 'a'\neach = 'b'\ncount = 1\nwithin = '$shap=1'", 5, "within: "),
        ("[[rule]]\nname = 'a'\nmust = { b = { '$gtt' = 1 } }", 3, "$gt"),
        ("[[rule]]\nname = 'a'\nmust = { b = { $gt = 1 } }", 3, "needs quotes"),
        ("[[rule]]\nname = 'a'\nmust = \"b~'\\d'\"", 3, "single quotes"),
        ("[[rule]]\nname = “a”\nmust = 'b'", 2, "straight quotes"),
        ("[[rule]]\nname = 'a'\nmust = true", 3, "takes a filter"),
        ("[[rule]]\nname = 'a'\nmust = 'b'\nmust = 'c'", 4, "duplicate"),
        ("[[rule]]\nname = 'a'\nmust = 'b'\nshow = ['$shap']", 4, "$shape"),
    ],
)
def test_a_mistake_names_its_line_before_any_file_is_opened(h5q, text, line, advice):
    Path("rules.toml").write_text(text, newline="\r\n")
    message = h5q("check", "rules.toml", "absent.h5", status=2).stderr
    assert f"rules.toml: line {line}: " in message and advice in message and "absent" not in message


@pytest.mark.parametrize("encoding, newline", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_rules_as_editors_save_them(h5q, encoding, newline):
    h5q("sample", "a.h5")
    text = "[[rule]]\nname = 'µ'\neach = '''\nunits=kPa\n'''\nshow = 'units, $shape'\n[rule.must]\nunits = 'Pa'\n"
    Path("rules.toml").write_text(text, encoding, newline=newline)
    assert h5q("check", "rules.toml", "a.h5", status=1).stdout == "a.h5::/group2/pressure2\tµ\tkPa\t[10]\n"


def test_the_manuals_rule_sets_hold_for_files_that_follow_them(h5q):
    page = (Path(__file__).parents[1] / "docs/audit.md").read_text()
    for name, text in re.findall(r"<!-- file: (\S+) -->\n```toml\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(text)
    texts = """title summary keywords id naming_authority source history processing_level comment license
        acknowledgement standard_name_vocabulary creator_name creator_email creator_url institution project
        publisher_name publisher_email publisher_url geospatial_bounds geospatial_bounds_crs
        geospatial_bounds_vertical_crs time_coverage_duration time_coverage_resolution"""
    with h5py.File("a.h5", "w") as file:
        file.attrs.update(
            dict.fromkeys(texts.split(), "text"), Conventions="CF-1.8, ACDD-1.3", geospatial_vertical_positive="up"
        )
        file.attrs.update(
            dict.fromkeys(["date_created", "time_coverage_start", "time_coverage_end"], "2024-05-01T00:00:00Z")
        )
        file.attrs.update(
            {f"geospatial_{axis}_{end}": 5.0 for axis in ("lat", "lon", "vertical") for end in ("min", "max")}
        )
        file.update({"entry/title": "run", "entry/start_time": "2024-05-01T12:00:00Z", "entry/sample/temperature": 4.2})
        file["entry/data/counts"] = np.ones((2, 2, 2))
        file["entry/data/counts"].attrs.update(
            dict.fromkeys(["long_name", "standard_name", "units", "coverage_content_type"], "1")
        )
        file["entry/sample/temperature"].attrs["units"] = "K"
        file["entry/data"].attrs["signal"] = "counts"
        for group in ("entry", "entry/sample", "entry/data"):
            file[group].attrs["NX_class"] = "NX" + group.split("/")[-1]
    for rules in ("acdd.toml", "beamline.toml"):
        done = h5q("check", rules, "a.h5")
        assert done.stdout == "" and done.stderr.count("holds in 1 file\n") == done.stderr.count("\n") == 6
    with h5py.File("a.h5", "r+") as file:
        file["entry/data"].attrs["signal"] = "absent"
    assert h5q("check", "beamline.toml", "a.h5", status=1).stdout == "a.h5::/entry/data\ta signal that exists\tabsent\n"


def test_nothing_passes_in_silence(h5q):
    Path("rules.toml").write_text('[[rule]]\nname = "cool"\nmust = "not $max>100K"\n')
    Path("d").mkdir()
    assert "no file was checked" in h5q("check", "rules.toml", "d", status=2).stderr
    h5q("sample", "d/a.h5")
    assert "$quantity" in h5q("check", "rules.toml", "d").stderr
    Path("d/b.nc.gz").touch()
    assert "b.nc.gz" in h5q("check", "rules.toml", "d", "-z", status=2).stderr
