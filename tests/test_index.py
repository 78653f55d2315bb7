"""An index gives the live answer or a clear error, whatever happens to it or to the files."""

import json
import os
import pathlib
import random
import re
import resource
import shutil
import signal
import subprocess
import time

import duckdb
import h5py
import numpy as np
import pytest

PROJECT = pathlib.Path(__file__).parent.parent
FILES = PROJECT / "cli/tests/files"


def answer(h5q, *arguments):
    words = (json.dumps(word) if isinstance(word, dict) else str(word) for word in arguments)
    done = subprocess.run([h5q.path, *words], capture_output=True, timeout=120)
    return done.returncode, done.stdout


def write(path, run, datasets=1):
    path = pathlib.Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        file.attrs["run"] = run
        for number in range(datasets):
            file.create_dataset(f"v{number}", data=[run, 0.1], dtype="f4").attrs["units"] = ["m", "kPa"][run % 2]


@pytest.fixture
def archive(h5q):
    for run in range(12):
        write(f"data/{run % 3}/{run}.h5", run)
    assert h5q("index", "update", "ix", "data").stdout == "12 files read, 0 unchanged, 0 dropped\n"
    return pathlib.Path("data")


QUESTIONS = [
    ["find", "{}", "--format", "jsonl"],
    ["find", "{}", "--select", "$dims,$min,$max,$sum,$std,$valid,$stored,$links,$fillvalue,$value"],
    ["find", "{}", "-L", "--max-depth", "3"],
    ["find", "units", "--files-without-match"],
    ["find", {"$value": {"$quantity": {"$gt": "1 m"}}}],
    ["find-one", "units=m/s", "--sort", "$size"],
    ["distinct", "./*@units", "--unwind"],
    ["keys"],
    ["group", "$dtype", "--sum", "$nbytes"],
    ["grep", "[aeiou]{2}"],
]


@pytest.mark.parametrize("stored", [[], ["--statistics"], ["--logical", "--statistics"]], ids=str)
def test_every_kind_of_file_and_question(h5q, stored):
    h5q("index", "update", "ix", FILES, *stored)
    for question in QUESTIONS:
        for view in ([], ["--logical"], ["--raw"], ["--missing", "1"]):
            live = answer(h5q, *question, FILES, *view)
            assert answer(h5q, *question, "--index", "ix", *view) == live, (question, view)
    for view in ([], ["--logical"]):
        live = answer(h5q, *QUESTIONS[0], FILES, *view)
        assert answer(h5q, *QUESTIONS[0], "--index", "ix", "--snapshot", *view) == live


def random_filter(rng, attributes, depth=2):
    if depth and rng.random() < 0.6:
        parts = [random_filter(rng, attributes, depth - 1) for _ in range(2)]
        joint = rng.choice(["$and", "$and", "$or", "$nor", "$not", "$parent", "$child", "$ancestor", "$descendant"])
        return {joint: parts if joint in ("$and", "$or", "$nor") else parts[0]}
    name, value = rng.choice(attributes)
    key = rng.choice(["", "", "", "/@", "..@", "./*@"]) + name + rng.choice(["", "", "", "", ".0", "|length"])
    conditions = [{"$eq": value}] * 4 + [{"$ne": value}, {"$in": [value, None]}, {"$exists": rng.random() < 0.8}]
    return {key: rng.choice([*conditions, {"$regex": "a"}, {"$gt": 1}, {"$convertibleTo": "m"}])}


@pytest.mark.parametrize("view", [[], ["--logical"]], ids=str)
def test_random_filters(h5q, view):
    h5q("index", "update", "ix", FILES, *view)
    records = map(json.loads, answer(h5q, "find", "{}", FILES, "--format", "jsonl", *view)[1].splitlines())
    attributes = [pair for record in records for pair in record["attrs"].items() if pair[0].isidentifier()]
    # A damaged file would make every status 2.
    sound = ["--glob", "!cut.h5", "--glob", "!storage", "--glob", "!folder"]
    rng = random.Random(1)
    statuses = set()
    for _ in range(150):
        question = [
            "find",
            random_filter(rng, attributes),
            *view,
            *sound,
            *rng.choice([[], [], ["-L"], ["--kind=group"]]),
        ]
        live = answer(h5q, *question, FILES)
        assert answer(h5q, *question, "--index", "ix") == live, question
        statuses.add(live[0])
    assert statuses >= {0, 1}


def test_changes_kills_and_damage(h5q, archive):
    rng = random.Random(2)
    questions = [["find", "/@run>5 and units=m", "data"], ["distinct", "$sum", "data"]]
    for step in range(60):
        for file in rng.sample(sorted(archive.rglob("*.h5")), 3):
            change = rng.choice(["add", "add", "delete", "rename", "rewrite", "disguise"])
            other = archive / f"{rng.randrange(4)}/{rng.randrange(1000)}.h5"
            before = file.stat()
            if change == "delete" and step % 2:
                file.unlink()
            elif change == "rename":
                os.renames(file, other)
            else:
                write(other if change == "add" else file, rng.randrange(12), rng.choice([1, 1, 1, 30]))
            if change == "disguise":
                os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
        last_state = [answer(h5q, *question, "--index", "ix", "--snapshot") for question in questions]
        with subprocess.Popen([h5q.path, "index", "update", "ix"], stdout=subprocess.DEVNULL) as update:
            time.sleep(rng.random() * 0.06)
            update.kill()
        live = [answer(h5q, *question) for question in questions]
        assert [answer(h5q, *question, "--index", "ix") for question in questions] == live
        assert [answer(h5q, *question, "--index", "ix", "--snapshot") for question in questions] in (live, last_state)

        victim = rng.choice(sorted(pathlib.Path("ix").rglob("*.parquet")))
        sound = victim.read_bytes()
        damaged = bytearray(sound)
        damaged[rng.randrange(len(sound))] ^= 1 << rng.randrange(8)
        victim.write_bytes(damaged)
        done = subprocess.run([h5q.path, *questions[0], "--index", "ix"], capture_output=True)
        assert (done.returncode, done.stdout) == live[0] or done.returncode == 2 and b"index" in done.stderr
        victim.write_bytes(sound)
    h5q("index", "update", "ix")
    assert len(list(pathlib.Path("ix/files").iterdir())) <= 10


def test_only_new_and_changed_files_are_read(h5q, archive):
    write("data/0/0.h5", 99)
    write("data/new.h5", 98)
    os.remove("data/1/1.h5")
    assert "12 files, 2 stale," in h5q("find", "run>90", "--index", "ix", "--stats").stderr
    assert h5q("index", "update", "ix").stdout == "2 files read, 10 unchanged, 2 dropped\n"
    assert re.search("0 stale.* 0 bytes read", h5q("find", "$max>90", "--index", "ix", "--stats").stderr)


def test_a_snapshot_needs_no_archive_and_names_what_it_lacks(h5q, archive):
    with h5py.File("data/large.h5", "w") as file:
        file["large"] = np.arange(1000)
        file["link"] = h5py.ExternalLink("0/0.h5", "/v0")
    h5q("index", "update", "ix")
    asked = [
        ["run>5", "data"],
        ["run", "./data/1/", "data/0/3.h5"],
        ["{}", "data/2/5.h5::/v0"],
        ["run", "data", "--glob=!2"],
    ]
    live = [answer(h5q, "find", *question) for question in asked]
    shutil.copytree("ix", "copy")
    archive.rename("away")
    snapshot = ["--index", "copy", "--snapshot"]
    assert [answer(h5q, "find", *question, *snapshot) for question in asked] == live
    for question, message in [
        (["$max>0"], "large.h5::/large: the index does not hold this dataset's values"),
        (["{}", "-L"], "external link"),
        (["{}", "away"], "away: it lies in no root"),
        (["{}", "data/7"], "data/7: the index has no such file"),
    ]:
        assert message in h5q("find", *question, *snapshot, status=2).stderr
    os.rename("away", "data")
    h5q("index", "update", "copy", "--statistics", "--glob", "l*")
    assert "--glob 'l*'" in h5q("find", "$max=999", *snapshot, status=2).stderr
    assert h5q.names("$max=999", *snapshot, "--glob", "l*") == ["/large"]


def test_a_change_in_another_file_is_seen(h5q, archive):
    with h5py.File("data/master.h5", "w") as file:
        layout = h5py.VirtualLayout((2,), "f4")
        layout[:] = h5py.VirtualSource("../source.h5", "v0", (2,))
        file.create_virtual_dataset("virtual", layout)
    with h5py.File("data/links.h5", "w") as file:
        file["link"] = h5py.ExternalLink("../source.h5", "/v0")
    write("source.h5", 1)
    h5q("index", "update", "ix", "--statistics")
    write("source.h5", 50)
    assert h5q.names("$max=50", "--index", "ix", "-L") == ["/link", "/virtual"]


def test_a_lost_root_keeps_its_files(h5q, archive):
    archive.rename("away")
    assert "--force" in h5q("index", "update", "ix", status=2).stderr
    archive.mkdir()
    assert "it has no files" in h5q("index", "update", "ix", status=2).stderr
    assert "typo: No such file" in h5q("index", "update", "ix", "typo", "--force", status=2).stderr
    assert len(h5q.names("run", "--index", "ix", "--snapshot")) == 12
    assert h5q("index", "update", "ix", "--force").stdout == "0 files read, 0 unchanged, 12 dropped\n"


def test_nothing_but_an_index_is_written_to(h5q, archive):
    for folder, foreign in [("notes", "a.txt"), ("tables", "files/00000001.parquet"), ("ix", "files/mine.parquet")]:
        path = pathlib.Path(folder, foreign)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
        before = sorted(pathlib.Path(folder).rglob("*"))
        assert "is no part of an index" in h5q("index", "update", folder, "data", status=2).stderr
        assert sorted(pathlib.Path(folder).rglob("*")) == before and path.read_text() == "mine"


def test_an_index_in_the_archive_is_not_indexed(h5q, archive):
    h5q("index", "update", "data/ix", "data")
    assert h5q("index", "update", "data/ix").stdout == "0 files read, 12 unchanged, 0 dropped\n"


def test_a_full_disk_leaves_the_last_state(h5q, archive):
    def allow_small_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    write("data/new.h5", 99)
    done = subprocess.run([h5q.path, "index", "update", "ix"], capture_output=True, preexec_fn=allow_small_files)
    assert done.returncode == 2 and b"too large" in done.stderr
    assert len(h5q.names("run", "--index", "ix", "--snapshot")) == 12
    assert not list(pathlib.Path("ix").rglob("*.draft"))


def test_damage_is_named_and_mended(h5q, archive):
    pathlib.Path("ix/objects/00000001.parquet").unlink()
    assert "`h5q index update` rebuilds" in h5q("find", "run", "--index", "ix", status=2).stderr
    assert "missing" in h5q("index", "info", "ix", status=2).stderr
    assert h5q("index", "update", "ix").stdout.startswith("12 files read")
    manifest = pathlib.Path("ix/manifest.parquet")
    manifest.write_bytes(manifest.read_bytes().replace(b'_version":1', b'_version":2'))
    for command in (["find", "run", "--index", "ix"], ["index", "update", "ix"]):
        assert "format version 2, which needs a newer h5q" in h5q(*command, status=2).stderr


def test_a_search_outlives_an_update_and_updates_exclude_each_other(h5q, server):
    for run in range(3):
        write(server.folder / f"{run}.h5", run, datasets=2000)
    server.rescan()
    h5q("index", "update", "ix", "s3://data")
    server.requests.clear()
    expected = h5q("find", "{}", "--index", "ix", "--format=jsonl").stdout
    assert [request.path for request in server.requests] == ["/data"]

    slow_reader = [h5q.path, "find", "{}", "--index", "ix", "--snapshot", "--format=jsonl", "-j1"]
    with subprocess.Popen(slow_reader, stdout=subprocess.PIPE, text=True) as search:
        first = search.stdout.readline()
        refusals = []
        server.meddle = lambda *_: refusals.append(h5q("index", "update", "ix", status=2).stderr)
        h5q("index", "update", "ix", "--logical")
        assert "another update" in refusals[0] and os.path.exists("ix/files/00000001.parquet")
        assert first + search.stdout.read() == expected
    server.meddle = lambda *_: None
    h5q("index", "update", "ix")
    assert not os.path.exists("ix/files/00000001.parquet")


def test_an_interrupted_first_build_goes_on(h5q, server):
    with h5py.File(server.folder / "a.h5", "w", libver="latest") as file:
        file.attrs["fills a segment"] = "x" * 45_000_000
    write(server.folder / "b.h5", 1)
    server.rescan()
    server.meddle = lambda request, reply: time.sleep(100) if request.path.endswith("b.h5") else None
    with subprocess.Popen([h5q.path, "index", "update", "ix", "s3://data", "--storage-option=timeout=100"]) as update:
        deadline = time.monotonic() + 90
        while b"1 HDF5" not in answer(h5q, "index", "info", "ix")[1] and time.monotonic() < deadline:
            time.sleep(0.1)
        update.kill()
    server.meddle = lambda *_: None
    assert "unfinished" in h5q("find", "run", "--index", "ix", "--snapshot", status=2).stderr
    assert h5q.names("run", "--index", "ix") == ["/"]
    assert h5q("index", "update", "ix").stdout == "1 files read, 1 unchanged, 0 dropped\n"


def test_the_manuals_queries_see_the_current_rows(h5q):
    for run in (1, 3, 5, 7, 9):
        write(f"archive/{run}.h5", run)
    h5q("index", "update", "archive.index", "archive")
    write("archive/3.h5", 4)
    write("archive/new.h5", 11)
    os.remove("archive/5.h5")
    h5q("index", "update", "archive.index")
    lines = h5q("find", "units=kPa", "--index", "archive.index").stdout.splitlines()
    expected = [tuple(line.split("::")) for line in lines]
    assert len(expected) == 4

    manual = (PROJECT / "docs/index.md").read_text()
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    assert sorted(connection.sql(re.search("```sql(.*?)```", manual, re.DOTALL)[1]).fetchall()) == expected
    names = {}
    exec(re.search("```python(\nimport glob.*?)```", manual, re.DOTALL)[1], names)
    assert sorted(names["found"].itertuples(index=False, name=None)) == expected


def test_format_version_1_opens_whole(h5q):
    """The fixture is a promise: it is never made again. Its archive was some of the command's test files."""
    stored = pathlib.Path(__file__).parent / "index-version-1"
    question = ["find", "{}", "--format=jsonl", "--select=$attrs,$dtype,$shape,$max,$value", "--no-messages"]
    _, found = answer(h5q, *question, "--index", stored / "index", "--snapshot")
    assert found == (stored / "objects.jsonl").read_bytes()
    assert "format version  1" in h5q("index", "info", stored / "index").stdout
