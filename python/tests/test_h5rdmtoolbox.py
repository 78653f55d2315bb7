"""h5q against the real h5rdmtoolbox: where their answers are the same."""

import itertools
import pathlib
import random
import re

import h5py
import h5q
import h5rdmtoolbox
import pytest
from h5rdmtoolbox import database

DOCS = pathlib.Path(__file__).parents[2] / "docs"
TUTORIAL = [
    {"standard_name": "velocity", "units": "m/s"},
    {"units": "mm"},
    {"$ndim": 0},
    {"$shape": (5,)},
    {"check_value": {"$exists": True}},
    {"$name": {"$regex": "^.*/velocity$"}},
    {"$basename": "pressure2"},
    {"$name": {"$basename": "velocity"}},
    {"check_value": {"$gt": 0.1}},
    {"check_value": {"$eq": 0}},
    {"check_value": {"$lte": -3.3}},
    {"units": lambda units: units.endswith("Pa")},
    {"$gt": 5},
    {"$eq": [1, 2, -1]},
    {"$gt": {"$mean": 3}},
    "units",
    ["units", "check_value"],
]


def both(path, flt, *arguments):
    return [{it.name for it in find(path, flt, *arguments)} for find in (h5q.find, database.find)]


@pytest.mark.parametrize("objfilter", [None, "group", "dataset"])
@pytest.mark.parametrize("flt", TUTORIAL)
def test_the_tutorials_queries(sample, flt, objfilter):
    ours, theirs = both(sample, flt, objfilter)
    if objfilter == "group" and next(iter(flt)) in ("$gt", "$eq"):
        theirs = set()  # A listed difference: it ignores objfilter when it compares values.
    assert ours == theirs


def test_distinct(sample):
    with h5py.File(sample) as file:
        assert h5q.distinct(file, "units") == sorted(database.ObjDB(file).distinct("units", None))


def test_generated_queries(tmp_path):
    rng, path = random.Random(1), tmp_path / "a.h5"
    choices = {"n": [0, 1, 2, 3], "x": [-1.5, 0.25, 8.0], "units": ["m", "m/s", "Pa", "kPa"]}
    with h5py.File(path, "w") as file:
        groups = [file]
        for number in range(40):
            parent, is_group = rng.choice(groups), rng.random() < 0.3
            made = (
                parent.create_group(f"g{number}")
                if is_group
                else parent.create_dataset(f"d{number}", (2,) * rng.randrange(3), "f4")
            )
            made.attrs.update({key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.7})
            groups += [made] * is_group

    def condition(key):
        values = choices.get(key, [0, 1, 2])
        comparison = {rng.choice(["$eq", "$gt", "$gte", "$lt", "$lte"]): rng.choice(values)}
        others = [] if key == "$ndim" else [{"$exists": True}, {"$regex": str(rng.choice(values))[:2]}]
        return rng.choice([rng.choice(values), comparison, {"$in": rng.sample(values, 2)}, *others])

    matches = 0
    for _ in range(150):
        flt = {key: condition(key) for key in rng.sample([*choices, "$ndim"], rng.randint(1, 2))}
        ours, theirs = both(path, flt, rng.choice([None, "group", "dataset"]))
        assert ours == theirs, flt
        matches += len(ours)
    assert matches > 300


def test_the_recipe_for_rdf_finds_what_rdf_find_does(tmp_path):
    path, iris = tmp_path / "a.h5", ["https://example.org/terms#a", "http://example.org/b/M-PER-SEC"]
    with h5rdmtoolbox.File(path, "w") as file:
        for number, iri in enumerate(iris):
            group = file.create_group(f"g{number}", attrs={"units": "m/s", "other": 1})
            group.rdf.subject, group.rdf.type = iri, iri
            group.rdf.predicate["units"], group.rdf.object["units"] = iri, iri
        dataset = file.create_dataset("d", data=[1], attrs={"other": 1})
        dataset.rdf.type = iris
        dataset.rdf.predicate["other"], dataset.rdf.object["other"] = iris
        file["g1"].rdf.predicate = "https://example.org/self"
    recipe = re.findall(r"`rdf_find\((\w+)=IRI\)` \| `(.*)`", (DOCS / "recipes.md").read_text())
    assert len(recipe) == 4
    for (keyword, flt), iri in itertools.product(recipe, iris):
        theirs = {found.name for found in database.rdf_find(path, **{keyword: iri})}
        assert {found.name for found in h5q.find(path, flt.replace("IRI", iri))} == theirs != set()
    assert h5q.distinct(path, "$name", flt=f"RDF_OBJECT.units={iris[1]}") == ["/g1"]
    assert h5q.distinct(path, "$name", flt="RDF_PREDICATE.SELF=https://example.org/self") == ["/g1"]
