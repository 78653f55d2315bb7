"""Serve a folder on loopback, as a web server and as the S3 bucket `data`, with latency and faults on demand.

It checks no signature. The protocol is tested against real servers, and this one is for what they do not do on cue.
"""

import contextlib
import hashlib
import pathlib
import ssl
import threading
import time
import urllib.parse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from xml.sax.saxutils import escape


@dataclass
class Request:
    path: str
    query: dict[str, str]
    headers: Message


@dataclass
class Reply:
    status: int
    body: bytes = b""
    headers: dict[str, str] = field(default_factory=dict)
    is_cut: bool = False


def etag(file: pathlib.Path) -> str:
    state = file.stat()
    return '"' + hashlib.md5(f"{state.st_size} {state.st_ctime_ns} {state.st_ino}".encode()).hexdigest() + '"'


class FolderServer(ThreadingHTTPServer):
    request_queue_size = 1024

    def __init__(self, folder: pathlib.Path, delay: float, only: str, host: str) -> None:
        super().__init__((host, 0), Handler)
        self.address = f"http://{host}:{self.server_port}"
        self.delay = delay
        self.page_length = 1000
        self.requests: list[Request] = []
        self.bytes_sent = 0
        #: The connections that clients have opened so far.
        self.connections: list[object] = []
        #: Sees each request and the right reply, and may give another.
        self.meddle: Callable[[Request, Reply], Reply | None] = lambda request, reply: None
        self.folder, self.only = folder, only
        self.keys: dict[str, pathlib.Path] = {}
        self.rescan()

    def rescan(self) -> None:
        tops = self.folder.glob(self.only.partition("/")[0] or "*")
        files = (path for top in tops for path in (top, *top.rglob("*")) if path.is_file())
        self.keys = {str(path.relative_to(self.folder)): path for path in files}

    def handle_error(self, request: object, client_address: object) -> None:
        """Clients hang up when they have found enough."""

    def answer(self, request: Request) -> Reply:
        self.requests.append(request)
        time.sleep(self.delay)
        key = request.path.removeprefix("/data").removeprefix("/")
        reply = self.read(key, request.headers["Range"]) if key else self.list(request.query)
        reply = self.meddle(request, reply) or reply
        self.bytes_sent += len(reply.body)
        return reply

    def read(self, key: str, asked: str | None) -> Reply:
        file = self.keys.get(key)
        if file is None or not file.exists():
            return Reply(404, b"<Error><Code>NoSuchKey</Code></Error>")
        if asked is None:
            return Reply(200, file.read_bytes(), {"ETag": etag(file)})
        size = file.stat().st_size
        start, _, end = asked.removeprefix("bytes=").partition("-")
        first, last = (int(start), int(end)) if start else (max(size - int(end), 0), size)
        if first >= size:
            return Reply(416)
        with file.open("rb") as content:
            content.seek(first)
            body = content.read(last + 1 - first)
        return Reply(206, body, {"ETag": etag(file), "Content-Range": f"bytes {first}-{first + len(body) - 1}/{size}"})

    def list(self, query: dict[str, str]) -> Reply:
        prefix = query.get("prefix", "")

        def listed_as(key: str) -> str:
            name, slash, _ = key.removeprefix(prefix).partition("/")
            return prefix + name + slash if "delimiter" in query else key

        names = sorted({listed_as(key) for key in self.keys if key.startswith(prefix)})
        start = int(query.get("continuation-token", 0))
        end = start + self.page_length
        parts = [self.describe(name, prefix) for name in names[start:end]]
        parts.append(f"<IsTruncated>{str(end < len(names)).lower()}</IsTruncated>")
        if end < len(names):
            parts.append(f"<NextContinuationToken>{end}</NextContinuationToken>")
        return Reply(200, f"<ListBucketResult>{''.join(parts)}</ListBucketResult>".encode())

    def describe(self, name: str, prefix: str) -> str:
        file = self.keys.get(name)
        if file is None or name.endswith("/") and name != prefix:
            return f"<CommonPrefixes><Prefix>{escape(name)}</Prefix></CommonPrefixes>"
        state = f"<Size>{file.stat().st_size}</Size><ETag>{etag(file)}</ETag>"
        return f"<Contents><Key>{escape(name)}</Key>{state}</Contents>"


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: FolderServer

    def setup(self) -> None:
        super().setup()
        self.server.connections.append(self.client_address)

    def do_HEAD(self) -> None:
        self.do_GET()

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        request = Request(urllib.parse.unquote(path), dict(urllib.parse.parse_qsl(query)), self.headers)
        reply = self.server.answer(request)
        self.send_response(reply.status)
        for name, value in (reply.headers | {"Content-Length": str(len(reply.body))}).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(reply.body[: len(reply.body) // 2] if reply.is_cut else reply.body)
        self.close_connection = reply.is_cut

    def log_message(self, format: str, *args: object) -> None:
        """The requests are in the server's list."""


@contextlib.contextmanager
def serving(
    folder: pathlib.Path, delay: float = 0, only: str = "", tls: ssl.SSLContext | None = None, host: str = "127.0.0.1"
) -> Iterator[FolderServer]:
    """`only` is the start of the keys to serve. `host` is an address on loopback."""
    with FolderServer(folder, delay, only, host) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True, do_handshake_on_connect=False)
            server.address = server.address.replace("http", "https")
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
