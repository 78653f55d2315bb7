"""The export, and MongoDB as an oracle for filters. The server is a real one, on loopback."""

import random
import types

import bson
import h5py
import h5q
import numpy as np
import pymongo
import pytest

from tools import loopback


@pytest.fixture(scope="module")
def database(tmp_path_factory, server_program):
    with (
        loopback.mongodb(server_program("mongod"), tmp_path_factory.mktemp("mongo")) as address,
        pymongo.MongoClient(address.replace("http", "mongodb"), serverSelectionTimeoutMS=90_000) as client,
    ):
        yield client.h5q


def test_a_second_run_replaces_the_documents(database, sample, monkeypatch):
    assert h5q.to_mongo(sample, database.twice) == len(h5q.find(sample))
    with h5py.File(sample, "a") as file:
        del file["velocity"].attrs["units"]
    monkeypatch.chdir(sample.parent)
    assert h5q.to_mongo(".", database.twice) == database.twice.count_documents({})
    found = database.twice.find({"attrs.units": "m/s", "ndim": 1}).sort("name")
    assert [document["name"] for document in found] == ["/group1/velocity", "/group2/velocity"]


def test_what_mongodb_cannot_hold_as_it_is(database, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w", libver="latest") as file:
        file.attrs.update({"a.b": 1, "a%2Eb": 2, "$c": np.uint64(2**64 - 1), "huge": np.zeros(1_500_000)})
    with pytest.warns(h5q.SearchWarning, match="16 MB, so without huge"):
        h5q.to_mongo(tmp_path, database.odd)
    document = database.odd.find_one({"attrs.%24c": {"$gt": 2**63 - 1}})
    assert document["attrs"] == {"a%2Eb": 1, "a%252Eb": 2, "%24c": bson.Decimal128(str(2**64 - 1))}
    assert document["omitted"] == ["huge"]


def test_the_documents_before_an_error_are_written(sample):
    written = []
    with pytest.raises(h5q.ReadError):
        h5q.to_mongo([sample, "absent.h5"], types.SimpleNamespace(bulk_write=written.extend))
    assert len(written) == len(h5q.find(sample))


@pytest.mark.filterwarnings("error")
def test_an_async_collection_is_refused(sample):
    with pytest.raises(TypeError, match="async"):
        h5q.to_mongo(sample, pymongo.AsyncMongoClient("127.0.0.1", 1, connect=False).h5q.objects)


NUMBERS = [-3, 0, 1, 2, 6, 7, 2**53 + 1, -0.5, 2.0, 6.5, float("inf")]
TEXTS = ["", "a", "ab", "B", "é", "x y"]


def stored(rng):
    kind = rng.choice([NUMBERS, TEXTS])
    if rng.random() < 0.7:
        return rng.choice(kind)
    # An array of floats would round this integer, and h5q then rounds the operand too, as the manual says.
    items = rng.choices([item for item in kind if item != 2**53 + 1], k=rng.randint(1, 3))
    return np.array(items, h5py.string_dtype() if kind is TEXTS else None)


def condition(rng, depth):
    def scalar():
        return rng.choice(NUMBERS + TEXTS)

    def scalars():
        return [scalar() for _ in range(rng.randint(0, 3))]

    operands = dict.fromkeys(["$gt", "$gte", "$lt", "$lte"], scalar) | dict.fromkeys(["$in", "$nin", "$all"], scalars)
    operands |= dict.fromkeys(["$eq", "$ne"], lambda: rng.choice([scalar(), scalar(), scalars(), None]))
    for name in ("$bitsAllSet", "$bitsAnySet", "$bitsAllClear", "$bitsAnyClear"):
        operands[name] = lambda: rng.choice([0, 1, 6, [0, 2], [53], [70], []])
    operands |= {
        "$exists": lambda: rng.random() < 0.5,
        "$size": lambda: rng.randint(0, 3),
        "$type": lambda: rng.choice(["number", "string", "array"]),
        "$mod": lambda: [rng.choice([2, 3]), rng.choice([0, 1])],
        "$regex": lambda: rng.choice(["^a", "b$", "(?i)b", " "]),
        "$elemMatch": lambda: {name: scalar() for name in rng.sample(["$gt", "$lt", "$ne"], 2)},
    }
    if depth:
        operands["$not"] = lambda: condition(rng, depth - 1)
    return {name: operands[name]() for name in rng.sample(sorted(operands), rng.choice([1, 1, 2]))}


def filters(rng, depth):
    """The same random filter, for h5q and for the exported documents."""
    if depth and rng.random() < 0.4:
        logic = rng.choice(["$and", "$or", "$nor"])
        ours, theirs = zip(*(filters(rng, depth - 1) for _ in range(2)), strict=True)
        return {logic: list(ours)}, {logic: list(theirs)}
    key, test = rng.choice(["a", "b", "a.0", "b.1"]), condition(rng, 1)
    # Whether an index beyond a list's end is null is among the differences in the manual.
    key = key[0] if "None" in str(test) else key
    return {key: test}, {f"attrs.{key}": test}


def both(collection, source, ours, theirs):
    return {found.name for found in h5q.find(source, ours)}, {found["name"] for found in collection.find(theirs)}


@pytest.mark.filterwarnings("ignore::h5q.SearchWarning")
def test_random_filters_find_what_mongodb_finds(database, tmp_path):
    rng = random.Random(13)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for number in range(80):
            file.create_group(f"g{number}").attrs.update({key: stored(rng) for key in "ab" if rng.random() < 0.85})
    h5q.to_mongo(tmp_path, database.random)
    telling = 0
    for _ in range(1000):
        ours, theirs = filters(rng, 2)
        by_h5q, by_mongodb = both(database.random, tmp_path, ours, theirs)
        assert by_h5q == by_mongodb, ours
        telling += 0 < len(by_h5q) < 81
    assert telling > 500


@pytest.mark.parametrize(
    ("value", "test", "in_h5q"),
    [
        (np.float32(0.1), 0.10000000149011612, True),
        (True, 1, True),
        (2024, {"$regex": "^20"}, True),
        ([[1, 2], [3, 4]], 3, True),
        ([[1, 2, 3]], {"$size": 3}, True),
        (2**40, {"$type": "int"}, True),
        (np.nan, {"$gte": np.nan}, False),
    ],
)
def test_the_differences_that_the_manual_lists(database, tmp_path, value, test, in_h5q):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["a"] = value
    database.different.drop()
    h5q.to_mongo(tmp_path, database.different)
    by_h5q, by_mongodb = both(database.different, tmp_path, {"a": test}, {"attrs.a": test})
    assert (bool(by_h5q), bool(by_mongodb)) == (in_h5q, not in_h5q)
