"""Random regular expressions match as they do in Python."""

import random
import re
import warnings

import h5py
import pytest

PIECES = [
    *"ab.^$| #\n-",
    *("a*", "a*+", "b++", "a?+", "b{1,2}+", "a{,2}", "a{", "a+?", r"\ ", r"\Z", r"\0", r"\141", r"\-", "(?#x)"),
    *("[ _]", "[a#]", "[]a]", "[^]a]", "[+--]", "[-a]", "[a-]", "[[a]", "[a&&b]", r"[\b]"),
]
GROUPS = ["(", "(?:", "(?x:", "(?-x:", "(?m:", "(?-m:", "(?i:", "(?=", "(?!", "(?>"]
TEXTS = ["", "a", "aaa", "ab", "ab\n", "a\nb", "a b", "A", "b#", "-", "]", "a{", "bb", ",", "&", "ba\n\n"]


def pattern(rng, depth=0):
    def piece():
        return (
            f"{rng.choice(GROUPS)}{pattern(rng, depth + 1)})"
            if depth < 2 and rng.random() < 0.3
            else rng.choice(PIECES)
        )

    return "".join(piece() for _ in range(rng.randint(1, 3)))


@pytest.mark.parametrize("seed", range(4))
def test_random_patterns(h5q, seed):
    rng = random.Random(seed)
    with h5py.File("a.h5", "w") as file:
        for number, text in enumerate(TEXTS):
            file.create_group(f"{number:02}").attrs["s"] = text
    for _ in range(100):
        source, options = pattern(rng), rng.choice(["", "", "x", "m", "is"])
        try:
            with warnings.catch_warnings(action="ignore"):
                compiled = re.compile(source, sum(getattr(re, flag.upper()) for flag in options))
        except re.error:
            continue
        expected = [f"/{number:02}" for number, text in enumerate(TEXTS) if compiled.search(text)]
        flt = {"s": {"$regex": source, "$options": options}}
        assert h5q.names(flt, "a.h5", "--no-plugins", status=0 if expected else 1) == expected, flt
