import os
import pathlib
import pickle

import h5py
import h5q
import nbclient
import nbformat
import numpy as np
import pytest
import xarray

FILES = pathlib.Path(__file__).parents[2] / "tests/files"


def test_a_result_describes_its_object_without_the_file(sample):
    results = h5q.find(sample, {})
    sample.unlink()
    copies = pickle.loads(pickle.dumps(results))
    assert sorted(reversed(copies)) == results and len({*copies, *results}) == len(results)
    last = copies[-1]
    assert (last.name, last.basename, last.filename, last.attrs["units"]) == ("/velocity", "velocity", sample, "m/s")
    assert (last.shape, last.ndim, last.dtype, last.compression) == ((3,), 1, np.dtype("i8"), None)
    assert not hasattr(copies[0], "shape") and not hasattr(copies[0], "dtype")


def test_a_group_gives_its_children_even_after_a_change_of_folder(sample, monkeypatch):
    monkeypatch.chdir(sample.parent)
    group = h5q.find_one("sample.h5", {"$basename": "group2"})
    monkeypatch.chdir("/")
    assert list(group) == ["pressure2", "velocity", "z"] and "z" in group and "y" not in group
    assert group["z"][()] == 5.4 and group["/velocity"].shape == (3,)
    with group as opened:
        assert isinstance(opened, h5py.Group)
    assert not opened


def test_a_slice_has_attributes_and_scales(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"x": [10, 20, 30], "label": ["a", "b"], "image": np.arange(6).reshape(2, 3), b"caf\xe9": 1})
        file["x"].attrs["units"], file["image"].attrs["units"] = "m", "K"
        file["image"].dims[0].attach_scale(file["label"])
        file["image"].dims[1].attach_scale(file["x"])
    root = h5q.File(tmp_path / "a.h5")
    row = root["image"][1, ::-2]
    assert (row.values.tolist(), row.dims, row.attrs) == ([5, 3], ("x",), {"units": "K"})
    assert (row.x.values.tolist(), row.x.attrs, row.label.item()) == ([30, 10], {"units": "m"}, "b")
    assert root["image"][..., [0, 2]].sel(x=30, label="a") == 2 and root["café"][()] == 1
    with pytest.raises(IndexError):
        root["x"][0, 0]


def test_values_in_other_files_are_read_or_refused(tmp_path):
    np.arange(3, dtype="u1").tofile(tmp_path / "raw.bin")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("external", (3,), "u1", external="raw.bin")
        layout = h5py.VirtualLayout((3,), "i8")
        layout[:] = h5py.VirtualSource("absent.h5", "d", (3,))
        file.create_virtual_dataset("virtual", layout)
    root = h5q.File(tmp_path / "a.h5")
    assert root["external"][1:].values.tolist() == [1, 2]
    with pytest.raises(h5q.NotFoundError, match="absent.h5"):
        root["virtual"][()]


def test_tables_keep_text_as_text(sample, capsys):
    with h5py.File(sample, "r+") as file:
        file["velocity"].attrs["name"] = "<b>"
    found = h5q.find(sample, {"units": "m/s"})
    assert found.to_pandas()[["name", "attrs.name"]].values.tolist()[-1] == ["/velocity", "<b>"]
    assert "<td>&lt;b&gt;</td>" in found._repr_html_()
    h5q.dump(sample)
    assert "└── velocity  int64 (3)" in capsys.readouterr().out


def test_the_tutorial_notebook_runs(tmp_path):
    notebook = nbformat.read(pathlib.Path(__file__).parents[2] / "docs/tutorial.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("<details" in it.get("text/html", "") for it in shown) and any("image/png" in it for it in shown)


def test_numpy_takes_a_dataset_as_its_values(sample):
    velocity = h5q.File(sample)["velocity"]
    np.testing.assert_array_equal(np.asarray(velocity), [1, 2, -1], strict=True)
    assert np.mean(np.array(velocity, "f4")) == pytest.approx(2 / 3)


def test_xarray_decodes_a_netcdf_result():
    area = h5q.File(FILES / "formats/stations4.nc")["area"]
    decoded = xarray.decode_cf(area[()].to_dataset(), decode_times=False)
    np.testing.assert_array_equal(decoded["area"], [10, 40000, np.nan])
    assert area.attrs["_FillValue"] == [-1]


def test_a_slice_of_a_virtual_dataset_is_never_zeros_in_silence():
    over_writer = h5q.File(FILES / "storage/over_swmr.h5")["x"]
    assert over_writer[::-1].values.tolist() == [7, 6, 5]
    partial = h5q.File(FILES / "storage/partial.h5")["x"]
    assert partial[[0, 2]].values.tolist() == [5, 7] and partial[1] == 6
    with pytest.raises(h5q.NotFoundError, match="gone.h5"):
        partial[2:4]


def test_in_looks_at_the_elements(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(matrix=np.arange(12).reshape(3, 4), floats=np.array([0.1, np.nan], "f4"), words=["a", "bc"], one=7)
        file["matrix"].attrs["scale_factor"] = 10
        file.create_dataset("sparse", (2**44,), "u1", chunks=(1000,))[-1] = 3
    root = h5q.File(tmp_path / "a.h5")
    for name in ("matrix", "floats", "words", "one"):
        for value in (9, np.int8(7), 9.0, 90, -1, 0, np.float32(0.1), np.nan, "bc", "b"):
            assert (value in root[name]) == (value in root[name][...]), (name, value)
    assert 9 in root["matrix"] and 3 in root["sparse"] and 4 not in root["sparse"]


def test_names_from_a_file_are_escaped(tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9.h5")
    with h5py.File(path, "w") as file:
        file.create_group("a\x1b[2J\n").attrs["n"] = 1
    found = h5q.find(tmp_path, "n")
    assert repr(found[0]) == f"<h5q group {tmp_path}/caf\\xe9.h5::/a\\x1b[2J\\n>"
    with pytest.raises(TypeError, match=r"a\\x1b"):
        found[0].read()
    assert found._repr_html_().encode()
    for frame in (found.to_pandas(), h5q.find(tmp_path, "n", select="n").to_pandas()):
        assert frame["filename"][0] == str(path)


def test_the_file_can_be_opened_again_inside_with(sample):
    velocity = h5q.File(sample)["velocity"]
    with velocity as dataset:
        for mode, options in [("r", {}), ("r", {"locking": False}), ("r+", {})]:
            with h5py.File(sample, mode, **options) as file:
                assert file["velocity"][0] == dataset[0]
        assert dataset.file.filename == str(sample) and h5q.find_one(dataset) == velocity
    for options in ({}, {"locking": False}):
        with h5py.File(sample, "r+", **options) as file:
            file["velocity"][0] += 10
            with velocity as dataset:
                assert dataset[0] == file["velocity"][0]
