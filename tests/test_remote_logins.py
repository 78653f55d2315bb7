"""Logins at web servers, refusals and their causes, and the secrets that no message may hold."""

import base64
import shutil
import subprocess
import urllib.parse

import h5py
import pytest

from tools.folder_server import Reply, serving

NAMES = [f"{number}.h5" for number in range(20)]


def basic(login):
    return "Basic " + base64.b64encode(login.encode()).decode()


@pytest.fixture
def files(server):
    for number, name in enumerate(NAMES):
        with h5py.File(server.folder / name, "w") as file:
            file["x"] = [number]
    server.rescan()
    return server


@pytest.fixture
def earthdata(files):
    """The login service of `files`, which then keeps the wanted path in its session, as OPeNDAP's servers do."""
    wanted, valid = {}, set()

    def data_server(request, reply):
        session = request.headers["Cookie"]
        if request.path == "/callback":
            valid.add(session)
            return Reply(302, headers={"Location": wanted[session]})
        if session in valid or request.headers["Authorization"] == "Bearer hush":
            return None
        session = session or f"session={id(request)}"
        wanted[session] = request.path
        callback = urllib.parse.quote(f"{files.address}/callback")
        location = f"{service.address}/oauth/authorize?redirect_uri={callback}"
        return Reply(302, headers={"Location": location, "Set-Cookie": f"{session}; Path=/; HttpOnly"})

    def login_service(request, reply):
        is_known = request.headers["Authorization"] == basic("ann:#two words")
        return Reply(302, headers={"Location": request.query["redirect_uri"]}) if is_known else Reply(401)

    with serving(files.folder, delay=0.05, host="127.0.0.2") as service:
        files.meddle, service.meddle = data_server, login_service
        yield service


def search_all(h5q, server, *options, status=0):
    return h5q("find", "$max>=0", *(f"{server.address}/{name}" for name in NAMES), *options, status=status)


def test_one_login_serves_all_files(h5q, files, earthdata, tmp_path):
    (tmp_path / ".netrc").write_text("machine 127.0.0.2 login ann password \\#two\\ words\n")
    assert search_all(h5q, files, "--select", "$max").stdout.split()[1::2] == [str(n) for n in range(20)]
    assert [request.headers["Cookie"] for request in earthdata.requests] == [None]
    assert not any(request.headers["Authorization"] for request in files.requests)


@pytest.mark.parametrize(
    ("netrc", "options", "message"),
    [
        ("", [], "127.0.0.2 wants a login: add `machine 127.0.0.2"),
        ("machine 127.0.0.2 login ann password wrong", [], "127.0.0.2 refuses its login in ~/.netrc"),
        ("", ["--storage-option=bearer_token=old"], "goes only to the host that you named"),
    ],
)
def test_a_refused_login_is_explained_and_not_repeated(h5q, files, earthdata, tmp_path, netrc, options, message):
    (tmp_path / ".netrc").write_text(netrc)
    assert search_all(h5q, files, *options, status=2).stderr.count(message) == len(NAMES)
    (request,) = earthdata.requests
    assert "Bearer" not in str(request.headers)


def test_a_token_needs_no_login(h5q, files, earthdata):
    assert len(search_all(h5q, files, "--storage-option=bearer_token=hush").stdout.split()) == len(NAMES)
    assert earthdata.requests == []


@pytest.mark.parametrize("entry", ["machine 127.0.0.1", "default"])
def test_a_password_that_curl_would_send_is_tried(h5q, files, tmp_path, entry):
    (tmp_path / ".netrc").write_text(f"{entry} login ann password a\\\\b\n")
    files.meddle = lambda request, reply: (
        None if request.headers["Authorization"] == basic("ann:a\\\\b") else Reply(401)
    )
    assert len(search_all(h5q, files).stdout.split()) == len(NAMES)


def test_a_link_keeps_only_a_containers_sas(h5q, files):
    with h5py.File(files.folder / "main.h5", "w") as file:
        file["x"] = h5py.ExternalLink("7.h5", "/x")
    files.rescan()
    for scope, passed_on in (("c", {"sr": "c", "sig": "hush"}), ("b", {})):
        assert h5q("get", f"{files.address}/main.h5?snapshot=1&sr={scope}&sig=hush::/x").stdout == "7\n"
        assert files.requests[-1].query == passed_on


@pytest.mark.parametrize(
    ("path", "reply", "cause"),
    [
        ("s3://data/a.h5", Reply(403, b"<Code>InvalidObjectState</Code>"), "restored"),
        ("s3://data/a.h5", Reply(403, b"<Code>RequestTimeTooSkewed</Code>"), "clock"),
        ("s3://data/a.h5", Reply(400, b"<Code>ExpiredToken</Code> hush"), "expired"),
        ("s3://data/a.h5", Reply(409, headers={"x-ms-error-code": "BlobArchived"}), "restored"),
        ("s3://data/*.h5", None, "--glob"),
        ("s3://data/20*/", None, "--glob"),
        ("ftp://127.0.0.1/a.h5", None, "no ftp:// URLs"),
        ("HTTP/a.h5", Reply(403, b'{"resolution_url": "https://x"}'), "licence"),
        ("HTTP/a.h5?sig=hush", Reply(403), "signature"),
        ("HTTP/folder/", Reply(200, b"<!DOCTYPE html><p>Index"), "--files-from"),
        ("HTTP/a.h5", Reply(429, headers={"Retry-After": "3600"}), "a pause of 3600 s"),
    ],
)
def test_a_refusal_names_its_cause(h5q, files, path, reply, cause):
    files.meddle = lambda request, right: reply
    message = h5q("find", "{}", path.replace("HTTP", files.address), status=2).stderr
    assert cause in message and "hush" not in message and "AWS_ACCESS_KEY_ID" not in message


def test_urls_that_are_printed_in_part_stay_apart(h5q, files):
    files.meddle = lambda request, reply: files.read(f"{request.query['token']}.h5", None)
    urls = [f"{files.address}/get?token={number}" for number in (1, 2)]
    found = h5q("find", "$max>0", *urls).stdout
    assert len(set(found.split())) == 2 and "token" not in found
    files.requests.clear()
    assert h5q("get", "-", input=found, status=2).stderr.count("give the original URL") == 2
    assert files.requests == []

    h5q("index", "update", "index", *urls, "--statistics")
    for url, maximum in zip(urls, "12", strict=True):
        for snapshot in ([], ["--snapshot"]):
            assert h5q("find", "$max>0", url, "--index=index", "--select=$max", *snapshot).stdout.split()[1:] == [
                maximum
            ]
    logins = [urls[0].replace("//", f"//{user}:hush@") for user in ("ann", "bo")]
    assert "differ only in their login" in h5q("index", "update", "other", *logins, status=2).stderr


def test_one_web_url_is_never_the_folder_of_another(h5q, files):
    paths = {"/a": "1.h5", "/a/": "2.h5", "/a/b": "3.h5"}
    files.meddle = lambda request, reply: files.read(paths[request.path], None)
    h5q("index", "update", "index", *(files.address + path for path in paths))
    assert h5q("find", "$max>0", "--index=index", "--select=$max").stdout.split()[1::2] == ["1", "2", "3"]


@pytest.mark.parametrize("secret", ["http://ann:a/hush@127.0.0.1/a.h5", f"http://127.0.0.1/?sig={'hush' * 40}&a=("])
def test_no_usage_error_holds_a_secret(h5q, files, secret):
    shutil.copy(files.folder / "0.h5", "a.h5")
    errors = 0
    for command in (
        ["find", f"{secret} and $no"],
        ["dump", "a.h5", secret],
        ["find", "{}", "--files-from", secret],
        ["find", "{}", "--index", secret],
        ["find", "{}", "--limit", secret],
        ["find", "{}", "--glob", f"{secret}["],
        ["find", "{}", "--storage-option", secret],
        ["find", "{}", "--storage-option", "key=a", "secret=hush"],
        ["find", "{}", "a.h5", "--select", f"{secret}("],
        ["grep", f"{secret}(", "a.h5"],
        ["distinct", f"{secret}(", "a.h5"],
        ["get", "a.h5::/x", "--slice", secret],
        ["index", "update", secret],
        [secret],
    ):
        done = subprocess.run([h5q.path, *command], capture_output=True, text=True)
        assert "hush" not in done.stderr, command
        errors += done.returncode == 2
    assert errors >= 11
