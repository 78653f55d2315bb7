"""zip and gzip, on a disk and at URLs."""

import gzip
import io
import os
import pathlib
import shutil
import struct
import tarfile
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import zarr

pytestmark = pytest.mark.filterwarnings("ignore")

METHODS = pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
KEYS = ["--select", "$shape,$sum"]


def hdf5(count=3, **options):
    """A file whose dataset `x` counts up. A million numbers exceed what is unpacked in memory."""
    content = io.BytesIO()
    with h5py.File(content, "w", **options) as file:
        file["x"] = np.arange(count)
    return content.getvalue()


def write_zip(path, members, method=zipfile.ZIP_DEFLATED):
    pathlib.Path(path).parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def files_in(folder):
    paths = sorted(path for path in pathlib.Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture
def folder(h5q):
    """The folder `plain`, of files and stores."""
    for name, count in {"a/b.h5": 1, "a.h5": 1_000_000, "a b/é%.h5": 2, "v3.zarr/x.h5": 4}.items():
        pathlib.Path("plain", name).parent.mkdir(parents=True, exist_ok=True)
        pathlib.Path("plain", name).write_bytes(hdf5(count, userblock_size=512))
    for version in (2, 3):
        root = zarr.open_group(f"plain/v{version}.zarr", zarr_format=version)
        root.create_array("g/a", data=np.arange(9).reshape(3, 3), chunks=(2, 2))
    zarr.create_array("plain/a/shards", data=np.arange(50), chunks=(5,), shards=(20,))
    pathlib.Path("plain/readme.txt").write_text("no data")
    return "plain"


@METHODS
@pytest.mark.parametrize("base", ["data/", "s3://data/", "{}/data/"])
@pytest.mark.parametrize("name", ["all.zip", "download.nc"])
def test_a_zip_is_the_folder_that_was_zipped(h5q, server, folder, method, base, name):
    write_zip(f"data/{name}", files_in(folder), method)
    server.rescan()
    archive = base.format(server.address) + name
    spelt = (lambda text: text.replace("%", "%25")) if "http" in archive else str
    for part in ["", "/a", "/a/", "/a.h5", "/a b/é%.h5::/x", "/v2.zarr", "/v3.zarr::/g", "/a/shards"]:
        expected = h5q("find", "$kind=dataset", folder + part, *KEYS).stdout
        found = h5q("find", "$kind=dataset", archive + spelt(part), *KEYS)
        assert (found.stdout, found.stderr) == (spelt(expected).replace(folder, archive), "")
    for globs in (["--glob", "*.h5"], ["--glob", "!a"]):
        expected = h5q("find", "$kind=dataset", folder, "-l", *globs).stdout
        assert h5q("find", "$kind=dataset", archive, "-l", *globs).stdout == spelt(expected).replace(folder, archive)
    assert "no such file" in h5q("find", "x", f"{archive}/absent.h5", status=2).stderr
    assert f"such as {archive}/a" in h5q("get", f"{archive}::/x", status=2).stderr


@pytest.mark.parametrize("base", ["data", "s3://data"])
def test_archives_in_folders_are_opened_under_z(h5q, server, base):
    write_zip("data/a.dat", {"b.h5": hdf5(), "c.h5.gz": gzip.compress(hdf5())})
    write_zip("data/sheet.xlsx", {"b.h5": hdf5()})
    pathlib.Path("data/d.h5.gz").write_bytes(gzip.compress(hdf5()))
    pathlib.Path("data/e.h5").write_bytes(hdf5())
    pathlib.Path("data/notes.csv.gz").write_bytes(gzip.compress(b"a,b\n" * 1_000_000))
    with tarfile.open("data/f.tar.gz", "w:gz", format=tarfile.GNU_FORMAT) as tar:
        tar.add("data/e.h5")
    server.rescan()
    closed = h5q("find", "$kind=dataset", base, "-l")
    assert closed.stdout == f"{base}/e.h5\n" and "-z" in closed.stderr
    opened = h5q("find", "$kind=dataset", base, "-l", "-z")
    assert opened.stdout.split() == [f"{base}/a.dat/b.h5", f"{base}/d.h5.gz", f"{base}/e.h5"]
    assert "2 x an archive within an archive" in opened.stderr and "-z" not in opened.stderr
    chosen = h5q("find", "$kind=dataset", base, "-l", "-z", "--glob", "*.h5")
    assert chosen.stdout.split() == [f"{base}/a.dat/b.h5", f"{base}/e.h5"]


@pytest.mark.parametrize("prefix", ["", "only.zarr/"])
def test_a_store_at_the_top_or_in_the_only_folder_is_the_zip(h5q, folder, prefix):
    members = {prefix + name: content for name, content in files_in("plain/v2.zarr").items()}
    write_zip("d/s.zip", members | {"__MACOSX/._g.h5": "fork"})
    found = h5q("find", "$sum=36", "d", "-z")
    assert (found.stdout, found.stderr) == ("d/s.zip::/g/a\n", "")
    assert h5q("get", "d/s.zip::/g/a", "--slice", "2", "--format", "json").stdout == "[6,7,8]\n"


def test_a_gzip_file_may_have_several_members_and_padding(h5q):
    content = hdf5(1_000_000)
    pathlib.Path("a.nc").write_bytes(gzip.compress(content[:999]) + gzip.compress(content[999:], 1) + bytes(512))
    assert h5q("find", "$max=999999", "a.nc").stdout == "a.nc::/x\n"


def test_zip64_and_a_later_member_of_the_same_name(h5q, monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 10)
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.comment = b"a comment"
        archive.writestr("b.h5", hdf5(2))
        archive.writestr("b.h5", hdf5(5))
    assert h5q("find", "$kind=dataset", "a.zip", *KEYS).stdout == "a.zip/b.h5::/x\t[5]\t10\n"


def test_no_name_of_a_member_leads_outside(h5q):
    write_zip("d/a.zip", {"../../up.h5": hdf5(), "/abs/b.h5": hdf5(), "win\\c.h5": hdf5()})
    before = files_in(".")
    found = h5q("find", "$sum=3", "d/a.zip", "-l").stdout.split()
    assert found == ["d/a.zip/abs/b.h5", "d/a.zip/up.h5", "d/a.zip/win/c.h5"] and files_in(".") == before


def test_links_lead_to_other_members_only(h5q):
    pathlib.Path("outside.h5").write_bytes(hdf5())
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file["inside"] = h5py.ExternalLink("../b.h5", "/x")
        file["outside"] = h5py.ExternalLink(os.path.abspath("outside.h5"), "/x")
    write_zip("a.zip", {"sub/master.h5": content.getvalue(), "b.h5": hdf5()})
    assert h5q.names("$sum=3", "a.zip/sub/master.h5", "-L") == ["/inside"]


def test_a_stored_member_is_read_by_ranges(h5q, server):
    write_zip("data/a.zip", {f"{name}.h5": hdf5(1_000_000) for name in "abc"}, zipfile.ZIP_STORED)
    server.rescan()
    found = h5q("get", "s3://data/a.zip/b.h5::/x", "--slice", "700000", "--format", "json")
    assert found.stdout == "700000\n" and server.bytes_sent < 2_000_000


@pytest.mark.parametrize("name", ["get?id=3&sig=hush", "get"])
def test_a_zip_from_a_web_service(h5q, server, name):
    write_zip("data/get", {"in/b.h5": hdf5()})
    server.rescan()
    found = h5q("find", "$sum=3", f"{server.address}/data/{name}").stdout
    assert found.startswith(f"{server.address}/data/get/in/b.h5") and "hush" not in found
    member = name.replace("get", "get/in/b.h5")
    assert h5q("get", f"{server.address}/data/{member}::/x", "--format", "json").stdout == "[0,1,2]\n"


@pytest.mark.parametrize("count", [3, 1_000_000])
def test_damage_is_an_error_that_names_the_file(h5q, count):
    packed = gzip.compress(hdf5(count), 1)
    pathlib.Path("cut.gz").write_bytes(packed[:-30])
    pathlib.Path("sum.gz").write_bytes(packed[:-8] + bytes(4) + packed[-4:])
    write_zip("sum.zip", {"b.h5": hdf5(count)})
    whole = pathlib.Path("sum.zip").read_bytes()
    pathlib.Path("cut.zip").write_bytes(whole[:-30])
    pathlib.Path("sum.zip").write_bytes(whole.replace(struct.pack("<I", zlib.crc32(hdf5(count))), bytes(4)))
    write_zip("lzma.zip", {"b.h5": hdf5()}, zipfile.ZIP_LZMA)
    causes = {"cut.gz": "truncated", "sum.gz": "corrupt", "cut.zip": "truncated", "sum.zip": "checksum"}
    for name, cause in (causes | {"lzma.zip": "LZMA"}).items():
        done = h5q("find", "$kind=dataset", name, status=2)
        assert done.stdout == "" and name in done.stderr and cause in done.stderr


def test_an_archive_past_a_limit_is_refused_and_leaves_nothing(h5q, monkeypatch):
    os.mkdir("scratch")
    monkeypatch.setenv("TMPDIR", "scratch")
    pathlib.Path("a.gz").write_bytes(gzip.compress(hdf5(1_000_000), 1))
    write_zip("a.zip", {"b.h5": hdf5(1_000_000)})
    for name in ("a.gz", "a.zip"):
        assert "limit of 4 MiB" in h5q("find", "x", name, "--storage-option", "unpack_limit=4", status=2).stderr
        assert h5q.names("$kind=dataset", name, "--storage-option", "unpack_limit=8") == ["/x"]
    assert os.listdir("scratch") == []

    whole = pathlib.Path("a.zip").read_bytes()
    start = whole.rindex(b"PK\1\2")
    entry, end = whole[start:-22], bytearray(whole[-22:])
    struct.pack_into("<HHI", end, 8, 100, 100, 100 * len(entry))
    pathlib.Path("overlap.zip").write_bytes(whole[:start] + entry * 100 + end)
    assert "overlap" in h5q("find", "x", "overlap.zip", status=2).stderr

    zip64 = struct.pack("<4sQ12xQQQQ", b"PK\6\6", 44, 10**7, 10**7, len(entry), start)
    locator = struct.pack("<4sIQI", b"PK\6\7", 0, len(whole) - 22, 1)
    pathlib.Path("many.zip").write_bytes(whole[:-22] + zip64 + locator + whole[-22:])
    assert "limit of 2000000 members" in h5q("find", "x", "many.zip", status=2).stderr


def test_no_output_replaces_an_archive(h5q):
    write_zip("a.zip", {"b.h5": hdf5()})
    pathlib.Path("b.gz").write_bytes(gzip.compress(hdf5()))
    shutil.copy("a.zip", "other.csv")
    for output in ("a.zip", "b.gz", "other.csv"):
        done = h5q("get", "a.zip/b.h5::/x", "--format", "csv", "-o", output, "--force", status=2)
        assert "replaces none" in done.stderr
