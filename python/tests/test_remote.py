import multiprocessing
import pickle

import h5py
import h5q
import h5q.dask
import numpy as np
import pytest

from tools.folder_server import Reply

KEYS = {"key": "ann", "secret": "hush"}


@pytest.fixture
def bucket(server):
    for name in ("a.h5", "b.h5"):
        with h5py.File(server.folder / name, "w") as file:
            file.create_dataset("v", data=np.arange(2e6).reshape(200, -1), chunks=(1, 10_000)).attrs["units"] = "m"
    server.rescan()
    return server


def only_if(server, is_allowed):
    server.meddle = lambda request, reply: None if is_allowed(request) else Reply(403)


def test_a_slice_is_read_without_the_whole_file(bucket):
    only_if(bucket, lambda request: "Credential=ann/" in request.headers.get("Authorization", ""))
    first, second = h5q.find("s3://data", {"units": "m"}, storage_options=KEYS)
    assert (first.filename, second.name) == ("s3://data/a.h5", "/v") and first < second
    assert first.read(np.s_[150, :2]).values.tolist() == first[150, :2].values.tolist() == [1_500_000, 1_500_001]
    with first as dataset:
        assert dataset[199, -1] == 1_999_999
    assert first.find_one() == first
    assert bucket.bytes_sent < 8_000_000
    with pytest.raises(h5q.ReadError, match="AWS_ACCESS_KEY_ID"):
        h5q.find("s3://data")


def test_results_hold_no_secret(bucket, monkeypatch):
    monkeypatch.delenv("AWS_ENDPOINT_URL")
    options = KEYS | {"client_kwargs": {"endpoint_url": bucket.address}}
    results = h5q.find(["s3://data/a.h5", f"{bucket.address}/b.h5?token=hush"], "units", storage_options=options)
    assert b"hush" not in pickle.dumps(results)
    assert "hush" not in repr(results) + repr(vars(results[1])) + results.to_pandas().to_csv()
    assert pickle.loads(pickle.dumps(results[0])).read((0, 1)) == 1
    only_if(bucket, lambda request: request.query.get("token") == "hush")
    assert results[1].read((0, 2)) == 2


def test_dask_workers_get_the_options(bucket):
    only_if(bucket, lambda request: "Authorization" in request.headers)
    found = h5q.dask.find("s3://data", "units", storage_options=KEYS).compute(scheduler="processes")
    assert [result.filename for result in found] == ["s3://data/a.h5", "s3://data/b.h5"]


def count_matches():
    return len(h5q.find("s3://data", "units"))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_search(bucket):
    assert count_matches() == 2
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_matches).get(timeout=100) == 2


def test_a_wrong_option_is_named(sample):
    with pytest.raises(ValueError, match="no storage option .secrett"):
        h5q.find(sample, storage_options={"secrett": "hush"})


@pytest.mark.parametrize("url", ["ftp://ann:hush@127.0.0.1/a.h5", "http://ann:a/hush@127.0.0.1/a.h5?sig=hush"])
def test_no_exception_holds_a_secret(sample, url, no_cloud):
    misplaced = [
        lambda: h5q.find(url),
        lambda: h5q.File(url),
        lambda: h5q.find(sample, f"{url} and $no"),
        lambda: h5q.find(sample, glob=f"{url}["),
        lambda: h5q.find(sample, index=url),
        lambda: h5q.find(sample, storage_options={url: ""}),
    ]
    for call in misplaced:
        with pytest.raises((OSError, ValueError)) as caught:
            call()
        assert "hush" not in repr(caught.value) + repr(vars(caught.value))


def test_results_of_urls_that_differ_in_a_token_stay_apart(bucket):
    with h5py.File(bucket.folder / "b.h5", "r+") as file:
        file["v"][0, 0] = 7
    bucket.meddle = lambda request, reply: bucket.read(f"{request.query['token']}.h5", request.headers["Range"])
    results = h5q.find([f"{bucket.address}/get?token={name}" for name in "ab"], "units")
    assert [result.read((0, 0)) for result in results] == [0, 7]
    with pytest.raises(OSError, match="original URL"):
        pickle.loads(pickle.dumps(results[0])).read((0, 0))
