"""An update reads what has changed, and drops only what it has seen to be gone."""

import os
import pathlib
import re
import shutil
import stat

import pytest

from tests.index.support import INDEX, SNAPSHOT, answer, contents_of, files_in_snapshot, info, update, write
from tools.folder_server import Reply


def test_only_new_and_changed_files_are_read(h5q, archive):
    write("data/0/0.h5", 99)
    write("data/new.h5", 98)
    os.remove("data/1/1.h5")
    assert "12 files, 2 stale," in h5q("find", "run>90", *INDEX, "--stats").stderr
    assert update(h5q).stdout == "2 files read, 10 unchanged, 2 dropped\n"
    assert re.search("0 stale.* 0 bytes read", h5q("find", "$max>90", *INDEX, "--stats").stderr)
    assert update(h5q, "--rebuild").stdout == "12 files read, 0 unchanged, 12 dropped\n"


def vanish(mount):
    pass


def leave_a_marker(mount):
    os.mkdir(mount)
    pathlib.Path(mount, "NOT_MOUNTED").touch()


def take_new_files(mount):
    write(f"{mount}/written to the mount point.h5")


@pytest.mark.parametrize("outage", [vanish, os.mkdir, leave_a_marker, take_new_files])
@pytest.mark.parametrize("place", ["root", "inner root", "inner root named later", "link", "link with a glob"])
def test_a_lost_mount_changes_nothing_until_the_update_is_forced(h5q, place, outage):
    mount = "data/2024" if place.startswith("inner") else "mount"
    for path in ("data/a.h5", f"{mount}/b.h5", f"{mount}/sub/c.h5"):
        write(path)
    if place.startswith("link"):
        os.symlink("../mount", "data/2024")
        update(h5q, "data", *(["--glob", "*.h5"] if "glob" in place else []))
    else:
        for root in sorted(["data", mount], reverse="later" not in place):
            update(h5q, root)
    os.rename(mount, "offline")
    outage(mount)
    before = contents_of("ix")
    guarded = mount if place == "root" else "data/2024"
    for part in ([], ["--only", f"{guarded}/sub"]):
        assert re.search(f"/{guarded}: .*--force", update(h5q, *part, status=2).stderr)
        assert contents_of("ix") == before
    assert update(h5q, "--force").stdout.endswith(" 2 dropped\n")

    shutil.rmtree(mount, ignore_errors=True)
    os.rename("offline", mount)
    update(h5q, *(["--force"] if outage is take_new_files else []))
    assert info(h5q)["counts"] == {"HDF5": 3}


def test_a_link_to_a_lost_file_is_guarded_too(h5q, archive):
    write("mount/a.h5")
    os.symlink("../mount/a.h5", "data/a.h5")
    update(h5q)
    os.rename("mount", "offline")
    assert "data/a.h5: broken symbolic link" in update(h5q, status=2).stderr
    os.remove("data/a.h5")
    assert update(h5q).stdout == "0 files read, 12 unchanged, 1 dropped\n"


def test_deleting_and_renaming_need_no_force(h5q, archive):
    shutil.rmtree("data/0")
    assert update(h5q).stdout == "0 files read, 8 unchanged, 4 dropped\n"
    os.rename("data/1", "data/one")
    os.rename("data/2", "data/two")
    assert update(h5q).stdout == "8 files read, 0 unchanged, 8 dropped\n"


def test_an_absent_root_stays_a_root(h5q, archive):
    archive.rename("away")
    assert "typo: No such file" in update(h5q, "typo", "--force", status=2).stderr
    update(h5q, "--force")
    assert "`h5q index remove` forgets this root" in update(h5q).stderr
    for index in (INDEX, SNAPSHOT):
        assert "data: No such file" in h5q("find", "run", *index, status=2).stderr


def test_what_cannot_be_listed_or_opened_keeps_its_rows(h5q, unprivileged):
    files = ["data/a.h5", "data/closed.h5", "data/closed/b.h5"]
    for path in files:
        write(path)
    update(h5q, "data", "--statistics", **unprivileged)
    for path in ("data/closed", "data/closed.h5"):
        os.chmod(path, 0)
    for options in ([], ["--force", "--statistics=false"], ["--rebuild"]):
        assert update(h5q, *options, status=2, **unprivileged).stderr.count("Permission denied") == 2
        assert sorted(files_in_snapshot(h5q)) == files
        assert answer(h5q, "find", "run", *SNAPSHOT).err.count(b"Permission denied") == 2
    for path in ("data/closed", "data/closed.h5"):
        os.chmod(path, 0o755)
    update(h5q, **unprivileged)
    assert info(h5q)["counts"] == {"HDF5": 3}


def test_a_failing_bucket_keeps_its_rows(h5q, server):
    for name in ("a.h5", "b.h5"):
        write(server.folder / name)
    server.rescan()
    update(h5q, "s3://data")
    for failing in ("/data", "/data/b.h5"):
        server.meddle = lambda request, _, failing=failing: Reply(403) if request.path == failing else None
        update(h5q, "--rebuild", status=2)
        assert answer(h5q, "find", "run", *SNAPSHOT).out == b"s3://data/a.h5::/\ns3://data/b.h5::/\n"
    server.meddle = lambda *_: None
    assert "typo" in update(h5q, "s3://data2/typo/", status=2).stderr
    assert info(h5q)["roots"] == ["s3://data"]


def test_only_updates_one_part(h5q, archive):
    before = files_in_snapshot(h5q)
    for folder in ("0", "1"):
        write(f"data/{folder}/new.h5")
        os.remove(f"data/{folder}/{folder}.h5")
    assert update(h5q, "--only", "data/0", "--only", "data/0/3.h5").stdout == "1 files read, 3 unchanged, 1 dropped\n"
    assert set(files_in_snapshot(h5q)) ^ set(before) == {"data/0/0.h5", "data/0/new.h5"}
    assert update(h5q, "--only", "data/1/1.h5").stdout == "0 files read, 0 unchanged, 1 dropped\n"
    assert update(h5q, "--only", "data/2", "--rebuild").stdout == "4 files read, 0 unchanged, 4 dropped\n"
    shutil.rmtree("data/2")
    assert update(h5q, "--only", "data/2").stdout == "0 files read, 0 unchanged, 4 dropped\n"
    write("other/a.h5")
    for arguments, message in [
        (["--only", "data/typo"], "data/typo: No such file"),
        (["--only", "other"], "other lies in no root"),
        (["--only", "data/0", "other"], "no new root"),
        (["--only", "data/0", "--statistics"], "no other options"),
    ]:
        assert message in update(h5q, *arguments, status=2).stderr
    assert update(h5q, "other", "--only", "other").stdout == "1 files read, 0 unchanged, 0 dropped\n"
    assert update(h5q).stdout == "1 files read, 8 unchanged, 0 dropped\n"


def test_only_obeys_the_globs_and_folders_that_are_met_twice(h5q, archive):
    update(h5q, "--glob", "!2", "--glob", "*.h5")
    write("data/0/a.nc")
    for part in ("data/2/2.h5", "data/0/a.nc"):
        assert update(h5q, "--only", part).stdout == "0 files read, 0 unchanged, 0 dropped\n"
    os.symlink("1", "data/0 again")
    update(h5q, "--glob", "")
    update(h5q, "--only", "data/1")
    assert h5q("find", "run", "data", *SNAPSHOT).stdout == h5q("find", "run", "data").stdout


def test_remove_forgets_a_root_and_keeps_those_within_it(h5q, archive):
    write("other/a.h5")
    update(h5q, "other", "data/1", "data/2")
    assert "is no root of the index" in h5q("index", "remove", "ix", "data/0", status=2).stderr
    shutil.rmtree("other")
    write("data/1/not listed.h5")
    assert h5q("index", "remove", "ix", "other", "data/2").stdout == "1 files dropped\n"
    assert h5q("index", "remove", "ix", "data/").stdout == "8 files dropped\n"
    assert files_in_snapshot(h5q) == [f"data/1/{run}.h5" for run in (1, 10, 4, 7)]
    assert (info(h5q)["roots"], info(h5q)["inner_roots"]) == ([os.path.abspath("data/1")], [])
    assert update(h5q).stdout == "1 files read, 4 unchanged, 0 dropped\n"
    h5q("index", "remove", "ix", "data/1")
    assert (info(h5q)["roots"], info(h5q)["files"]) == ([], 0)


@pytest.mark.parametrize(
    ("folder", "foreign"),
    [("notes", "a.txt"), ("tables", "files/00000001.parquet"), ("ix", "files/mine.parquet"), ("m", "manifest.parquet")],
)
def test_nothing_but_an_index_is_written_to(h5q, archive, folder, foreign):
    path = pathlib.Path(folder, foreign)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("mine")
    before = contents_of(folder)
    for options in ([], ["--rebuild", "--force"]):
        assert "is no part of an index" in h5q("index", "update", folder, "data", *options, status=2).stderr
    assert contents_of(folder) == before


def test_an_index_in_the_archive_is_not_indexed(h5q, archive):
    h5q("index", "update", "data/ix", "data")
    assert h5q("index", "update", "data/ix").stdout == "0 files read, 12 unchanged, 0 dropped\n"


@pytest.mark.parametrize(("first", "later"), [(0o022, 0o077), (0o077, 0o022)])
def test_updates_keep_the_permissions(h5q, first, later):
    write("data/a.h5")
    update(h5q, "data", umask=first)
    write("data/b.h5")
    update(h5q, umask=later)
    modes = [stat.S_IMODE(path.stat().st_mode) for path in pathlib.Path("ix").rglob("*.parquet")]
    assert modes == [0o666 & ~first] * 7
