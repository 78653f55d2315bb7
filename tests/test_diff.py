"""`h5q diff` against planted changes and against `h5diff`, and on files that cannot be read."""

import hashlib
import json
import os
import random
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

SEEDS = range(int(os.environ.get("H5Q_SEEDS", 12)))
# A name with "-" sorts before the children of its own beginning as text, and after them in search order.
NAMES = ["a", "a-1", "a.b", "B", "é", "z", "10", "9"]


def random_tree(rng):
    """Each object's keys by its path, in the spelling of `diff`."""
    tree = {"/": {"$kind": "group"}}
    for _ in range(20):
        parent = rng.choice([path for path, keys in tree.items() if keys["$kind"] == "group"])
        tree.setdefault(f"{parent.rstrip('/')}/{rng.choice(NAMES)}", random_object(rng))
    return tree


def random_object(rng):
    keys = {key: rng.choice([1, 2.5, "text", [1, 2]]) for key in ("p", "q", "$$r") if rng.random() < 0.6}
    if rng.random() < 0.4:
        return keys | {"$kind": "group"}
    size = rng.choice([2, 128, 129])
    values = [rng.randrange(9) for _ in range(size)]
    return keys | {"$kind": "dataset", "$dtype": "int32", "$shape": [size], "$chunks": [2], "$value": values}


def plant(tree, rng, only_content=False):
    """A copy with one change. With `only_content` it is one that `h5diff` looks for."""
    tree = json.loads(json.dumps(tree))
    path = rng.choice(list(tree))
    keys = tree[path]
    changes = ["attribute", "no attribute", "new object" if keys["$kind"] == "group" else "element"]
    changes += ["no object"] * (path != "/")
    changes += ["$dtype", "$chunks", "$compression", "$shape"] * (keys["$kind"] == "dataset" and not only_content)
    match rng.choice(changes):
        case "attribute" if only_content:
            keys["p"] = {int: 7, float: 7.5, str: "else", list: [2, 1]}[type(keys.get("p", 0))]
        case "attribute":
            keys[rng.choice("pqs")] = rng.choice([1, 3, 4, 5, "other", "1", [2, 1]])
        case "no attribute":
            keys.pop("p", None)
        case "new object":
            tree[f"{path.rstrip('/')}/new"] = random_object(rng)
        case "no object":
            tree = {other: keys for other, keys in tree.items() if not f"{other}/".startswith(f"{path}/")}
        case "element":
            keys["$value"][-1] += 1
        case "$shape":
            keys["$value"].append(0)
            keys["$shape"][0] += 1
        case key:
            keys[key] = {"$dtype": "int16", "$chunks": [1], "$compression": "gzip"}[key]
    return tree


def write(path, tree):
    with h5py.File(path, "w") as file:
        for name, keys in tree.items():
            if keys["$kind"] == "group":
                obj = file.require_group(name)
            else:
                layout = {"chunks": tuple(keys["$chunks"]), "compression": keys.get("$compression")}
                obj = file.create_dataset(name, data=np.array(keys["$value"], keys["$dtype"]), **layout)
            obj.attrs.update({key.removeprefix("$"): it for key, it in keys.items() if key[0] != "$" or key[1] == "$"})


def expected_lines(trees, most, hashes):
    """The contract of `diff`, worked out with all the files at hand."""
    lines = []
    for path in sorted({path for tree in trees.values() for path in tree}, key=lambda path: path.encode().split(b"/")):
        parent = path.rpartition("/")[0] or "/"
        holders = {file: dict(tree[path]) for file, tree in trees.items() if path in tree}
        if any(len(keys.get("$value", [])) > 128 for keys in holders.values()):
            for keys in holders.values():
                if (values := keys.pop("$value", None)) and hashes:
                    keys["$sha256"] = hashlib.sha256(np.array(values, keys["$dtype"]).tobytes()).hexdigest()
        for key in sorted({key for keys in holders.values() for key in keys}):
            files = [file for file, tree in trees.items() if (parent if key == "$kind" else path) in tree]
            by_value = {}
            for file in files:
                by_value.setdefault(json.dumps(holders.get(file, {}).get(key)), []).append(file)
            ranked = sorted(by_value.items(), key=lambda item: -len(item[1])) if len(by_value) > 1 else []
            for value, agreeing in ranked[:most]:
                shown = {} if value == "null" else {"value": json.loads(value)}
                lines.append({"name": path, "key": key, "files": len(agreeing), **shown, "file": agreeing[0]})
            if others := [file for _, agreeing in ranked[most:] for file in agreeing]:
                lines.append({"name": path, "key": key, "files": len(others), "others": True, "file": min(others)})
    return lines


def write_archive(rng, count):
    """Later files descend from earlier ones, so that a change can be rare or common."""
    os.makedirs("data", exist_ok=True)
    trees = {"data/00.h5": random_tree(rng)}
    for number in range(1, count):
        trees[f"data/{number:02}.h5"] = plant(plant(rng.choice(list(trees.values())), rng), rng)
    for file, tree in trees.items():
        write(file, tree)
    return trees


def lines_of(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.mark.parametrize("seed", SEEDS)
def test_exactly_the_planted_changes_are_found(h5q, seed):
    trees = write_archive(random.Random(seed), 30)
    for most, options in [(5, []), (1, ["--values", "-j1"]), (2, ["--values", "--raw", "-j4"])]:
        done = h5q("diff", "data", "--format", "jsonl", "--most", most, *options, status=1)
        assert lines_of(done) == expected_lines(trees, most, "--values" in options)


@pytest.mark.skipif(not shutil.which("h5diff"), reason="there is no h5diff")
@pytest.mark.parametrize("seed", SEEDS)
def test_h5diff_agrees_on_whether_two_files_differ(h5q, seed):
    rng = random.Random(seed)
    tree = random_tree(rng)
    write("a.h5", tree)
    for other in [tree, *(plant(tree, rng, only_content=True) for _ in range(8))]:
        write("b.h5", other)
        status = subprocess.run(["h5diff", "-q", "a.h5", "b.h5"]).returncode
        assert status == (other != tree)
        h5q("diff", "--raw", "--values", "a.h5", "b.h5", status=status)


def test_the_index_and_a_bucket_give_the_same(h5q, server):
    write_archive(random.Random(0), 8)
    server.rescan()
    h5q("index", "update", "index", "data")
    for options in ([], ["--filter", "p=1"], ["--values"]):
        live = h5q("diff", "data", *options, status=1).stdout
        assert h5q("diff", "data", "--index", "index", *options, status=1).stdout == live
        remote = h5q("diff", "s3://data/", "--storage-option", "anonymous=true", *options, status=1)
        assert remote.stdout.replace("s3://", "") == live
    assert (
        h5q("diff", "data", "--index", "index", "--snapshot", status=1).stdout == h5q("diff", "data", status=1).stdout
    )
    assert "$sha256" not in h5q("diff", "data", "--index", "index", "--snapshot", "--values", status=2).stdout


def test_values_are_compared_as_wholes(h5q):
    with h5py.File("a.h5", "w") as left, h5py.File("b.h5", "w") as right:
        left.attrs.update(one=[2], nan=[np.nan, 1], text=np.bytes_("m"), tenth=np.float32(0.1), part=[1, 2])
        right.attrs.update(one=2.0, nan=np.float32([np.nan, 1]), text=["m"], tenth=0.1, part=1)
    assert h5q("diff", "a.h5", "b.h5", status=1).stdout == "/\tpart\t1\t[1,2]\ta.h5\n/\tpart\t1\t1\tb.h5\n"
    assert h5q("diff", "a.h5", "b.h5", "--ignore", "p*").stdout == ""


def test_a_filter_chooses_an_object_in_all_files_and_two_stand_side_by_side(h5q):
    with h5py.File("a.h5", "w") as file:
        file.create_group("one/t").attrs.update(units="K", note="cold")
        file.create_group("two/t").attrs["units"] = "degC"
        file.create_group("two/other")
    done = h5q("diff", "a.h5::/one", "a.h5::/two", "--filter", "units=K", "--format", "table", status=1)
    assert done.stdout.splitlines() == [
        "name  key    a.h5::/one  a.h5::/two",
        "/t    note   cold        (missing)",
        "/t    units  K           degC",
    ]
    assert "nothing was compared" in h5q("diff", "a.h5", "a.h5", "--filter", "units=F").stderr
    assert "nothing was compared" in h5q("diff", "a.h5").stderr


def test_a_hard_link_is_its_object_under_another_path(h5q):
    for name, number in [("linked", 1), ("changed", 2), ("copied", 1), ("alone", 1)]:
        with h5py.File(f"{name}.h5", "w") as file:
            file["a/d"] = number
            if name == "copied":
                file.copy("a", "b")
            elif name != "alone":
                file["b"] = file["a"]
    assert h5q("diff", "linked.h5", "copied.h5").stdout == ""
    for other, difference in [("changed.h5", ("/a/d", "$value")), ("alone.h5", ("/b", "$kind"))]:
        lines = lines_of(h5q("diff", "linked.h5", other, "--format", "jsonl", status=1))
        assert [(line["name"], line["key"]) for line in lines] == [difference] * 2


def test_an_unreadable_file_is_an_error_and_left_out(h5q):
    write_archive(random.Random(1), 4)
    sound = h5q("diff", "data", status=1).stdout
    content = Path("data/00.h5").read_bytes()
    last_group = content.rindex(b"SNOD")
    for damaged in (content[:-900], b"", content[:last_group] + b"????" + content[last_group + 4 :]):
        Path("data/0.h5").write_bytes(damaged)
        done = h5q("diff", "data", status=2)
        assert done.stdout == sound and "error: data/0.h5" in done.stderr
        h5q("diff", "data/0.h5", "data/0.h5", "--filter", "$depth=0", status=2)


def test_an_unreadable_key_is_an_error_and_neither_equal_nor_missing(h5q):
    for name in ("a", "b", "faulty"):
        with h5py.File(f"{name}.h5", "w") as file:
            file.attrs.update(note="text", number=int(name == "faulty"))
    Path("faulty.h5").write_bytes(Path("faulty.h5").read_bytes().replace(b"GCOL", b"????"))
    lines = "/\tnumber\t2\t0\ta.h5\n/\tnumber\t1\t1\tfaulty.h5\n"
    assert h5q("diff", "a.h5", "b.h5", "faulty.h5", status=2).stdout == lines
    assert h5q("diff", "a.h5", "b.h5", "faulty.h5", "--ignore", "note", status=1).stdout == lines
    assert h5q("diff", "faulty.h5", "faulty.h5", status=2).stdout == ""
