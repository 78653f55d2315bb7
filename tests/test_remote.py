"""Buckets and web servers that misbehave on cue. test_object_stores.py has the real servers."""

import base64
import itertools
import resource
import shutil
import ssl
import subprocess
import threading

import h5py
import numpy as np
import pytest
import trustme

from tools.folder_server import Reply, serving
from tools.loopback import free_ports

VALUES = np.arange(600_000, dtype="f8")


def write(path, run=0, large=False):
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        file.attrs["run"] = run
        file["small"] = [run]
        if large:
            file.create_dataset("chunked", data=VALUES + run, chunks=(1000,), shuffle=True)
            file["plain"] = VALUES + run


@pytest.fixture
def archive(server):
    names = ["a.h5", "a/b.h5", "a-b/c.h5", "a b/100% +é&<.h5", *(f"runs/{n % 3}/{n}.h5" for n in range(30))]
    for run, name in enumerate(names):
        write(server.folder / name, run, large=run == 0)
    (server.folder / "empty.h5").touch()
    server.rescan()
    return server


def assert_same_as_local(h5q, command, *options):
    local, remote = (h5q(*command, root, *options) for root in ("data", "s3://data"))
    assert remote.stdout.replace("s3://", "") == local.stdout
    assert remote.stderr.replace("s3://", "") == local.stderr


@pytest.mark.parametrize("page_length", [1000, 2])
def test_a_bucket_is_searched_like_a_folder(h5q, archive, page_length):
    archive.page_length = page_length
    assert_same_as_local(h5q, ["find", {"$max": {"$gte": 0}}], "--select", "$mean")
    assert_same_as_local(h5q, ["find", "run"], "--glob", "!runs/1", "--glob", "*1*.h5")
    assert_same_as_local(h5q, ["keys"])
    assert_same_as_local(h5q, ["dump"])


def test_what_is_printed_works_as_a_path(h5q, archive):
    found = h5q("find", "$basename=small", "s3://data/").stdout
    assert h5q("get", "-", input=found).stdout.count("small") == 34
    assert h5q("find", "{}", "--files-from", "-", input=found).stdout == found
    assert h5q.names("run", "s3://data/runs/1") == ["/"] * 10
    assert h5q("get", f"{archive.address}/data/a.h5::/chunked", "--slice=-1").stdout == "599999.0\n"


def test_keys_that_no_disk_could_hold(h5q, archive):
    file = archive.keys["a/b.h5"]
    archive.keys = {"x//y.h5": file, "x/": archive.keys["empty.h5"], "x": file, "x/../z.h5": file}
    done = h5q("find", "run", "s3://data", status=2)
    assert done.stdout.split() == ["s3://data/x::/", "s3://data/x//y.h5::/"]
    assert "s3://data/x/../z.h5: a key with a part . or .." in done.stderr


def test_an_absent_prefix_is_an_error_and_an_empty_bucket_is_not(h5q, server):
    assert h5q("find", "{}", "s3://data/", status=1).stderr == ""
    assert "no object has this prefix" in h5q("find", "{}", "s3://data/none/", status=2).stderr
    assert "none: not found (404 Not Found, NoSuchKey)" in h5q("find", "{}", "s3://data/none", status=2).stderr


def test_requests_are_few_and_counted(h5q, archive):
    assert ", 36 requests" in h5q("find", "run", "s3://data", "--stats").stderr
    assert len(archive.requests) == 36 and archive.bytes_sent < 400_000
    archive.requests.clear()
    h5q("find", "$sum>0", "s3://data/a.h5::/chunked")
    assert len(archive.requests) < 20


def test_faults_are_retried(h5q, archive):
    turns = itertools.count()

    def fail_now_and_then(request, reply):
        faults = [Reply(503), Reply(429), Reply(500), Reply(reply.status, reply.body, reply.headers, is_cut=True)]
        turn = next(turns)
        return faults[turn // 3 % 4] if turn % 3 == 0 else None

    archive.meddle, archive.page_length = fail_now_and_then, 5
    assert_same_as_local(h5q, ["find", "$sum>0"], "--select", "$sum")


def test_lasting_faults_end(h5q, archive):
    quick = ["--storage-option", "retry_time=0.3", "--storage-option", "timeout=0.2"]
    archive.meddle = lambda request, reply: Reply(503, b"<Code>SlowDown</Code>")
    assert "503 Service Unavailable, SlowDown (tried" in h5q("find", "{}", "s3://data", *quick, status=2).stderr
    archive.delay = 5
    assert "silent for 0.2 s" in h5q("find", "{}", "s3://data/a.h5", *quick, status=2).stderr
    assert "cannot connect" in h5q("find", "{}", f"http://127.0.0.1:{free_ports(1)[0]}/a.h5", status=2).stderr


def test_find_one_does_not_wait_for_later_files(h5q, archive):
    released = threading.Event()
    archive.meddle = lambda request, reply: None if "runs" not in request.path or released.wait(200) else None
    try:
        done = h5q("find-one", "run=0", "s3://data", "--storage-option", "timeout=200")
    finally:
        released.set()
    assert done.stdout == "s3://data/a.h5::/\n"


def test_few_descriptors_are_enough(h5q, archive):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))

    archive.page_length, archive.delay = 2, 0.01
    done = subprocess.run([h5q.path, "find", "$sum>=0", "s3://data", "-c"], capture_output=True, preexec_fn=limit)
    assert (done.returncode, done.stdout) == (0, b"36\n")


def test_a_replaced_object_is_an_error(h5q, archive):
    def replace(request, reply):
        write(archive.folder / "new.h5", run=1, large=True)
        (archive.folder / "new.h5").rename(archive.folder / "a.h5")
        archive.meddle = lambda request, reply: None

    archive.meddle = replace
    done = h5q("find", "$sum>0", "s3://data/a.h5", status=2)
    assert done.stdout == "" and "was replaced while it was being searched" in done.stderr


def test_servers_that_send_all_or_too_little(h5q, archive):
    expected = h5q("distinct", "$sum", "data/a.h5").stdout
    archive.meddle = lambda request, reply: archive.read("a.h5", None)
    assert h5q("distinct", "$sum", f"{archive.address}/a.h5").stdout == expected
    assert len(archive.requests) == 1

    def send_little(request, reply):
        first, last = map(int, request.headers["Range"][6:].split("-"))
        return archive.read("a.h5", f"bytes={first}-{min(last, first + 99_999)}")

    archive.meddle = send_little
    assert h5q("distinct", "$sum", f"{archive.address}/a.h5").stdout == expected
    archive.meddle = lambda request, reply: archive.read("a.h5", "bytes=0-99999")
    assert "another range" in h5q("distinct", "$sum", f"{archive.address}/a.h5", status=2).stderr


def test_a_wrong_region_is_corrected_once(h5q, archive):
    def insist(request, reply):
        is_right = "/eu-west-3/s3/" in request.headers["Authorization"]
        return None if is_right else Reply(301, headers={"x-amz-bucket-region": "eu-west-3"})

    archive.meddle = insist
    keys = ["--storage-option", "key=a", "--storage-option", "secret=b"]
    assert len(h5q.names("run", "s3://data", *keys)) == 34
    assert len(archive.requests) == 37


def test_no_secret_is_printed(h5q, archive):
    url = archive.address.replace("//", "//ann:hush@") + "/a.h5?version=2&X-Amz-Signature=hush"
    assert h5q("find", "run", url).stdout == f"{archive.address}/a.h5?version=2&h5q-redacted=login::/\n"
    assert archive.requests[0].query["X-Amz-Signature"] == "hush"
    assert archive.requests[0].headers["Authorization"] == "Basic " + base64.b64encode(b"ann:hush").decode()
    archive.meddle = lambda request, reply: Reply(403, b"<Code>Denied</Code> hush")
    for command in (["find", "run", url], ["dump", url], ["get", url + "::/small"], ["plot", url + "::/small"]):
        message = h5q(*command, status=2).stderr
        assert "access denied" in message and "hush" not in message
    for option in ("secret_key=hush", "hush", "anonymous=hush"):
        assert "hush" not in h5q("find", "run", "--storage-option", option, status=2).stderr


def test_tls_needs_a_trusted_certificate_and_is_not_left(h5q, archive, monkeypatch):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    monkeypatch.setenv("SSL_CERT_FILE", "trusted.pem")
    with serving(archive.folder, tls=context) as secure:
        trustme.CA().cert_pem.write_to_path("trusted.pem")
        assert "certificate" in h5q("find", "run", f"{secure.address}/a.h5", status=2).stderr
        authority.cert_pem.write_to_path("trusted.pem")
        assert h5q.names("$sum>0", f"{secure.address}/a.h5") == ["/chunked", "/plain"]
        assert len(h5q.names("run", "s3://data", f"--storage-option=endpoint_url={secure.address}")) == 34
        secure.meddle = lambda request, reply: Reply(302, headers={"Location": f"{archive.address}/a.h5"})
        assert "less safe" in h5q("find", "run", f"{secure.address}/a.h5", status=2).stderr


def test_no_credential_follows_a_redirect(h5q, archive, tmp_path):
    (tmp_path / ".netrc").write_text("machine 127.0.0.1 login ann password hush\n")
    keys = ["--storage-option", "key=a", "--storage-option", "secret=b", "--storage-option", "token=c"]
    with serving(archive.folder) as other:
        archive.meddle = lambda request, reply: Reply(307, headers={"Location": other.address + request.path})
        for url in (f"{archive.address}/a.h5", archive.address.replace("//", "//bo:pw@") + "/a.h5", "s3://data/a.h5"):
            assert h5q.names("$sum>0", url, *keys) == ["/chunked", "/plain"]
    assert all(request.headers["Authorization"] for request in archive.requests)
    assert not any(name.lower().startswith(("auth", "x-amz")) for sent in other.requests for name in sent.headers)
    for location, message in ((archive.address + "/a.h5", "redirects"), ("file:///a.h5", "no web address")):
        archive.meddle = lambda request, reply, location=location: Reply(302, headers={"Location": location})
        assert message in h5q("find", "{}", f"{archive.address}/a.h5", status=2).stderr


@pytest.mark.parametrize("scheme", ["s3", "http"])
def test_links_stay_within_the_bucket_or_host(h5q, archive, tmp_path, scheme):
    root = "s3://data" if scheme == "s3" else f"{archive.address}/data"
    shutil.copy(archive.folder / "a/b.h5", tmp_path / "local.h5")
    with serving(archive.folder) as other, h5py.File(archive.folder / "a/links.h5", "w") as file:
        targets = {"up": "../runs/0/0.h5", "moved": "/old/b.h5", "url": f"{root}/runs/1/1.h5"}
        targets |= {"absolute": str(tmp_path / "local.h5"), "current": "local.h5", "bucket": "s3://other/a.h5"}
        for name, target in (targets | {"host": f"{other.address}/a.h5"}).items():
            file[name] = h5py.ExternalLink(target, "/small")
        layout = h5py.VirtualLayout((1,), "i8")
        layout[:] = h5py.VirtualSource("../runs/2/2.h5", "small", (1,))
        file.create_virtual_dataset("virtual", layout)
        file.close()
        archive.rescan()
        found = h5q.records("$max>=0", f"{root}/a/links.h5", "-L", "--select", "$max")
    assert {name: record["$max"] for name, record in found.items()} == {"/up": 4, "/moved": 1, "/url": 5, "/virtual": 6}
    assert other.requests == []
    archive.requests.clear()
    assert "/url" not in h5q.names("$max>=0", "data/a/links.h5", "-L")
    assert archive.requests == []


def test_google_is_listed_as_s3_with_a_token(h5q, archive, monkeypatch):
    monkeypatch.setenv("STORAGE_EMULATOR_HOST", archive.address)
    assert len(h5q.names("run", "gs://data", "--storage-option", "bearer_token=t")) == 34
    assert {request.headers["Authorization"] for request in archive.requests} == {"Bearer t"}
