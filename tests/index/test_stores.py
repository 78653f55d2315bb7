"""Zarr stores and archives in an index."""

import gzip
import os
import pathlib
import shutil
import zipfile

import numpy as np
import pytest
import xarray
import zarr

from tests.index.support import INDEX, SNAPSHOT, answer, update, write

pytestmark = pytest.mark.filterwarnings("ignore")

QUESTION = ["find", "$kind=dataset", "--select", "units,$dims,$sum,$missing,_FillValue"]


def write_store(path, version):
    variables = {"small": ("x", [1.0, np.nan, 3.0], {"units": "K"}), "large": ("y", np.arange(1000.0))}
    encoding = {"small": {"_FillValue": -9.0}, "large": {"chunks": (400,)}}
    xarray.Dataset(variables).to_zarr(path, zarr_format=version, encoding=encoding, consolidated=False)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("root", ["data", "data/s.zarr", "s3://data/"])
@pytest.mark.parametrize("options", [[], ["--statistics"]])
def test_any_change_within_a_store_is_seen(h5q, server, version, root, options):
    write_store("data/s.zarr", version)
    write("data/s.zarr/beside.h5")
    server.rescan()
    update(h5q, root, *options)
    assert update(h5q).stdout == "0 files read, 2 unchanged, 0 dropped\n"
    group = zarr.open_group("data/s.zarr")
    changes = [
        lambda: None,
        lambda: group["small"].attrs.update(units="m"),
        lambda: group["small"].__setitem__(0, 2.0),
        lambda: group["large"].__setitem__(900, -1.0),
        lambda: os.remove("data/s.zarr/large/" + ("0" if version == 2 else "c/0")),
        lambda: shutil.move("data/s.zarr/small", "data/s.zarr/moved"),
    ]
    for change in changes:
        change()
        server.rescan()
        live = answer(h5q, *QUESTION, root)
        assert live.status == 0 and answer(h5q, *QUESTION, root, *INDEX) == live
    update(h5q)
    for view in [], ["--logical"]:
        question = ["find", "units=m", "--select", "$dims,$mean,_FillValue", *view]
        for path in (root, root.removesuffix("/").removesuffix("/s.zarr") + "/s.zarr::/moved"):
            assert answer(h5q, *question, path, *SNAPSHOT) == answer(h5q, *question, path)


def test_a_store_of_many_chunks_is_stamped_only_if_values_are_held(h5q):
    zarr.create_array("data/a", data=np.arange(1, 1100), chunks=(1,))
    update(h5q, "data")
    assert update(h5q).stdout.startswith("1 files read")
    update(h5q, "--statistics")
    assert update(h5q).stdout.startswith("0 files read, 1 unchanged")


@pytest.mark.parametrize("root", ["data", "s3://data/"])
@pytest.mark.parametrize("made_with", [[], ["-z"]])
def test_archives_give_the_live_answers_with_and_without_z(h5q, server, root, made_with):
    write("data/a.h5", datasets=2)
    with zipfile.ZipFile("data/b.zip", "w") as archive:
        archive.write("data/a.h5", "in/a.h5")
    write_store("store", 3)
    shutil.make_archive("data/c", "zip", "store")
    pathlib.Path("data/d.gz").write_bytes(gzip.compress(pathlib.Path("data/a.h5").read_bytes()))
    server.rescan()
    update(h5q, root, "--statistics", *made_with)
    assert update(h5q).stdout == "0 files read, 4 unchanged, 0 dropped\n"
    for flags in [], ["-z"]:
        live = answer(h5q, *QUESTION, "--select", "$sha256", root, *flags)
        assert answer(h5q, *QUESTION, "--select", "$sha256", root, *flags, *INDEX) == live
        snapshot = answer(h5q, *QUESTION, root, *flags, *SNAPSHOT)
        if flags == made_with:
            assert snapshot == answer(h5q, *QUESTION, root, *flags)
        else:
            assert snapshot.status == 2 and b"-z" in snapshot.err
    with zipfile.ZipFile("data/b.zip", "w") as archive:
        archive.write("data/a.h5", "other.h5")
    server.rescan()
    assert answer(h5q, *QUESTION, root, "-z", *INDEX) == answer(h5q, *QUESTION, root, "-z")


def test_a_named_zip_is_a_root(h5q, server):
    write("a.h5")
    with zipfile.ZipFile("data/b.zip", "w") as archive:
        archive.write("a.h5")
    update(h5q, "data/b.zip")
    assert answer(h5q, "find", "run", "data/b.zip", *SNAPSHOT).out == b"data/b.zip/a.h5::/\n"
    server.rescan()
    assert "URL of each member" in update(h5q, f"{server.address}/data/b.zip", status=2).stderr


def test_a_part_of_a_store_stands_for_the_store(h5q):
    write_store("d/s", 3)
    h5q("index", "update", "my.index", "d")
    zarr.open_array("d/s/small").attrs["units"] = "degC"
    h5q("index", "update", "my.index", "--only", "d/s/small")
    found = h5q("find", "units", "d", "--select", "units", "--index", "my.index", "--snapshot")
    assert found.stdout == "d/s::/small\tdegC\n"
