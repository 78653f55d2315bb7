"""A search with an index gives what a live search gives. A snapshot gives that too, or says what it lacks."""

import json
import os
import random
import re

import h5py
import numpy as np
import pyarrow.parquet
import pytest

from tests.index.support import FILES, INDEX, SNAPSHOT, answer, create, update, write

QUESTIONS = [
    ["find", "{}", "--format", "jsonl"],
    ["find", "{}", "--select", "$dims,$min,$max,$sum,$std,$valid,$stored,$links,$fillvalue,$value"],
    ["find", "$size<1000", "--select", "$sha256"],
    ["find", "$max>1"],
    ["find", "not $max>1", "--kind", "dataset"],
    ["find", "$links.broken=true"],
    ["find", "{}", "-L", "--max-depth", "3"],
    ["find", "units", "--files-without-match"],
    ["find", "$mean>0", "--files-without-match"],
    ["find", {"$value": {"$quantity": {"$gt": "1 m"}}}],
    ["find-one", "units=m/s", "--sort", "$size"],
    ["distinct", "./*@units", "--unwind"],
    ["keys"],
    ["group", "$dtype", "--sum", "$nbytes"],
    ["grep", "[aeiou]{2}"],
]
LACKS = re.compile(rb"error: (.*?)::.*the index does not hold")


def assert_snapshot_never_guesses(h5q, question, live):
    """Only the files for which the snapshot says that it lacks something may differ, and only by what is left out."""
    snapshot = answer(h5q, *question, *SNAPSHOT)
    lacking = set(LACKS.findall(snapshot.err))
    if not lacking:
        assert snapshot == live, question
        return
    assert snapshot.status == 2, question

    def about_the_others(text):
        return [line for line in text.splitlines() if not any(file in line for file in lacking)]

    assert about_the_others(snapshot.out) == about_the_others(live.out), question
    printed, true = ({line.split(b"\t")[0] for line in text.splitlines()} for text in (snapshot.out, live.out))
    # If an object's first name is undecided, a further hard link to it is printed, and has to be a match too.
    for further_name in map(os.fsdecode, printed - true):
        assert answer(h5q, *question, further_name, "--max-depth=0").status == 0, question


@pytest.mark.parametrize("view", [[], ["--logical"], ["--raw"], ["--missing", "1"]], ids=" ".join)
@pytest.mark.parametrize(
    "stored", [[], ["--statistics"], ["--logical", "--statistics"], ["--keep-values", "{}"]], ids=" ".join
)
def test_every_kind_of_file_and_question(h5q, stored, view):
    update(h5q, FILES, *stored)
    for question in QUESTIONS:
        live = answer(h5q, *question, FILES, *view)
        assert live.out and b"unknown operator" not in live.err, question
        assert answer(h5q, *question, *INDEX, *view) == live, question
        assert_snapshot_never_guesses(h5q, [*question, *view], live)


def random_filter(rng, attributes, depth=2):
    if depth and rng.random() < 0.6:
        parts = [random_filter(rng, attributes, depth - 1) for _ in range(2)]
        joint = rng.choice(["$and", "$and", "$or", "$nor", "$not", "$parent", "$child", "$ancestor", "$descendant"])
        return {joint: parts if joint in ("$and", "$or", "$nor") else parts[0]}
    name, value = rng.choice(attributes)
    key = rng.choice(["", "", "", "/@", "..@", "./*@"]) + name + rng.choice(["", "", "", "", ".0", "|length"])
    conditions = [{"$eq": value}] * 4 + [{"$ne": value}, {"$in": [value, None]}, {"$exists": rng.random() < 0.8}]
    return {key: rng.choice([*conditions, {"$regex": "a"}, {"$gt": 1}, {"$convertibleTo": "m"}])}


@pytest.mark.parametrize("view", [[], ["--logical"]], ids=" ".join)
def test_random_filters(h5q, view):
    update(h5q, FILES, *view)
    records = map(json.loads, answer(h5q, "find", "{}", FILES, "--format", "jsonl", *view).out.splitlines())
    attributes = [pair for record in records for pair in record["attrs"].items() if pair[0].isidentifier()]
    # A damaged file would make every status 2.
    sound = ["--glob", "!cut.h5", "--glob", "!storage", "--glob", "!folder"]
    rng = random.Random(1)
    statuses = set()
    for _ in range(100):
        options = rng.choice([[], [], ["-L"], ["--kind=group"]])
        question = ["find", random_filter(rng, attributes), *view, *sound, *options]
        live = answer(h5q, *question, FILES)
        assert answer(h5q, *question, *INDEX) == live, question
        assert_snapshot_never_guesses(h5q, question, live)
        statuses.add(live.status)
    assert statuses >= {0, 1}


def assert_all_agree(h5q, *question):
    live = answer(h5q, *question, "data")
    assert answer(h5q, *question, "data", *INDEX) == live
    assert answer(h5q, *question, "data", *SNAPSHOT) == live
    return live


def test_a_change_in_another_file_is_seen(h5q, archive):
    with h5py.File("data/master.h5", "w") as file:
        layout = h5py.VirtualLayout((2,), "f4")
        layout[:] = h5py.VirtualSource("../source.h5", "v0", (2,))
        file.create_virtual_dataset("virtual", layout)
    with h5py.File("data/links.h5", "w") as file:
        file["link"] = h5py.ExternalLink("../source.h5", "/v0")
    write("source.h5", 1)
    update(h5q, "--statistics")
    write("source.h5", 50)
    assert h5q.names("$max=50", *INDEX, "-L") == ["/link", "/virtual"]


def test_a_file_that_the_user_may_not_read_is_an_error(h5q, unprivileged):
    write("data/private.h5")
    write("data/public.h5")
    os.chmod("data/private.h5", 0o600 if unprivileged else 0)
    answer(h5q, "index", "update", "ix", "data")
    for question in (["run", "data"], ["absent", "data"], ["run", "data/private.h5"]):
        live = answer(h5q, "find", *question, **unprivileged)
        assert b"private.h5: Permission denied" in live.err
        assert answer(h5q, "find", *question, *INDEX, **unprivileged) == live


def test_pruning_hides_no_error_of_a_regex(h5q):
    with create("data/a.h5") as file:
        file.create_group("a" * 60 + "!")
    update(h5q, "data")
    live = assert_all_agree(h5q, "find", {"$basename": {"$regex": r"^(a|aa)+\1(?!x)$"}, "absent": 1})
    assert b"backtracking steps" in live.err


@pytest.mark.parametrize("others", [0, 20], ids=["in the header", "dense"])
def test_two_attribute_names_that_decode_alike(h5q, others):
    with create("data/a.h5", libver="latest") as file:
        file.attrs["café".encode("cp1252")] = "windows"
        file.attrs["café"] = "unicode"
        file.attrs.update({f"a{number}": number for number in range(others)})
    update(h5q, "data")
    assert assert_all_agree(h5q, "find", "{}", "--select", "café,$attrs").status == 0


def test_kept_statistics_keep_their_warnings(h5q):
    for name in ("a", "b"):
        with create(f"data/{name}.nwb") as file:
            file.attrs.update(neurodata_type="NWBFile", nwb_version="2.7.0", namespace="core")
            series = file.create_group("acquisition/v")
            series.attrs.update(neurodata_type="TimeSeries", namespace="core")
            series.create_dataset("data", data=np.arange(200)).attrs.update(conversion=1e-6, unit="V")
            file.create_dataset("reversed", data=np.arange(200)).attrs["valid_range"] = [9, 1]
    update(h5q, "data", "--statistics")
    for question in ("$max>100", "$max>100 and $basename=reversed", {"$file": {"$regex": "b.nwb"}, "$max": 199}):
        assert b"reversed" in assert_all_agree(h5q, "find", question).err
    assert assert_all_agree(h5q, "find", "$max>100").err.count(b"--logical applies that") == 1
    assert " 0 bytes read" in h5q("find", "$max>100", *INDEX, "--stats").stderr


@pytest.mark.parametrize("stored", [[], ["--statistics", "--logical"]], ids=" ".join)
def test_a_file_of_many_batches(h5q, stored):
    """Links, hard links and a wide group all cross the borders between batches."""
    write("data/before.h5")
    write("data/later.h5")
    with create("data/large.h5", libver="latest") as file:
        for name, width in [("narrow", 3), ("wide", 3000), ("nested/deeper", 1000)]:
            group = file.create_group(name)
            for number in range(width):
                dataset = group.create_dataset(f"d{number}", data=[number, 1])
                dataset.attrs.update(number=[number], text=f"{name} {number} " * 300)
        file["nested/deeper/soft"] = h5py.SoftLink("/narrow/d1")
        file["nested/deeper/cycle"] = file["nested"]
        file["again"] = file["wide/d2999"]
        file["long"] = "x" * 20_000
    update(h5q, "data", *stored)
    assert (
        max(pyarrow.parquet.read_metadata(f"ix/objects/{name}").num_row_groups for name in os.listdir("ix/objects")) > 3
    )
    for question in (
        ["{}", "--select", "number,$max,$value"],
        ["number=999", "-L", "--logical", "--select", "$sum,text"],
        ["number=1", "-L"],
        [{"$descendant": {"number": 2999}}],
    ):
        assert assert_all_agree(h5q, "find", *question).status == 0
    assert assert_all_agree(h5q, "find", "number=3000").status == 1
