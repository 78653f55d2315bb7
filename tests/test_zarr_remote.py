"""Zarr stores in a bucket and on a web server: the answers of the disk, in few requests."""

import pathlib
import random

import h5py
import numpy as np
import pytest
import zarr

from tools.folder_server import Reply

pytestmark = pytest.mark.filterwarnings("ignore")

VERSIONS = pytest.mark.parametrize("version", [2, 3])
KEYS = ["--select", "units,$shape,$sum"]


def write(path, version, *, consolidated=True, **options):
    root = zarr.create_group(path, zarr_format=version, attributes={"title": "t"})
    for name in ("tas", "g/deep", "zos"):
        array = root.create_array(name, shape=(12, 10), chunks=(2, 5), dtype="i4", **options)
        array[:9] = np.arange(90).reshape(9, 10)
        array.attrs["units"] = "K"
    if consolidated:
        zarr.consolidate_metadata(path)
    return root


def from_disk(h5q, base, *arguments):
    return h5q("find", *arguments).stdout.replace("data/", base)


@pytest.mark.parametrize("seed", range(4))
def test_a_bucket_gives_the_answers_of_the_disk_for_any_page_length(h5q, server, seed):
    dice = random.Random(seed)
    for name in ["a", "b/c.zarr", "b/d", "b-e", "z"]:
        write(f"data/{name}", dice.choice([2, 3]), consolidated=dice.random() < 0.5)
    zarr.create_array("data/b/array", data=np.arange(30), chunks=(1,), zarr_format=dice.choice([2, 3]))
    for name in ["0/1.h5", "0/2.h5", "0.h5", "a/g/x.h5", "b/a/a/1.h5", "b/a/a/2.h5", "b/d/0.h5", "b/d/1.h5", "y.h5"]:
        pathlib.Path("data", name).parent.mkdir(parents=True, exist_ok=True)
        with h5py.File(f"data/{name}", "w") as file:
            file["x"] = [1]
    server.rescan()
    for server.page_length in (1000, 7, 2, 1):
        for path in ["", "b", "b/d", "b/c.zarr/", "b/array", "a::/g"]:
            expected = from_disk(h5q, "s3://data/", "$kind=dataset", f"data/{path}", *KEYS)
            found = h5q("find", "$kind=dataset", f"s3://data/{path}", *KEYS).stdout
            # A file in a store's folder is listed before the store if a page ends between it and the store's metadata.
            order = list if server.page_length == 1000 else sorted
            assert order(found.splitlines()) == order(expected.splitlines())


@VERSIONS
@pytest.mark.parametrize("path", ["s3://data/", "s3://data/big", "s3://data/big::/tas", "{}/data/big"])
def test_a_consolidated_store_takes_five_requests_however_many_chunks_it_has(h5q, server, version, path):
    root = zarr.create_group("data/big", zarr_format=version)
    for name in ("lat", "pr", "tas"):
        root.create_array(name, data=np.arange(1, 101), chunks=(1,), attributes={"units": name})
    zarr.consolidate_metadata("data/big")
    server.rescan()
    server.page_length = 10
    assert h5q.names("units=tas", path.format(server.address)) == ["/tas"]
    assert len(server.requests) <= 5


@VERSIONS
@pytest.mark.parametrize("is_web", [False, True])
def test_consolidated_metadata_is_used_for_urls_unless_it_is_turned_off(h5q, server, version, is_web):
    write("data/s.zarr", version)
    zarr.open_array("data/s.zarr/tas").attrs["added"] = 1
    server.rescan()
    url = f"{server.address}/data/s.zarr" if is_web else "s3://data/s.zarr"
    h5q("find", "added", url, status=1)
    assert h5q.names("added", url, "--storage-option", "consolidated=false") == ["/tas"]
    assert h5q.names("added", "data/s.zarr") == ["/tas"]


@VERSIONS
def test_a_web_server_cannot_list_a_store_but_serves_its_arrays(h5q, server, version):
    write("data/s", version, consolidated=False)
    server.rescan()
    url = f"{server.address}/data/s"
    assert "no consolidated metadata" in h5q("find", "units", url, status=2).stderr
    assert h5q("find", "$sum=4005", f"{url}::/g/deep").stdout == f"{url}::/g/deep\n"
    assert h5q("find", "$sum=4005", f"{url}/tas").stdout == f"{url}/tas::/\n"


def test_each_key_gets_the_query_of_a_signed_url(h5q, server):
    write("data/s.zarr", 3)
    server.rescan()
    found = h5q("find", "$sum=4005", f"{server.address}/data/s.zarr?sv=1&sig=hush")
    assert len(found.stdout.splitlines()) == 3 and "hush" not in found.stdout
    assert all(request.query["sig"] == "hush" for request in server.requests)


def test_a_store_is_read_from_a_bucket_that_may_not_be_listed(h5q, server):
    write("data/s", 2)
    server.rescan()
    server.meddle = lambda request, reply: Reply(403) if "prefix" in request.query or reply.status == 404 else None
    assert h5q.names("units", "s3://data/s") == ["/g/deep", "/tas", "/zos"]


@pytest.mark.parametrize("options", [{}, {"shards": (4, 10)}])
@pytest.mark.parametrize("fault", [Reply(403), Reply(200, b"half", is_cut=True)])
def test_a_chunk_that_is_denied_or_cut_is_not_the_fill_value(h5q, server, options, fault):
    write("data/s.zarr", 3, **options)
    server.rescan()
    server.meddle = lambda request, reply: fault if request.path.endswith("tas/c/1/0") else None
    done = h5q("find", "$sum>0", "s3://data/s.zarr", "--storage-option", "retry_time=0", status=2)
    assert "::/tas" not in done.stdout and "::/zos" in done.stdout
    assert "s3://data/s.zarr::/tas" in done.stderr and "tas/c/1/0" in done.stderr


@pytest.mark.parametrize("shards", [None, (200, 2000)])
def test_values_are_fetched_once_and_a_slice_fetches_little(h5q, server, shards):
    values = np.random.default_rng(0).integers(0, 2**31, (800, 2000), "i4")
    zarr.create_array("data/a.zarr", data=values, chunks=(20, 500), shards=shards)
    server.rescan()
    size = sum(file.stat().st_size for file in server.keys.values())
    assert h5q.names(f"$sum={values.sum()}", "s3://data/a.zarr") == ["/"]
    assert server.bytes_sent < 1.15 * size
    server.bytes_sent = 0
    assert h5q("get", "s3://data/a.zarr::/", "--slice", "500,7", "--format", "json").stdout == f"{values[500, 7]}\n"
    assert server.bytes_sent < 0.1 * size
