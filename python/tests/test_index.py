import shutil

import h5q
import h5q.dask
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
    import dask

    index = h5q.Index(tmp_path / "index")
    with dask.config.set(scheduler="processes"):
        assert h5q.dask.update_index(index, archive, npartitions=2, statistics=True) == (5, 0, 0)
    assert len(list((index.path / "files").iterdir())) == 2
    assert index.find("$max>10", snapshot=True) == h5q.find(archive, "$max>10")
    assert h5q.dask.update_index(index) == index.update() == (0, 5, 0)
