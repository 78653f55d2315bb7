import os
import shutil
import subprocess

import h5py
import h5q
import numpy
import pytest
from distributed import Client, LocalCluster
from h5q._operators import Compiled


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=True, **settings) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def archive(sample):
    for number in range(11):
        shutil.copy(sample, sample.with_name(f"{number}.h5"))
    sample.with_name("notes.txt").write_text("not data")
    return sample.parent


def test_results_and_order_are_those_of_find(client, archive):
    h5q.operators["$longer"] = lambda text, length: len(text) > length
    flt = {"units": {"$convertibleTo": "bar", "$longer": 2}}
    found = h5q.dask.find(archive, flt, npartitions=5).compute()
    assert len(found) == 12 and found == h5q.find(archive, flt) and found[0].attrs["units"] == "kPa"
    assert h5q.dask.find([], {}).compute() == []


def test_partitions_are_balanced_by_size(client, archive):
    os.truncate(archive / "0.h5", 100 * os.path.getsize(archive / "1.h5"))
    assert h5q.dask.find(archive, "project", npartitions=2).map_partitions(lambda it: [len(it)]).compute() == [1, 11]


def test_a_plugin_that_a_worker_lacks_is_named(client, archive, monkeypatch):
    monkeypatch.setitem(h5q._operators._loaded, ("$eq", "plugin lab 1.0.0"), h5q.operators["$eq"].resolve())
    h5q.operators["$lab"] = Compiled("$eq", "plugin lab 1.0.0")
    assert len(h5q.dask.find(archive, "project").compute()) == 12
    with pytest.raises(h5q.FilterError, match="lacks plugin lab"):
        h5q.dask.find(archive, {"units": {"$lab": "m"}}).compute()


def test_the_result_is_whole_when_a_worker_dies(client, archive, tmp_path_factory):
    marker = tmp_path_factory.mktemp("death") / "died"

    def die_once(file):
        if file.endswith("5.h5") and not marker.exists():
            marker.touch()
            subprocess.run(["kill", "-9", str(os.getpid())], check=True)
        return True

    found = h5q.dask.find(archive, {"$file": die_once, "units": "m"}).compute()
    assert marker.exists() and found == h5q.find(archive, {"units": "m"})


def test_a_path_through_a_symbolic_link_is_resolved_as_the_system_does(client, sample, monkeypatch):
    monkeypatch.chdir(sample.parent)
    os.makedirs("far/inner")
    os.symlink("far/inner", "link")
    sample.rename("far/a.h5")
    for path in ("link/../a.h5", "far/inner/../a.h5"):
        assert [it.filename for it in h5q.dask.find(path, "project").compute()] == [sample.parent / "far/a.h5"]


def test_rows_are_those_of_one_search_whichever_columns_a_partition_has(client, tmp_path):
    tables = [[("n", "i2"), ("x", "f4")], [("n", "i8"), ("good", "?"), ("tag", "S2"), ("pair", "i1", 2)], [("x", "f8")]]
    for number, dtype in enumerate(tables):
        with h5py.File(tmp_path / f"{number}.h5", "w") as file:
            file["events"] = numpy.ones(number + 2, dtype)
    for options in [{}, {"columns": "tag,n", "where": {"n": lambda n: n == 1}}]:
        frame = h5q.dask.rows(tmp_path, "$basename=events", npartitions=3, **options)
        expected = h5q.rows(tmp_path, "$basename=events", **options).to_pandas()
        assert frame.npartitions == 3 and len(expected) > 0
        assert frame.compute().to_csv(index=False) == expected.to_csv(index=False)
    assert h5q.dask.rows(tmp_path, "$basename=events", where="pair").compute().pair.tolist() == [[1, 1]] * 3
    with pytest.raises(h5q.FilterError, match="no table has the column tags"):
        h5q.dask.rows(tmp_path, "$basename=events", columns="tags")
