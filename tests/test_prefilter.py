"""Objects that are ruled out before they are opened must give the same answers and errors as those that are."""

import json
import pathlib
import random
import subprocess

import h5py
import numpy as np
import pytest

FILTER = {"name": "velocity", "size": {"$gt": 2}}
#: A condition on the path runs first, and keeps the search from glancing.
WITHOUT_GLANCE = FILTER | {"$depth": {"$gte": 0}}


@pytest.mark.parametrize(("libver", "count"), [("earliest", 100), ("latest", 100), ("latest", 700)])
def test_damage_is_reported_alike(h5q, libver, count):
    rng = random.Random(count)
    names = ["velocity", np.bytes_("velocity"), ["velocity", "x"], "pressure", "density", "x", np.bytes_("y"), 3, 4.5]
    with h5py.File("a.h5", "w", libver=libver) as file:
        for number in range(count):
            obj = file.create_group(f"o{number}") if number % 20 == 19 else file.create_dataset(f"o{number}", data=1)
            obj.attrs.update({f"other{other}": other for other in range(rng.choice([0, 12]))})
            obj.attrs.update(name=rng.choice(names), size=rng.randrange(6))
    sound = pathlib.Path("a.h5").read_bytes()

    def search(flt):
        done = subprocess.run([h5q.path, "find", json.dumps(flt), "a.h5"], capture_output=True, timeout=120)
        return done.returncode, done.stdout, done.stderr

    assert search(FILTER) == search(WITHOUT_GLANCE) and search(FILTER)[0] == 0
    statuses = set()
    for _ in range(60):
        damaged = bytearray(sound)
        for place in rng.sample(range(2000, len(sound)), 5):
            damaged[place] ^= 1 << rng.randrange(8)
        pathlib.Path("a.h5").write_bytes(damaged)
        outcome = search(FILTER)
        assert outcome == search(WITHOUT_GLANCE)
        statuses.add(outcome[0])
    assert 2 in statuses
