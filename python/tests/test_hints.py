"""An empty or partial answer that comes from a likely slip says so."""

import pickle
import subprocess
import sys

import h5q
import h5q.dask
import pytest


def warnings_of_command(*arguments):
    done = subprocess.run([sys.executable, "-m", "h5q", *map(str, arguments)], capture_output=True, text=True)
    return [line.removeprefix("h5q: warning: ") for line in done.stderr.splitlines()]


@pytest.mark.parametrize("flt", ["$max>5mbar", "units=[Pa,kPa]", '{"$geoIntersects": [1, 2]}'])
def test_an_empty_result_shows_the_commands_warning(sample, flt):
    with pytest.warns(h5q.SearchWarning) as warned:
        found = h5q.find(sample, flt)
    assert found.hints == warnings_of_command("find", flt, sample) == [str(it.message) for it in warned]
    assert warned[0].filename == __file__
    assert found == [] and repr(found) == f"[]\nhint: {found.hints[0]}" and "hint: " in found._repr_html_()
    assert pickle.loads(pickle.dumps(found)).hints == found.hints


@pytest.mark.parametrize(
    ("function", "options", "command"),
    [
        (h5q.find, {"select": "unit"}, ["find", "{}", "--select", "unit"]),
        (h5q.find, {"sort": "unit"}, ["find", "{}", "--sort", "unit"]),
        (h5q.group, {"by": "$kind", "sum": "$size"}, ["group", "$kind", "--sum", "$size"]),
        (h5q.group, {"by": "$kind", "mean": "$size", "max": "$ndim"}, ["group", "$kind", "--mean", "$size"]),
    ],
)
def test_a_key_that_matches_lack_gets_the_commands_warning(sample, function, options, command):
    with pytest.warns(h5q.SearchWarning):
        answer = function(sample, **options)
    assert answer.hints == warnings_of_command(*command, sample) != []
    assert "hint: " not in repr(answer)


@pytest.mark.filterwarnings("error")
def test_a_key_that_no_object_has_is_looked_for_on_demand(sample):
    found = h5q.find(sample, {"z": lambda _: True})
    assert pickle.loads(pickle.dumps(found)).hints == []
    assert found.hints == ['no object has the attribute "z"; did you mean "./z"?']
    assert '"units"' in repr(h5q.keys(sample, "unit=m"))
    assert repr(h5q.find(sample, "units=parsec")) == "[]"


@pytest.mark.filterwarnings("error")
def test_a_partition_gives_no_hint_about_the_whole_search(sample):
    assert len(h5q.dask.find(sample, "project", select="units").compute(scheduler="sync")) == 1
