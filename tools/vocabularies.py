"""Writes the tables of names that the shipped plugins carry, from the libraries that define them.

Run it from the project's root after `pip install cf-units pynwb`, when either has gained names.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import cf_units
import pynwb

DOMAIN = Path("operators-domain")
BASE_UNITS = ("m", "kg", "s", "A", "K", "mol", "cd", "rad")


def plural_of(singular: str) -> str:
    """The plural that UDUNITS-2 forms for a name that lists none."""
    if re.search("[^aeiou]y$", singular):
        return singular[:-1] + "ies"
    return singular + ("es" if re.search("([sxz]|[cs]h)$", singular) else "s")


def udunits_words() -> Iterator[tuple[str, str, cf_units.Unit]]:
    """Each word of the UDUNITS-2 database: its kind ("symbol" or "name"), itself, and its unit."""
    folder = Path(cf_units.__file__).parent / "etc" / "share"
    for part in ("base", "derived", "accepted", "common"):
        for entry in ElementTree.parse(folder / f"udunits2-{part}.xml").iter("unit"):
            # UDUNITS cannot parse some of its own names, such as those that end in a digit.
            unit = cf_units.Unit((entry.findtext("def") or entry.findtext(".//singular", "")).strip())
            for symbol in entry.iter("symbol"):
                yield "symbol", (symbol.text or "").strip(), unit
            for name in entry.iter("name"):
                singular = name.findtext("singular", "").strip()
                yield "name", singular, unit
                if name.find("noplural") is None:
                    yield "name", name.findtext("plural", "").strip() or plural_of(singular), unit


def definition_of(unit: cf_units.Unit) -> str:
    """A unit in base units, spelt as the units plugin reads it."""
    return re.sub(r"\.(?=[A-Za-z])", " ", unit.definition)


def write_units() -> None:
    """One row for each distinct unit. Plurals that end in an added s or es are left to the reader."""
    rows: dict[str, dict[str, list[str]]] = defaultdict(lambda: {"symbol": [], "name": []})
    for kind, word, unit in udunits_words():
        row = rows[definition_of(unit)]
        if kind == "symbol":
            row["symbol"].append(word)
        elif not {word.lower(), word.lower().removesuffix("s"), word.lower().removesuffix("es")} & set(row["name"]):
            row["name"].append(word.lower())
    lines = [f"{' '.join(row['symbol'])} | {' '.join(row['name'])} | {unit}".strip() for unit, row in rows.items()]
    header = "# The names and values of Unidata's UDUNITS-2, in the form of units.txt. Made by tools/vocabularies.py."
    (DOMAIN / "src/units/udunits.txt").write_text("\n".join([header, *lines, ""]))


def write_unit_checks() -> None:
    """What cf-units makes of two of each unit, in base units, for the plugin's tests."""
    lines = ["spelling\ttwo of it\tin"]
    for _, word, unit in udunits_words():
        tokens = re.findall(r"[A-Za-z]+-?\d*", definition_of(unit).replace("lg(re", ""))
        base = " ".join(token for token in tokens if token.rstrip("-0123456789") in BASE_UNITS) or "1"
        lines.append(f"{word}\t{unit.convert(2.0, base)!r}\t{base}")
    (DOMAIN / "tests/udunits.tsv").write_text("\n".join([*lines, ""]))


def write_nwb_types() -> None:
    """Each core type that extends another, and that other."""
    catalog = pynwb.get_type_map().namespace_catalog
    parents = {}
    for namespace in catalog.namespaces:
        for name in catalog.get_namespace(namespace).get_registered_types():
            parents[name] = catalog.get_spec(namespace, name).data_type_inc
    version = catalog.get_namespace("core").version
    header = (
        f"# The types of NWB {version} and HDMF, each with the type that it extends. Made by tools/vocabularies.py."
    )
    lines = [f"{name} {parent}" for name, parent in sorted(parents.items()) if parent]
    (DOMAIN / "src/nwb/core_types.txt").write_text("\n".join([header, *lines, ""]))


if __name__ == "__main__":
    write_units()
    write_unit_checks()
    write_nwb_types()
