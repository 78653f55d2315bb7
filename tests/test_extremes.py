"""Inputs at and beyond the limits, each under the memory cap."""

import re

import h5py
import numpy as np


def test_groups_nest_five_thousand_deep(h5q):
    with h5py.File("a.h5", "w") as file:
        group = file
        for _ in range(5000):
            group = group.create_group("g")
        group.attrs["bottom"] = file.attrs["top"] = 1
    assert h5q.names("bottom", "a.h5") == ["/g" * 5000]
    for follow in ([], ["-L"]):
        relatives = {"$descendant": {"bottom": 1}, "$ancestor": {"top": 1}}
        assert h5q("find", relatives, "a.h5", "-c", *follow).stdout == "4999\n"
    assert h5q("dump", "a.h5").stdout.endswith("@bottom = 1\n")


def test_doubly_linked_levels_are_refused_only_when_every_path_counts(h5q):
    with h5py.File("a.h5", "w") as file:
        group = file
        for _ in range(40):
            group["b"] = group.create_group("a")
            group = group["a"]
    assert h5q("find", {}, "a.h5", "-c").stdout == "41\n"
    h5q("find", {"$descendant": {"absent": 1}}, "a.h5", status=1)
    for flt in ("absent", {"$descendant": {"absent": 1}}):
        assert "limit of 100000 paths" in h5q("find", flt, "a.h5", "-L", status=2).stderr


def test_link_cycles_and_long_chains_end(h5q):
    with h5py.File("a.h5", "w") as file, h5py.File("b.h5", "w") as other:
        other["back"], file["out"] = h5py.ExternalLink("a.h5", "/"), h5py.ExternalLink("b.h5", "/")
        file["self"], file["chain/0"] = h5py.SoftLink("/self"), 1
        for number in range(1, 300):
            file[f"chain/{number}"] = h5py.SoftLink(str(number - 1))
    done = h5q("find", "$kind=dataset", "a.h5", "-L", "-c")
    assert done.stdout == "257\n" and "/self: broken link" in done.stderr and "limit of 256" in done.stderr


def test_unwritten_chunks_are_not_materialised(h5q):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("d", (2**20, 2**20), "i4", chunks=(100, 100), fillvalue=2)[5, 5] = 7
    assert h5q.names({"$sum": 2**41 + 5, "$value": 7, "$min": 2}, "a.h5") == ["/d"]
    h5q("find", {"$value": 3}, "a.h5", status=1)
    assert h5q("get", "a.h5::/d", "--slice", "5,4:6").stdout == "2\n7\n"
    assert "limit" in h5q("find", "$ndim=2", "a.h5", "--select", "$value", status=2).stderr


def test_a_huge_file_costs_only_its_metadata(h5q):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("d", (50 << 30,), "u1", fill_time="never")[-1] = 1
        file["d"].attrs["units"] = "m"
    assert int(re.search(r"(\d+) bytes read", h5q("find", "units=m", "a.h5", "--stats").stderr)[1]) < 100_000


def test_one_of_very_many_attributes_is_found_without_reading_the_others(h5q):
    with h5py.File("a.h5", "w", libver="latest") as file:
        file.attrs.update({f"a{number}": number for number in range(20_000)})
    assert len(h5q.records({}, "a.h5")["/"]["attrs"]) == 20_000
    assert int(re.search(r"(\d+) bytes read", h5q("find", "a777=777", "a.h5", "--stats").stderr)[1]) < 300_000


def test_what_is_too_large_to_decode_is_refused_and_hides_nothing_else(h5q):
    nested = np.dtype("u1")
    for _ in range(70):
        nested = np.dtype([("x", nested)])
    with h5py.File("a.h5", "w", libver="latest") as file:
        file.attrs.update(large=np.zeros(20 << 20, "u1"), nested=np.zeros((), nested), small=1)
        bomb = file.create_dataset("bomb", (2**31,), "u1", chunks=(2**31,), compression="gzip")
        bomb.id.write_direct_chunk((0,), b"tiny")
    done = h5q("find", {}, "a.h5", "--format", "jsonl")
    assert '"attrs":{"large":null,"nested":null,"small":1}' in done.stdout and done.stderr.count("limit") == 2
    assert "/bomb: a decoded chunk is larger than the limit" in h5q("find", "$max", "a.h5", status=2).stderr


def test_a_long_list_of_values_is_no_problem(h5q, tmp_path):
    h5q("sample", "a.h5")
    (tmp_path / "filter").write_text(str({"units": {"$in": [f"unit{it}" for it in range(500_000)] + ["m"]}}))
    assert h5q.names("@filter", "a.h5") == ["/group2/z"]
    assert "limit" in h5q("find", "@/dev/zero", "a.h5", status=2).stderr


def test_every_line_of_odd_names_can_be_passed_back(h5q):
    random, pieces = (
        np.random.default_rng(1),
        [b"a", b"::", b"\n", b"\\", b"n", b"x0a", b"\xe9", b"\x81", b" ", b"\x1b"],
    )
    with h5py.File("a.h5", "w") as file:
        for name in {b"".join(pieces[it] for it in random.integers(len(pieces), size=4)) for _ in range(300)}:
            h5py.h5g.create(h5py.h5g.create(file.id, name), name)
    lines = h5q("find", {}, "a.h5").stdout
    assert h5q("find", {}, "--max-depth", "0", "--files-from", "-", input=lines).stdout == lines
