"""Where a search's threads could go wrong: each situation runs in an interpreter of its own."""

import contextlib
import gc
import signal
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import h5py
import h5q
import pytest

PRELUDE = "import contextlib, os, signal, sys, threading, time, h5py, h5q\npath = sys.argv[1]\nif True:"
SITUATIONS = {
    "exit with an unfinished search": """
        results = h5q.iter_find(path, {"n": lambda n: time.sleep(0.0005) or True})
        next(results)
    """,
    "Ctrl-C during a callable": """
        signal.signal(signal.SIGINT, signal.default_int_handler)
        h5q.find(path, {"n": lambda n: n == 5 and os.kill(os.getpid(), signal.SIGINT) or time.sleep(0.002)})
    """,
    "a callable that reads while h5py holds its lock": """
        with h5py.File(path) as file:
            found = file["g0"].visititems(lambda *_: h5q.find_one(path, lambda r: r.kind == "dataset" and r[()].size))
        assert found.name == "/g0/x"
    """,
    "a fork with an unfinished search": """
        results = h5q.iter_find([path] * 50, {})
        next(results)
        if os.fork() == 0:
            signal.alarm(30)
            with contextlib.suppress(RuntimeError):
                list(results)
                os._exit(1)
            os._exit(len(h5q.find(path, {"n": 7})) != 1)
        assert os.wait()[1] == 0
    """,
}


@pytest.mark.parametrize("name", SITUATIONS)
def test_the_interpreter_ends_as_python_would(tmp_path, name):
    with h5py.File(tmp_path / "many.h5", "w") as file:
        for number in range(600):
            file.create_dataset(f"g{number}/x", data=[number]).attrs["n"] = number
    command = [sys.executable, "-c", PRELUDE + SITUATIONS[name], tmp_path / "many.h5"]
    done = subprocess.run(command, capture_output=True, timeout=60)
    assert done.returncode == (-signal.SIGINT if "Ctrl-C" in name else 0), done.stderr


def test_callables_run_on_the_calling_thread(sample):
    threads = set()
    h5q.find([sample] * 20, {"units": lambda _: threads.add(threading.get_ident())}, threads=4)
    assert threads == {threading.get_ident()}


def test_the_answer_of_a_callable_about_relatives_is_not_remembered(sample):
    wanted = ["/group1"]
    flt = {"$basename": {"$in": ["velocity", "z"]}, "$ancestor": {"$name": lambda name: name in wanted}}
    assert [it.name for it in h5q.find(sample, flt)] == ["/group1/velocity"]
    answers = iter([True] + [False] * 99)
    assert len(h5q.find(f"{sample}::/group2", {"$depth": 2, "$parent": lambda _: next(answers)})) == 1
    answers = iter([False, True] + [False] * 99)
    assert [it.name for it in h5q.find(sample, {"$descendant": lambda _: next(answers)})] == ["/"]


def test_threads_share_one_result(sample):
    velocity, everyone_is_inside = h5q.File(sample)["velocity"], threading.Barrier(4)

    def use(number):
        with velocity as dataset:
            everyone_is_inside.wait(60)
            return [int(dataset[number % 3]) == velocity[number % 3] == velocity.read(number % 3) for _ in range(20)]

    with ThreadPoolExecutor(4) as pool:
        assert all(map(all, pool.map(use, range(8))))


@pytest.mark.parametrize("search", [h5q.find, h5q.find_one, lambda *arguments: next(h5q.iter_find(*arguments))])
def test_an_exception_in_a_callable_does_not_keep_the_callers_variables(sample, search):
    def caller(large):
        with contextlib.suppress(ZeroDivisionError):
            search(sample, {"units": lambda _: 1 / 0})
        return weakref.ref(large)

    reference = caller(threading.Event())
    gc.collect()
    assert reference() is None
