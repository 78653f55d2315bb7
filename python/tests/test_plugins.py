"""Statistics in Python, and the statistics, conventions and options of compiled plugins."""

import os
import pathlib
import shutil
import subprocess
import sys

import h5py
import h5q
import numpy as np
import pytest

PROJECT = pathlib.Path(__file__).parents[2]
NUMBERS = np.arange(700_000, dtype="i4").reshape(700, 1000) % 1013


@pytest.fixture
def path(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", data=NUMBERS, chunks=(700, 50)).attrs.update(units="km", _FillValue=np.int32(7))
        file["text"] = "no numbers"
    yield tmp_path / "a.h5"
    h5q.statistics.pop("$mine", None)


def measured(path, key="$mine"):
    return [it.selected[key] for it in h5q.find(path, {key: {"$exists": True}}, select=[key])]


def test_a_statistic_gets_the_valid_numbers_in_order_as_often_as_it_asks(path):
    def same_twice(blocks):
        next(iter(blocks))
        passes = [np.concatenate(list(blocks)) for _ in range(2)]
        return sum(np.array_equal(it, NUMBERS[NUMBERS != 7]) for it in passes)

    h5q.statistics["$mine"] = same_twice
    assert measured(path) == [2]


def test_a_statistic_can_have_a_unit(path):
    h5q.statistics.add("$mine", lambda blocks: max(block.max() for block in blocks), unit="same")
    assert measured(path, "$mine|to(m)") == [1_012_000]
    assert measured(path, "$median") == [np.median(NUMBERS[NUMBERS != 7])]


def test_the_mistakes_of_a_statistic_reach_the_caller(path):
    kept = []
    h5q.statistics["$mine"] = lambda blocks: kept.append(blocks) or list(zip(blocks, blocks, strict=True))
    with pytest.raises(RuntimeError, match="one loop at a time"):
        measured(path)
    with pytest.raises(RuntimeError, match="only while the statistic runs"):
        list(kept[0])


def test_a_plugins_convention_and_options_reach_searches_and_reads(sample, tmp_path):
    built = pathlib.Path(os.environ.get("CARGO_TARGET_DIR", PROJECT / "target")) / "debug"
    (library,) = (it for it in built.glob("lib*example_lab.*") if it.suffix in (".so", ".dylib"))
    (tmp_path / "plugins").mkdir(mode=0o755)
    os.chmod(shutil.copy(library, tmp_path / "plugins"), 0o755)
    shutil.copytree(PROJECT / "plugins/example-lab/data", tmp_path / "plugins/lab.data")
    # A convention stays for the life of its process.
    script = """if True:
        import h5q, pickle, pytest
        place = "sample.h5::/group1/velocity"
        stored = h5q.find_one(place, logical=True).read().values
        h5q.operators.load("plugins")
        found = pickle.loads(pickle.dumps(h5q.find_one(place, logical=True, select="$max")))
        assert found.selected["$max"] == stored.max() / 4 and (found.read().values == stored / 4).all()
        assert list(h5q.rows(place).to_pandas().value) == list(stored / 4)
        stuck = lambda **options: h5q.find_one(place, select="$stuck", **options).selected["$stuck"]
        assert stuck() < stuck(plugin_options={"lab.tolerance": 1e9}) == stored.size
        with pytest.raises(ValueError, match="no option tolerence"):
            stuck(plugin_options={"lab.tolerence": 1})
    """
    subprocess.run([sys.executable, "-c", script], cwd=sample.parent, check=True)
