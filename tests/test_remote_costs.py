"""What h5q asks of a server: how many requests, connections and bytes, and how it meets the odd ways of HTTP."""

import itertools
import time

import h5py
import numpy as np
import pytest

from tools.folder_server import Reply


@pytest.fixture
def steps(server):
    """A file as a model writes it: for each time step, one chunk of each variable."""
    with h5py.File(server.folder / "a.h5", "w") as file:
        variables = [file.create_dataset(name, (40, 128, 128), "f4", chunks=(1, 128, 128)) for name in "abcd"]
        for step, variable in itertools.product(range(40), variables):
            variable.id.write_direct_chunk((step, 0, 0), np.full((128, 128), step, "f4").tobytes())
    server.rescan()
    return server


def fill(server, keys):
    with h5py.File(server.folder / "small.h5", "w") as file:
        file.attrs["run"] = 1
    server.keys, server.page_length = dict.fromkeys(keys, server.folder / "small.h5"), 20


def listings(requests):
    return sum("list-type" in request.query for request in requests)


@pytest.mark.parametrize(
    ("keys", "most_listings"),
    [
        ([f"{n:03}/a.h5" for n in range(200)], 10),
        ([f"run-{n:03}.h5" for n in range(200)], 11),
        ([f"run{end}{n:02}.h5" for n in range(50) for end in " -./"], 12),
        ([f"0/{n:02}.h5" for n in range(50)] + [f"{n}/a.h5" for n in range(1, 18)], 6),
        ([f"{n % 20:02}/{n}.h5" for n in range(200)], 23),
    ],
)
def test_listings_cost_requests_by_keys(h5q, server, keys, most_listings):
    fill(server, keys)
    in_search_order = sorted(keys, key=lambda key: key.split("/"))
    assert h5q("find", "run", "s3://data", "-l").stdout.splitlines() == [f"s3://data/{key}" for key in in_search_order]
    assert listings(server.requests) <= most_listings


@pytest.mark.parametrize("name", ["{:03}.h5", "2024-01-01.{:03}.h5", "{:03}/a.h5"])
def test_the_first_file_does_not_wait_for_the_last_page(h5q, server, name):
    fill(server, map(name.format, range(900)))
    assert h5q("find-one", "run", "s3://data", "-j1").stdout == f"s3://data/{name.format(0)}::/\n"
    assert listings(itertools.takewhile(lambda request: request.query, server.requests)) <= 8


def test_a_page_that_fails_is_an_error_after_the_earlier_files(h5q, server):
    fill(server, (f"{n:02}.h5" for n in range(50)))
    server.meddle = lambda request, reply: Reply(403) if request.query.get("continuation-token") == "40" else None
    done = h5q("find", "run", "s3://data/", status=2)
    assert len(done.stdout.split()) == 40 and "s3://data/: access denied" in done.stderr
    server.meddle = lambda request, reply: server.list({}) if request.query else None
    assert "the same page again" in h5q("find", "run", "s3://data/", status=2).stderr


def test_an_empty_page_does_not_make_a_file_a_prefix(h5q, server):
    fill(server, ["run7"])
    empty = Reply(200, b"<ListBucketResult><NextContinuationToken>0</NextContinuationToken></ListBucketResult>")
    server.meddle = lambda request, reply: (
        empty if request.query and "continuation-token" not in request.query else None
    )
    assert h5q("find", "run", "s3://data/run7").stdout == "s3://data/run7::/\n"
    server.meddle = lambda request, reply: empty
    assert "the same page again" in h5q("find", "run", "s3://data/", status=2).stderr


def test_values_are_fetched_once_and_a_slice_alone(h5q, steps):
    size = (steps.folder / "a.h5").stat().st_size
    assert h5q.names("$max=39", "s3://data/a.h5", "--select=$mean") != []
    assert steps.bytes_sent <= size * 17 / 16
    steps.bytes_sent = 0
    h5q("get", "s3://data/a.h5::/b", "--slice=20")
    assert steps.bytes_sent < size / 20


def test_an_archive_is_passed_over_in_one_request(h5q, server):
    (server.folder / "a.tar.gz").write_bytes(b"\x1f\x8b" + bytes(5 << 20))
    with h5py.File(server.folder / "b", "w", userblock_size=2 << 20) as file:
        file.attrs["run"] = 1
    server.rescan()
    assert h5q("find", "run", "s3://data").stdout == "s3://data/b::/\n"
    assert [request.path for request in server.requests].count("/data/a.tar.gz") == 1


@pytest.mark.parametrize(("option", "most"), [("-j1", 4), ("--storage-option=connections=2", 2)])
def test_connections_are_limited(h5q, steps, option, most):
    in_flight, counts = [], []

    def count(request, reply):
        in_flight.append(request)
        time.sleep(0.005)
        counts.append(len(in_flight))
        in_flight.pop()

    steps.meddle = count
    assert len(h5q.names("$max=39", "s3://data", option)) == 4
    # The client keeps a connection that it was still opening when another one became free.
    assert max(counts) <= most and len(steps.connections) <= 2 * most


def test_retry_after_holds_back_all_requests_to_the_host(h5q, server):
    fill(server, (f"{n}.h5" for n in range(30)))
    times = []

    def throttle(request, reply):
        times.append(time.monotonic())
        return Reply(429, headers={"Retry-After": "1"}) if len(times) == 1 else None

    server.meddle = throttle
    options = ["--storage-option=connections=1", "--storage-option=retry_time=0.1"]
    assert len(h5q.names("run", *(f"{server.address}/{key}" for key in server.keys), *options)) == 30
    assert len(times) == 31 and times[1] - times[0] >= 1
    server.meddle = lambda request, reply: Reply(503, headers={"Retry-After": "0.1"})
    assert "pauses in a row" in h5q("find", "run", "s3://data", *options, status=2).stderr


def refuse_beyond_the_end(server, request, reply, tells_length=True):
    size = server.keys["a.h5"].stat().st_size
    if int(request.headers.get("Range", "-0").rpartition("-")[2]) >= size:
        return Reply(416, headers={"Content-Range": f"bytes */{size}"} if tells_length else {})


def refuse_without_a_length(server, request, reply):
    return refuse_beyond_the_end(server, request, reply, tells_length=False)


def hide_the_length(server, request, reply):
    reply.headers["Content-Range"] = reply.headers["Content-Range"].partition("/")[0] + "/*"


def redirect_in_raw_utf8(server, request, reply):
    server.keys["größe.h5"] = server.keys["a.h5"]
    return Reply(302, headers={"Location": "/größe.h5".encode().decode("latin-1")}) if request.path == "/a.h5" else None


def cut_the_first_download_late(server, request, reply):
    is_first = len(server.requests) == 1
    time.sleep(0.3 * is_first)
    return Reply(200, server.keys["a.h5"].read_bytes(), is_cut=is_first)


def let_signatures_expire(server, request, reply):
    if not request.query:
        return Reply(302, headers={"Location": f"/a.h5?issued={len(server.requests)}"})
    return Reply(403) if request.query["issued"] == "1" and len(server.requests) > 2 else None


@pytest.mark.parametrize("length", [10, 100_000])
@pytest.mark.parametrize(
    "habit",
    [
        refuse_beyond_the_end,
        refuse_without_a_length,
        hide_the_length,
        redirect_in_raw_utf8,
        cut_the_first_download_late,
        let_signatures_expire,
    ],
)
def test_odd_servers_give_the_right_values(h5q, server, habit, length):
    with h5py.File(server.folder / "a.h5", "w") as file:
        file["x"] = np.arange(length)
    server.rescan()
    server.meddle = lambda request, reply: habit(server, request, reply)
    assert h5q.names(f"$max={length - 1}", f"{server.address}/a.h5", "--storage-option=retry_time=0.2") == ["/x"]
