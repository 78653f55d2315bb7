"""The files on the disk: other tools read them, and every later h5q does."""

import datetime
import os
import pathlib
import re
import shutil

import duckdb
import pandas
import pytest

from tests.index.support import PROJECT, answer, end_grace_period, info, update, write

MANUAL = (PROJECT / "docs/index.md").read_text()


def in_duckdb():
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    return sorted(connection.sql(re.search("```sql(.*?)```", MANUAL, re.DOTALL)[1]).fetchall())


def in_pandas():
    names = {}
    exec(re.search("```python(\nimport glob.*?)```", MANUAL, re.DOTALL)[1], names)
    return sorted(names["found"].itertuples(index=False, name=None))


def in_h5q(h5q):
    lines = answer(h5q, "find", "units=kPa", "--index", "archive.index", "--snapshot").out.decode().splitlines()
    return sorted(tuple(line.split("::")) for line in lines)


def test_the_manuals_queries_see_the_current_rows(h5q):
    os.mkdir("archive")
    h5q("index", "update", "archive.index", "archive")
    assert in_duckdb() == in_pandas() == []
    for run in (1, 3, 5, 7, 9):
        write(f"archive/{run}.h5", run)
    h5q("index", "update", "archive.index")
    write("archive/3.h5", 4)
    write("archive/new.h5", 11)
    os.remove("archive/5.h5")
    h5q("index", "update", "archive.index")
    assert in_duckdb() == in_pandas() == in_h5q(h5q) and len(in_h5q(h5q)) == 4


def test_superseded_segments_stay_for_an_hour(h5q, archive):
    manifest = pandas.read_parquet("ix/manifest.parquet")
    for table in pathlib.Path("ix").glob("*/*"):
        os.utime(table, (0, 0))

    def files_of_the_first_manifest():
        files = pandas.concat(map(pandas.read_parquet, pathlib.Path("ix/files").iterdir()))
        return len(manifest.merge(files, on="file_id"))

    update(h5q, "--rebuild")
    update(h5q)
    assert files_of_the_first_manifest() == 12
    end_grace_period()
    update(h5q)
    assert files_of_the_first_manifest() == 0 and os.listdir("ix/superseded") == []


def test_info_as_json(h5q, archive):
    pathlib.Path("data/notes.txt").write_text("no data")
    update(h5q, "data/1", "--statistics", "--glob", "!*.tmp")
    found = info(h5q)
    updated = datetime.datetime.strptime(found.pop("updated"), "%Y-%m-%dT%H:%M:%S%z")
    assert abs(updated.timestamp() - os.stat("ix/manifest.parquet").st_mtime) < 120
    assert found.pop("bytes") > 0 and found.pop("segments") > 0
    assert found == {
        "roots": [os.path.abspath("data")],
        "inner_roots": [os.path.abspath("data/1")],
        "glob": ["!*.tmp"],
        "search_zip": False,
        "logical": False,
        "statistics": True,
        "has_outdated_statistics": False,
        "keep_values": None,
        "files": 13,
        "counts": {"HDF5": 12, "other format": 1},
        "outdated_files": 0,
        "is_complete": True,
        "format_version": 2,
    }


def test_a_later_version_is_refused(h5q, archive):
    manifest = pathlib.Path("ix/manifest.parquet")
    manifest.write_bytes(manifest.read_bytes().replace(b'_version":2', b'_version":3'))
    for command in (["find", "run", "--index", "ix"], ["index", "update", "ix", "data", "--rebuild"]):
        assert "format version 3, which needs a newer h5q" in h5q(*command, status=2).stderr


@pytest.mark.parametrize(
    ("version", "question"),
    [
        (1, ["{}", "--select=$attrs,$dtype,$shape,$max,$value"]),
        (2, ["not number>2", "--select=$attrs,$dtype,$shape,$max,$value"]),
    ],
)
def test_every_released_format_opens_whole(h5q, version, question):
    """A fixture is a promise: it is never made again. Both were made from a bucket on loopback.

    Version 1 has some of the command's test files. Version 2 has a file of several batches, kept values, an inner
    root, a superseded segment and a pending one.
    """
    stored = PROJECT / f"tests/index-version-{version}"
    shutil.copytree(stored / "index", "archive.index")
    question = ["find", *question, "s3://data", "--format=jsonl", "--index", "archive.index", "--snapshot"]
    assert answer(h5q, *question).out == (stored / "objects.jsonl").read_bytes()
    assert info(h5q, "archive.index")["format_version"] == version

    # An update that reads none of the old files leaves their segments beside its own.
    write("archive/a.h5", 1)
    h5q("index", "update", "archive.index", "archive", "--only", "archive")
    assert info(h5q, "archive.index")["format_version"] == 2
    assert answer(h5q, *question).out == (stored / "objects.jsonl").read_bytes()
    assert in_duckdb() == in_pandas() == in_h5q(h5q) and len(in_h5q(h5q)) > 1
