"""Kills, full disks, damage, and other processes that use the index at the same time."""

import os
import pathlib
import random
import resource
import shutil
import signal
import subprocess
import time

import pytest

from tests.index.support import INDEX, SNAPSHOT, answer, end_grace_period, files_in_snapshot, info, update, write

QUESTIONS = [["find", "/@run>5 and units=m", "data"], ["distinct", "$sum", "data"]]
BEFORE_THE_COMMIT = ["table-drafted", "table-renamed", "superseded-marked", "manifest-drafted"]
AFTER_THE_COMMIT = ["committed", "table-deleted"]


def answers(h5q, *options):
    return [answer(h5q, *question, *options) for question in QUESTIONS]


def kill_at(h5q, point, *arguments):
    """The status shows that the update has reached the point."""
    update(h5q, *arguments, env=os.environ | {"H5Q_TEST_FAIL_POINT": point}, status=99)


@pytest.mark.parametrize("point", BEFORE_THE_COMMIT + AFTER_THE_COMMIT)
def test_a_kill_leaves_the_last_state_or_the_new_one(h5q, archive, point):
    if point == "table-deleted":
        # Only a damaged segment is deleted by the commit that replaces it.
        os.remove("ix/objects/00000001.parquet")
    last_state = answers(h5q, *SNAPSHOT)
    for run in range(8):
        write(f"data/{run % 3}/{run}.h5", run + 20)
    live = answers(h5q)
    assert live != last_state
    kill_at(h5q, point)
    assert answers(h5q, *SNAPSHOT) == (last_state if point in BEFORE_THE_COMMIT else live)
    assert answers(h5q, *INDEX) == live
    update(h5q)
    assert answers(h5q, *SNAPSHOT) == live
    end_grace_period()
    update(h5q)
    assert len(list(pathlib.Path("ix").glob("*/*"))) == 3 * info(h5q)["segments"]


@pytest.mark.parametrize("point", BEFORE_THE_COMMIT)
def test_a_killed_first_build_serves_no_snapshot(h5q, point):
    write("data/a.h5")
    kill_at(h5q, point, "data")
    assert h5q("find", "run", *SNAPSHOT, status=2).stdout == ""
    update(h5q, "data")
    assert files_in_snapshot(h5q) == ["data/a.h5"]


def test_random_changes_kills_and_damage(h5q, archive):
    rng = random.Random(2)
    for step in range(30):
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
        last_state, live = answers(h5q, *SNAPSHOT), answers(h5q)
        point = rng.choice(["superseded-marked", "manifest-drafted", "committed", "committed"])
        kill_at(h5q, point)
        assert answers(h5q, *INDEX) == live
        assert answers(h5q, *SNAPSHOT) == (live if point == "committed" else last_state)

        victim = rng.choice(sorted(pathlib.Path("ix").rglob("*.parquet")))
        sound = victim.read_bytes()
        damaged = bytearray(sound)
        damaged[rng.randrange(len(sound))] ^= 1 << rng.randrange(8)
        victim.write_bytes(damaged)
        found = answer(h5q, *QUESTIONS[0], *INDEX)
        assert found == live[0] or found.status == 2 and b"index" in found.err
        victim.write_bytes(sound)
    update(h5q)
    assert info(h5q)["segments"] <= 10


def test_a_full_disk_leaves_the_last_state(h5q, archive):
    def allow_small_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    write("data/new.h5", 99)
    failed = answer(h5q, "index", "update", "ix", preexec_fn=allow_small_files)
    assert failed.status == 2 and b"too large" in failed.err
    assert len(files_in_snapshot(h5q)) == 12
    assert not list(pathlib.Path("ix").rglob("*.draft"))


def test_damage_is_named_and_mended(h5q, archive):
    pathlib.Path("ix/objects/00000001.parquet").unlink()
    assert "`h5q index update` rebuilds" in h5q("find", "run", *INDEX, status=2).stderr
    assert "missing" in h5q("index", "info", "ix", status=2).stderr
    assert "is damaged" in update(h5q, "--only", "data/0", status=2).stderr
    assert update(h5q).stdout.startswith("12 files read")
    assert os.listdir("ix/files") == ["00000002.parquet"]
    pathlib.Path("ix/manifest.parquet").write_bytes(b"")
    assert "--rebuild" in update(h5q, "data", status=2).stderr
    assert update(h5q, "data", "--rebuild").stdout.startswith("12 files read")


def test_a_search_outlives_an_update_and_updates_exclude_each_other(h5q, server):
    for run in range(3):
        write(server.folder / f"{run}.h5", run, datasets=2000)
    server.rescan()
    update(h5q, "s3://data")
    first_tables = set(os.listdir("ix/files"))
    server.requests.clear()
    expected = h5q("find", "{}", *INDEX, "--format=jsonl").stdout
    assert [request.path for request in server.requests] == ["/data"]

    slow_reader = [h5q.path, "find", "{}", *SNAPSHOT, "--format=jsonl", "-j1"]
    with subprocess.Popen(slow_reader, stdout=subprocess.PIPE, text=True) as search:
        first = search.stdout.readline()
        refusals = []
        server.meddle = lambda *_: refusals.append(update(h5q, status=2).stderr)
        update(h5q, "--logical")
        server.meddle = lambda *_: None
        end_grace_period()
        update(h5q)
        assert "another update" in refusals[0] and first_tables < set(os.listdir("ix/files"))
        assert first + search.stdout.read() == expected
    update(h5q)
    assert first_tables.isdisjoint(os.listdir("ix/files"))


def interrupt_at_the_second_file(h5q, server, *arguments):
    """Kills an update that waits for `b.h5` for ever, once it has recorded `a.h5` as finished."""
    server.rescan()
    server.meddle = lambda request, reply: time.sleep(100) if request.path.endswith("b.h5") else None
    has_finished_the_first = ["find", "run", "s3://data/", "--glob=a.h5", *INDEX, "--stats"]
    command = [h5q.path, "index", "update", "ix", *arguments, "--storage-option=timeout=100"]
    with subprocess.Popen(command) as running:
        deadline = time.monotonic() + 90
        while b"1 files, 0 stale" not in answer(h5q, *has_finished_the_first).err and time.monotonic() < deadline:
            time.sleep(0.1)
        running.kill()
    server.meddle = lambda *_: None


def test_an_interrupted_update_keeps_what_it_has_finished(h5q, server):
    for name in ("a.h5", "b.h5"):
        write(server.folder / name, 1)
    interrupt_at_the_second_file(h5q, server, "s3://data")
    assert "unfinished" in h5q("find", "run", *SNAPSHOT, status=2).stderr
    assert update(h5q).stdout == "1 files read, 1 unchanged, 0 dropped\n"

    for name in ("a.h5", "b.h5"):
        write(server.folder / name, 2)
    interrupt_at_the_second_file(h5q, server)
    assert h5q("distinct", "run", *SNAPSHOT).stdout == "1\n" and info(h5q)["files"] == 2
    shutil.copytree("ix", "other options")
    assert h5q("index", "update", "other options", "--statistics").stdout.startswith("2 files read")
    update(h5q, "--only", "s3://data/b.h5")
    assert update(h5q).stdout == "0 files read, 2 unchanged, 1 dropped\n"
    assert h5q("distinct", "run", *SNAPSHOT).stdout == "2\n"
