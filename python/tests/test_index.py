import os
import re
import shutil

import dask
import h5py
import h5q
import h5q.dask
import numpy as np
import pytest


@pytest.fixture
def archive(sample, tmp_path):
    folder = tmp_path / "archive"
    folder.mkdir()
    for number in range(5):
        shutil.copy(sample, folder / f"{number}.h5")
    return folder


def test_an_index_answers_as_its_archive_does(archive, tmp_path):
    index = h5q.Index(tmp_path / "index")
    assert index.update(archive) == (5, 0, 0)
    assert index.find({"units": "m/s"}) == h5q.find(archive, {"units": "m/s"})
    assert index.find_one({"units": lambda units: units == "kPa"}).read().size > 0
    assert index.distinct("units") == h5q.distinct(archive, "units")
    assert index.keys() == h5q.keys(archive) and index.grep("velo") == h5q.grep(archive, "velo")
    assert index.to_pandas().equals(h5q.find(archive).to_pandas())
    (archive / "0.h5").unlink()
    assert len(h5q.find(archive, {"units": "kPa"}, index=index.path)) == 4
    assert len(index.find({"units": "kPa"}, snapshot=True)) == 5
    assert index.update().dropped == 1
    assert (index.info()["roots"], index.info()["files"]) == ([str(archive)], 4)


def test_what_is_no_index_is_refused(archive):
    with pytest.raises(h5q.IndexUnusableError, match="is no index"):
        h5q.Index(archive).find()
    with pytest.raises(h5q.IndexUnusableError, match="no part of an index"):
        h5q.Index(archive).update(archive)
    with pytest.raises(ValueError, match="needs an index"):
        h5q.find(archive, snapshot=True)


def test_dask_workers_write_the_segments(archive, tmp_path):
    index = h5q.Index(tmp_path / "index")
    with dask.config.set(scheduler="processes"):
        assert h5q.dask.update_index(index, archive, npartitions=2, statistics=True) == (5, 0, 0)
    assert len(list((index.path / "files").iterdir())) == 2
    assert index.find("$max>10", snapshot=True) == h5q.find(archive, "$max>10")
    assert h5q.dask.update_index(index) == index.update() == (0, 5, 0)


def test_parts_rebuilding_and_removing(archive, sample, tmp_path):
    index = h5q.Index(tmp_path / "index")
    other = shutil.copy(sample, tmp_path / "other.h5")
    index.update(archive, other, archive / "1.h5")
    assert index.info()["inner_roots"] == [str(archive / "1.h5")]
    assert index.update(only=archive / "0.h5", rebuild=True) == (1, 0, 1)
    assert h5q.dask.update_index(index, only=[archive / "0.h5", other]) == (0, 2, 0)
    with pytest.raises(ValueError, match="only names no path"):
        index.update(only=[])
    os.remove(other)
    with pytest.raises(h5q.IndexUnusableError, match="lost mount"):
        index.update()
    assert index.remove(other) == 1
    assert index.update() == (0, 5, 0)
    with pytest.raises(h5q.IndexUnusableError, match="is no root"):
        index.remove(other)


@pytest.mark.parametrize(
    "keep", ["units~^degrees", {"units": re.compile("^DEG", re.I)}, {"units": {"$sameUnit": "deg"}}]
)
@pytest.mark.parametrize("update", [h5q.Index.update, h5q.dask.update_index], ids=["here", "dask"])
def test_kept_values_answer_by_place(tmp_path, update, keep):
    with h5py.File(tmp_path / "grid.h5", "w") as file:
        for name, unit in [("lon", "degrees_east"), ("lat", "degrees_north")]:
            file.create_dataset(name, data=np.linspace(0, 50, 1000)).attrs["units"] = unit
    index = h5q.Index(tmp_path / "index")
    with pytest.raises(h5q.FilterError, match="callable"):
        update(index, tmp_path / "grid.h5", keep_values={"units": lambda units: True})
    with dask.config.set(scheduler="threads"):
        update(index, tmp_path / "grid.h5", keep_values=keep)
    assert index.update(rebuild=True) == (1, 0, 1)
    assert [found.name for found in index.find({"$geoIntersects": [9, 9]}, snapshot=True)] == ["/"]
    index.update(keep_values="")
    assert index.info()["keep_values"] is None
    with pytest.raises(h5q.ReadError, match="does not hold"):
        index.find({"$geoIntersects": [9, 9]}, snapshot=True)
