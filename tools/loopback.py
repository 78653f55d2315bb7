"""Servers for tests and benchmarks. Each listens only on loopback, and sends no telemetry."""

import contextlib
import json
import os
import pathlib
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence

ACCESS_KEY, SECRET_KEY = "tester", "hush-hush"


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as sockets:
        return [sockets.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


@contextlib.contextmanager
def running(command: Sequence[object], port: int, folder: pathlib.Path) -> Iterator[str]:
    """Runs a server until the block ends, and gives its address once it listens."""
    direct = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    log = folder / "server.log"
    with (
        log.open("w") as output,
        subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, cwd=folder, env=direct) as server,
    ):
        try:
            deadline = time.monotonic() + 120
            while not is_listening(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()[-2000:]}")
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def seaweedfs(program: str, folder: pathlib.Path) -> contextlib.AbstractContextManager[str]:
    """A real S3 server, which checks signatures."""
    keys = [{"accessKey": ACCESS_KEY, "secretKey": SECRET_KEY}]
    identity = {"name": "tester", "credentials": keys, "actions": ["Admin", "Read", "Write", "List"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    services = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
    ports = free_ports(len(services))
    command = [program, "server", "-s3", "-s3.config=s3.json", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"]
    command += ["-s3.ip.bind=127.0.0.1", "-master.telemetry=false", "-s3.port.iceberg=0"]
    command += ["-master.volumeSizeLimitMB=64", "-volume.max=50", "-master.raftHashicorp"]
    command += [f"-{service}={port}" for service, port in zip(services, ports, strict=True)]
    return running(command, ports[0], folder)


def azurite(program: str, folder: pathlib.Path) -> contextlib.AbstractContextManager[str]:
    """Microsoft's emulator of Azure Blob Storage."""
    (port,) = free_ports(1)
    command = [program, "--blobHost", "127.0.0.1", "--blobPort", port, "--disableTelemetry", "--inMemoryPersistence"]
    return running([*command, "--silent", "--skipApiVersionCheck"], port, folder)


def mongodb(program: str, folder: pathlib.Path) -> contextlib.AbstractContextManager[str]:
    (port,) = free_ports(1)
    command = [program, "--dbpath", ".", "--port", port, "--bind_ip", "127.0.0.1", "--nounixsocket"]
    return running([*command, "--setParameter", "diagnosticDataCollectionEnabled=false"], port, folder)
