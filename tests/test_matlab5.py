"""MATLAB's files before version 7.3, held against SciPy and against the rules of the format."""

import gzip
import json
import os
import pathlib
import struct
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

SEEDS = range(int(os.environ.get("H5Q_SEEDS", 4)))
TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8", "?"]


def value(h5q, place, *options):
    return json.loads(h5q("get", place, "--format", "json", *options).stdout)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_arrays_read_alike_in_every_view(h5q, seed):
    random = np.random.default_rng(seed)
    arrays = {
        f"a{number}": random.integers(0, 2 if dtype == "?" else 100, random.integers(2, 6, random.integers(2, 5)))
        for number, dtype in enumerate(TYPES)
    }
    arrays = {name: array.astype(dtype) for (name, array), dtype in zip(arrays.items(), TYPES, strict=True)}
    arrays["large"] = random.integers(0, 100, (700, 300)).astype("f8")
    scipy.io.savemat("a.mat", {**arrays, "nested": {"inner": arrays}}, do_compression=bool(seed % 2))
    for name, array in arrays.items():
        place = f"a.mat::/{random.choice(['', 'nested/inner/'])}{name}"
        view = [[], ["--raw"], ["--logical"]][random.integers(3)]
        assert value(h5q, place, "--slice", "1:,::2", *view) == array[1:, ::2].tolist()
        h5q("get", place, "-o", "out.npy", "--force", *view)
        read = np.load("out.npy")
        assert read.dtype == array.dtype and np.array_equal(read, array)
        line = h5q("find", "{}", place, "--select", "$dtype,$shape", *view).stdout
        assert line.split()[1:] == [array.dtype.name, json.dumps(array.shape, separators=(",", ":"))]
    assert h5q.names(f"$sum={arrays['large'].sum()}", "a.mat") == ["/large", "/nested/inner/large"]


@pytest.fixture(params=[False, True])
def mixed(h5q, request):
    records = np.array([[(1.0, "one"), (2.0, "two")]], [("number", "O"), ("word", "O")])
    variables = {
        "text": "thé ∑",
        "lines": np.array(["ab ", "cde"]),
        "waves": np.array([[1 + 2j, 3 - 4j]]),
        "cells": np.array([[7.0, "x", np.array([[1, 2], [3, 4]], "i2"), {"a": 1.0}, np.zeros((0, 0))]], object),
        "records": records,
        "nothing": np.zeros((0, 3)),
        "sparse": scipy.sparse.csc_array(np.array([[0, 5.0], [6, 0]])),
    }
    scipy.io.savemat("a.mat", variables, do_compression=request.param)


def test_each_class_shows_as_in_version_7_3(h5q, mixed):
    expected = {
        "text": "thé ∑",
        "lines": ["ab", "cde"],
        "waves": [[{"real": 1, "imag": 2}, {"real": 3, "imag": -4}]],
        "cells": [[[[7]], "x", [[1, 2], [3, 4]], {"a": [[1]]}, []]],
        "records/word": [["one", "two"]],
        "nothing": [],
        "sparse/data": [6, 5],
        "sparse/ir": [1, 0],
    }
    assert {name: value(h5q, f"a.mat::/{name}") for name in expected} == expected
    assert h5q.names("$kind=group", "a.mat") == ["/", "/records", "/sparse"]
    assert h5q.names("$value=two", "a.mat") == ["/records/word"]
    assert "/records/word" in h5q("grep", "two", "a.mat").stdout
    assert h5q.names({"$shape": [0, 3]}, "a.mat") == ["/nothing"]


def test_an_index_a_url_and_archives_give_the_same_answers(h5q, mixed, server):
    def answer(*place):
        lines = h5q("find", "{}", *place, "--select", "MATLAB_class,$shape,$dtype,$value,$max").stdout.splitlines()
        return [line.split("::", 1)[1] for line in lines]

    content = pathlib.Path("a.mat").read_bytes()
    pathlib.Path("data/a.mat").write_bytes(content)
    server.rescan()
    pathlib.Path("a.gz").write_bytes(gzip.compress(content))
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("a.mat")
    h5q("index", "update", "my.index", "a.mat", "--statistics")
    for place in [["s3://data/"], ["a.gz"], ["a.zip"], ["--index", "my.index"]]:
        assert answer(*place) == answer("a.mat"), place


def big_endian_file(*matrices):
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\1\0MI" + b"".join(matrices)


def element(data_type, data):
    if 0 < len(data) <= 4:
        return struct.pack(">HH4s", len(data), data_type, data)
    return struct.pack(">II", data_type, len(data)) + data + bytes(-len(data) % 8)


def matrix(name, class_code, shape, *body):
    head = [element(6, struct.pack(">II", class_code, 0)), element(5, struct.pack(">2i", *shape)), element(1, name)]
    return element(14, b"".join([*head, *body]))


def test_the_class_decides_the_type_in_either_byte_order(h5q):
    handle = matrix(b"", 13, (2, 1), element(6, struct.pack(">2I", 0xDD000000, 2)))
    names = [element(1, name) for name in (b"when", b"MCOS", b"datetime")]
    content = big_endian_file(
        matrix(b"doubles", 6, (2, 2), element(3, struct.pack(">4h", 1, -300, 3, 4))),
        matrix(b"word", 4, (1, 2), element(4, "hé".encode("utf-16-be"))),
        element(14, b"".join([element(6, struct.pack(">II", 17, 0)), *names, handle])),
        matrix(b"", 9, (1, 1), element(2, b"\1")),
    )
    pathlib.Path("a.mat").write_bytes(content)
    assert h5q("find", "$kind=dataset", "a.mat", "--select", "MATLAB_class,$dtype,$value").stdout.splitlines() == [
        "a.mat::/doubles\tdouble\tfloat64\t[[1.0,3.0],[-300.0,4.0]]",
        "a.mat::/when\tdatetime\tuint32\t",
        "a.mat::/word\tchar\tuint16\thé",
    ]


def test_an_attribute_search_reads_only_the_heads(h5q):
    noise = np.random.default_rng(0).random((500, 500))
    scipy.io.savemat("a.mat", {"first": noise, "second": 2.0}, do_compression=True)
    content = bytearray(pathlib.Path("a.mat").read_bytes())
    content[len(content) // 2] ^= 1
    pathlib.Path("a.mat").write_bytes(content)
    assert h5q.names("MATLAB_class=double", "a.mat") == ["/first", "/second"]
    done = h5q("find", "$max>0", "a.mat", status=2)
    assert done.stdout == "a.mat::/second\n" and "a.mat::/first" in done.stderr and "compressed" in done.stderr


@pytest.mark.parametrize("compresses", [False, True])
def test_a_file_that_is_cut_short_is_an_error(h5q, compresses):
    scipy.io.savemat("a.mat", {"first": 1.0, "second": np.arange(100.0)}, do_compression=compresses)
    os.truncate("a.mat", os.path.getsize("a.mat") - 9)
    done = h5q("find", "$kind=dataset", "a.mat", status=2)
    assert done.stdout == "a.mat::/first\n" and "truncated" in done.stderr


def test_a_shape_beyond_the_data_is_an_error(h5q):
    for class_code in (1, 6):
        pathlib.Path("a.mat").write_bytes(big_endian_file(matrix(b"x", class_code, (99, 99), element(2, b"\1"))))
        assert "damaged" in h5q("get", "a.mat::/x", "--format", "json", status=2).stderr


def test_no_output_replaces_a_file(h5q, mixed):
    os.rename("a.mat", "a.csv")
    scipy.io.savemat("b.mat", {"x": 1.0})
    assert "MATLAB" in h5q("rows", "$basename=x", "b.mat", "-o", "a.csv", "--force", status=2).stderr
