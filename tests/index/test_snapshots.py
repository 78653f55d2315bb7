"""What a snapshot holds, and what it says of the rest."""

import os
import shutil

import h5py
import netCDF4
import numpy as np
import pyarrow.parquet
import pytest

from tests.index.support import INDEX, SNAPSHOT, answer, create, info, update, write


def test_a_snapshot_needs_no_archive_and_names_what_it_lacks(h5q, archive):
    with h5py.File("data/large.h5", "w") as file:
        file["large"] = np.arange(1000)
        file["link"] = h5py.ExternalLink("0/0.h5", "/v0")
    update(h5q)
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


@pytest.mark.parametrize(
    "question",
    [
        ["not $max>5", "--kind=dataset"],
        [{"$max": {"$exists": False}}, "--kind=dataset"],
        [{"./hot": {"$ne": 1000}}, "--kind=group"],
        ["$max>5", "--files-without-match"],
        ["$links.broken=true"],
        ["not $links.broken=false", "--kind=group"],
    ],
    ids=str,
)
def test_what_a_snapshot_lacks_is_unknown_and_not_missing(h5q, question):
    write("frames.h5")
    with create("data/a.h5") as file:
        file["hot"] = np.full(129, 1000.0)
        file["frames"] = h5py.ExternalLink("../frames.h5", "/")
    update(h5q, "data")
    assert h5q("find", *question, "data", status=1).stdout == ""
    snapshot = h5q("find", *question, *SNAPSHOT, status=2)
    assert snapshot.stdout == "" and "the index does not hold" in snapshot.stderr


def test_dots_behind_a_symbolic_link_lead_where_the_system_says(h5q):
    for path in ("links/raw/wrong.h5", "data/2024/raw/right.h5", "data/2024/june/a.h5"):
        write(path)
    os.symlink("../data/2024/june", "links/latest")
    update(h5q, "links", "data")
    for index in (INDEX, SNAPSHOT):
        assert h5q("find", "run", "links/latest/../raw", *index).stdout == "links/latest/../raw/right.h5::/\n"
    os.remove("links/latest")
    assert h5q("find", "run", "links/latest/../raw", *SNAPSHOT, status=2).stdout == ""


def test_every_dataset_of_up_to_128_elements_is_held(h5q):
    with create("data/a.h5") as file:
        file.create_dataset("chunks of one", data=1.7e9 + np.arange(120) / 7, chunks=(1,))
        file.create_dataset("tiles", data=np.arange(121).reshape(11, 11) / 7, chunks=(2, 3))
        file.create_dataset("half written", (128,), "f4", chunks=(8,), fillvalue=0.1)[:20] = np.nan
        file["long texts"] = [f"{number:500}" for number in range(128)]
        file["table"] = np.ones(128, [(f"column {number}", "f8") for number in range(30)])
        file.create_dataset("unwritten", (100,), "f8", fillvalue=0.1)
        file["odd NaNs"] = np.array([0xFFC00000, 0x7FC007A2, 0x7FC00000], "u4").view("f4")
        file["opaque"] = np.array([b"ab", b"\0c"], "V2")
        file["typed"] = np.array([(1, 2, True, [3, 4])], [("a", "u1"), ("b", "f2"), ("c", "?"), ("d", "u8", 2)])
        file.create_dataset("enum", data=[0, 1, 7], dtype=h5py.enum_dtype({"off": 0, "on": 1}, "u2"))
        file.create_dataset("ragged", (2,), h5py.vlen_dtype("i2"))[0] = [1, 2]
        file.create_dataset("unsigned", data=[1, 100], dtype="u1").attrs["_FillValue"] = 255
        file["nothing"] = np.zeros((0, 3))
    for form in ("NETCDF4", "NETCDF3_CLASSIC"):
        with netCDF4.Dataset(f"data/{form}.nc", "w", format=form) as file:
            file.createDimension("length", 2)
            file.createVariable("centre", "S1", ["length"])[:] = np.array([b"A", b"O"])
    update(h5q, "data")
    for view in ([], ["--raw"], ["--logical"]):
        question = ["find", "{}", "data", "--select", "$value,$sum,$std,$sha256", *view]
        assert h5q(*question, *SNAPSHOT).stdout == h5q(*question).stdout
    assert h5q.names("$value=AO", *SNAPSHOT) == ["/centre"] * 2


def write_grid(path, west):
    with create(path) as file:
        for name, unit, low in [("lon", "degrees_east", west), ("lat", "degrees_north", 0)]:
            file.create_dataset(name, data=np.linspace(low, low + 50, 1000), chunks=(300,)).attrs["units"] = unit
        file["lat"].attrs["bounds"] = "lat_bounds"
        file["lat_bounds"] = np.stack([file["lat"][:] - 0.02, file["lat"][:] + 0.02], axis=1)
        file["tas"] = np.zeros(1000)


def test_kept_coordinates_make_a_catalogue(h5q):
    write_grid("data/east.nc", 0)
    update(h5q, "data", "--keep-values", "units~^degrees")
    # Each update adds a segment, so these are compacted on the way.
    for number in range(11):
        write_grid(f"data/west{number}.nc", -100 - number)
        update(h5q)
    assert info(h5q)["keep_values"] == "units~^degrees" and info(h5q)["segments"] < 8
    questions = [[{"$geoIntersects": [9, 9]}], ["$basename~^l", "--select", "$sum,$value.7"]]
    live = [answer(h5q, "find", *question, "data") for question in questions]
    assert live[0] == (0, b"data/east.nc::/\n", b"")
    os.rename("data", "away")
    assert [answer(h5q, "find", *question, "data", *SNAPSHOT) for question in questions] == live
    assert "::/tas: the index does not hold" in h5q("find", "$max>0", *SNAPSHOT, status=2).stderr
    os.rename("away", "data")
    assert update(h5q, "--keep-values", "").stdout.startswith("12 files read")
    h5q("find", *questions[0], *SNAPSHOT, status=2)


def test_kept_values_are_summed_as_their_chunks_are(h5q):
    with create("data/a.h5") as file:
        dataset = file.create_dataset("tiles", (600, 500), "f8", chunks=(70, 110), fillvalue=0.1)
        dataset[:250] = np.random.default_rng(1).normal(size=(250, 500)) * 1e6
    update(h5q, "data", "--keep-values", "{}")
    question = ["find", "$sum", "data", "--select", "$sum,$std,$sha256"]
    assert h5q(*question, *SNAPSHOT).stdout == h5q(*question).stdout


def test_kept_values_have_a_limit(h5q):
    with create("data/a.h5") as file:
        file.create_dataset("most", (1 << 20,), "u1", fillvalue=7)
        file.create_dataset("too many", ((1 << 20) + 1,), "u1", fillvalue=7)
    warning = update(h5q, "data", "--keep-values", "$size>1").stderr
    assert "a.h5::/too many: values are not kept: they exceed the limit of 1048576 elements" in warning
    assert h5q.names("$max=7", *SNAPSHOT, status=2) == ["/most"]


def test_a_wrong_filter_for_values_makes_no_index(h5q):
    write("data/a.h5")
    assert "--keep-values: " in update(h5q, "data", "--keep-values", {"a": {"$nothing": 1}}, status=2).stderr
    assert not os.path.exists("ix")


def test_rows_have_their_stored_types(h5q):
    with create("data/a.h5") as file:
        file["table"] = np.array([(1, 0.5, b"a"), (2, 1.5, b"b")], [("n", "u1"), ("x", "f4"), ("name", "S1")])
        file["series"] = np.arange(300, dtype="u2")
    update(h5q, "data", "--keep-values", "$size>128")
    tables = []
    for number, index in enumerate([[], INDEX, SNAPSHOT]):
        h5q("rows", "$kind=dataset", "data", *index, "-o", f"{number}.parquet")
        tables.append(pyarrow.parquet.read_table(f"{number}.parquet"))
    assert tables[0].num_rows == 302 and tables[0] == tables[1] == tables[2]
