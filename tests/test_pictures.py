"""Plots and dumps: labelled, and with text from the file kept as text."""

import html.parser
import xml.etree.ElementTree as ElementTree

import h5py
import matplotlib.image
import numpy as np
import pytest


@pytest.fixture(autouse=True)
def files(h5q):
    with h5py.File("a.h5", "w") as file:
        file.update(time=np.arange(1000, 1005), line=[1, 2, np.nan, 4, 3], map=np.eye(5), cube=np.ones((2, 5, 5)))
        file["time"].attrs.update(standard_name="time", units="s")
        file["line"].attrs.update(long_name="<b>speed\x1b", units="m/s")
        for name in ("line", "map"):
            file[name].dims[0].attach_scale(file["time"])
        file.create_group("<b>").attrs["<i>"] = "<script>"
        file["soft"], file["twin"] = h5py.SoftLink("/line"), file["map"]


def test_a_line_is_labelled_uses_its_scale_and_breaks_at_nan(h5q):
    text = h5q("plot", "-", input="a.h5::/line\n").stdout
    assert "<b>speed\\x1b [m/s]" in text and "time [s]" in text and "1004" in text and text.count("●") == 4
    h5q("plot", "a.h5::/line", "-o", "a.svg")
    elements = list(ElementTree.parse("a.svg").iter())
    assert "<b>speed\\x1b [m/s]" in [(it.text or "").strip() for it in elements]
    assert sum(it.tag.endswith("polyline") and it.get("stroke") == "#1F77B4" for it in elements) == 2


def test_a_heat_map_has_its_first_row_at_the_bottom(h5q):
    h5q("plot", "a.h5::/map", "-o", "a.png")
    red = matplotlib.image.imread("a.png")[..., 0]
    assert red[450, 150] > 0.9 > 0.4 > red[80, 150]


def test_more_axes_need_a_slice(h5q):
    assert "--slice '0,:,:'" in h5q("plot", "a.h5::/cube", status=2).stderr
    assert "index on axis 2" in h5q("plot", "a.h5::/cube", "--slice", "0").stdout


def test_a_dump_shows_links_and_escapes_names(h5q):
    text = h5q("dump", "a.h5").stdout
    assert "├── soft  -> /line\n" in text and text.endswith("└── twin  same as /map\n") and "\x1b" not in text
    h5q("dump", "a.h5", "--html", "a.html")
    parser, seen = html.parser.HTMLParser(), []
    parser.handle_data = seen.append
    with open("a.html", encoding="utf-8") as page:
        parser.feed(page.read())
    assert {"<b>/", "<i>", '"<script>"'} <= set(seen)


def test_a_time_axis_shows_dates_and_a_logarithmic_one_powers(h5q):
    with h5py.File("a.h5", "a") as file:
        file["time"].attrs.update(units="days since 2000-01-01", calendar="360_day")
        file["line"][:] = [1, 100, 0, 1e4, 1e6]
    text = h5q("plot", "a.h5::/line", "--log").stdout
    assert "2002-10-12" in text and "10000 ┤" in text and text.count("●") == 4 and "since" not in text


def test_an_nxdata_group_is_its_signal_against_its_axes(h5q):
    with h5py.File("a.h5", "a") as file:
        file.attrs["default"] = "data"
        file.update({"data/counts": [3, 5, 4], "data/energy": [100, 200, 300, 400]})
        file["data"].attrs.update(NX_class="NXdata", signal="counts", axes=["energy"])
        file["data/energy"].attrs["units"] = "eV"
    text = h5q("plot", "a.h5").stdout
    assert text.startswith("a.h5::/data/counts") and "energy [eV]" in text and "350" in text
