"""On seeded random tables, `rows` gives what pandas selects from the reading of the library that wrote them."""

import datetime
import json
import os
import warnings

import anndata
import h5py
import numpy as np
import pandas as pd
import pyarrow.parquet
import pynwb
import pytest
import tables
import xarray

SEEDS = range(int(os.environ.get("H5Q_SEEDS", 3)))
WORDS = np.array(["oak", "ash", "élan", "a,b", 'say "x"', "=1+1"], object)


def random_frame(random, longest=300_000):
    """Every other frame is long enough for several tasks."""
    length = int(random.integers(2, longest if random.random() < 0.5 else 50))
    gappy = random.normal(size=length)
    gappy[random.random(length) < 0.2] = np.nan
    return pd.DataFrame(
        {
            "small": random.integers(0, 9, length).astype(random.choice(["i1", "u2", "i4"])),
            "gappy": gappy,
            "word": random.choice(WORDS, length),
            "shot": np.arange(length, dtype="u8") + np.uint64(2**63),
            "rising": np.arange(length, dtype="f4") / 4,
            "flag": random.random(length) < 0.5,
            "other": random.normal(size=length),
        }
    )


def pandas_frame(random, layout):
    frame = random_frame(random, 150_000)
    frame.loc[random.random(len(frame)) < 0.1, "word"] = np.nan
    if layout == "table":
        frame["kind"] = pd.Categorical(frame["word"])
    indices = [None, "small", ["small", "rising"]]
    index = indices[random.integers(3)]
    frame = frame if index is None else frame.set_index(index)
    options = {"data_columns": ["gappy"] if random.random() < 0.5 else None} if layout == "table" else {}
    frame.to_hdf("x.h5", key="frame", format=layout, complevel=int(random.integers(2)), **options)
    return "x.h5::/frame", pd.read_hdf("x.h5").reset_index()


def pandas_fixed(random):
    return pandas_frame(random, "fixed")


def pandas_table(random):
    return pandas_frame(random, "table")


def pytables(random):
    frame = random_frame(random).drop(columns=["word", "flag"])
    with tables.open_file("x.h5", "w") as file:
        filters = tables.Filters(int(random.integers(2)), "zlib")
        file.create_table(
            "/", "t", frame.to_records(index=False), filters=filters, chunkshape=int(random.integers(500, 90_000))
        )
        return "x.h5::/t", pd.DataFrame(file.root.t.read())


def group(random):
    frame = random_frame(random)
    with h5py.File("x.h5", "w") as file:
        for name, column in frame.items():
            chunks = None if random.random() < 0.3 else (int(random.integers(len(frame) // 30 + 1, len(frame) + 1)),)
            file.create_dataset(
                name, data=column.to_numpy(), chunks=chunks, dtype=h5py.string_dtype() if name == "word" else None
            )
        file.update(settings=np.zeros(len(frame) + 1), gain=2)
    return "x.h5::/", frame[sorted(frame)]


def nwb(random):
    frame = random_frame(random, 3000)
    file = pynwb.NWBFile("a session", "id", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    columns = [
        pynwb.core.VectorData(
            name=name, description=name, data=column.tolist() if name == "word" else column.to_numpy()
        )
        for name, column in frame.items()
    ]
    ends = np.cumsum(random.integers(0, 4, len(frame))) + 1
    spikes = pynwb.core.VectorData(name="spikes", description="ragged", data=random.random(ends[-1]))
    columns += [spikes, pynwb.core.VectorIndex(name="spikes_index", data=ends, target=spikes)]
    file.add_acquisition(
        pynwb.core.DynamicTable(name="t", description="random", columns=columns, id=np.arange(len(frame)) * 2)
    )
    with pynwb.NWBHDF5IO("x.nwb", "w") as out:
        out.write(file)
    with pynwb.NWBHDF5IO("x.nwb") as written:
        return "x.nwb::/acquisition/t", written.read().acquisition["t"].to_dataframe().reset_index()


def annotated(random):
    frame = random_frame(random, 150_000)
    frame["word"] = pd.Categorical(frame["word"].where(random.random(len(frame)) < 0.9))
    frame["small"] = frame["small"].astype("Int32").where(random.random(len(frame)) < 0.9)
    frame.index = pd.Index([f"c{number}" for number in range(len(frame))], name="cell", dtype=object)
    with anndata.settings.override(allow_write_nullable_strings=True):
        anndata.AnnData(obs=frame).write_h5ad("x.h5ad", compression="gzip" if random.random() < 0.5 else None)
    return "x.h5ad::/obs", anndata.read_h5ad("x.h5ad").obs.reset_index()


def grid(random):
    shape = random.integers(2, 140 if random.random() < 0.7 else 6, 3)
    values = random.normal(size=shape).astype("f4")
    values[random.random(shape) < 0.2] = np.nan
    coordinates = {"time": np.arange(shape[0]) * 1.5, "y": random.permutation(shape[1])}
    land = (("x", "y"), random.integers(0, 3, (shape[2], shape[1])))
    dataset = xarray.Dataset({"value": (("time", "y", "x"), values), "land": land}, coordinates)
    # Chunks that are whole time series cut across the order of the rows.
    chunks = [
        shape[0] if random.random() < 0.5 else 1,
        *(random.integers(length // 8 + 1, length + 1) for length in shape[1:]),
    ]
    dataset.rename(value="v").to_netcdf(
        "x.nc", encoding={"v": {"chunksizes": chunks, "zlib": True, "complevel": 1, "_FillValue": -999}}
    )
    with xarray.open_dataset("x.nc") as written:
        return "x.nc::/v", written.rename(v="value").to_dataframe(["time", "y", "x"]).reset_index()


def random_condition(random, frame, depth=0):
    """A filter, and which rows it holds for. A null cell is a missing key."""
    if depth < 2 and random.random() < 0.6:
        parts = [random_condition(random, frame, depth + 1) for _ in range(2)]
        filters, (one, other) = [part[0] for part in parts], [part[1] for part in parts]
        joined = [("$and", one & other), ("$and", one & other), ("$or", one | other), ("$nor", ~(one | other))]
        name, holds = joined[random.integers(4)]
        return {name: filters}, holds
    name = str(random.choice([name for name in frame if name != "spikes"]))
    column = frame[name]
    present = column.notna().to_numpy()
    if not present.any() or random.random() < 0.1:
        return {name: {"$exists": False}}, ~present
    pivot = column[present].iloc[random.integers(present.sum())]
    is_ordered = pd.api.types.is_numeric_dtype(column) and column.dtype != bool
    operator = str(random.choice(["eq", "ne", "lt", "gte"] if is_ordered else ["eq", "ne"]))
    holds = getattr(column, "ge" if operator == "gte" else operator)(pivot).fillna(False).to_numpy(bool)
    return {name: {f"${operator}": getattr(pivot, "item", lambda: pivot)()}}, np.where(present, holds, operator == "ne")


def cells(column):
    return [
        None if cell is pd.NA or cell != cell else cell
        for cell in (it.tolist() if isinstance(it, np.ndarray) else it for it in column.tolist())
    ]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "writer", [pandas_fixed, pandas_table, pytables, group, nwb, annotated, grid], ids=lambda it: it.__name__
)
def test_rows_are_those_that_pandas_selects(h5q, writer, seed):
    random = np.random.default_rng([seed, *writer.__name__.encode()])
    with warnings.catch_warnings(action="ignore"):
        location, frame = writer(random)
    rows = ["rows", {}, location, "--max-depth", 0]

    def assert_gives(expected, *arguments):
        h5q(*rows, *arguments, "-j", random.integers(1, 5), "-o", "out.parquet", "--force", status=int(expected.empty))
        found = pyarrow.parquet.read_table("out.parquet")
        assert found.column_names[2:] == list(expected)
        for name, column in expected.items():
            assert found[name].to_pylist() == cells(column), (name, arguments)
            if (
                isinstance(column.dtype, np.dtype)
                and column.dtype != object
                and writer not in (pandas_fixed, pandas_table)
            ):
                assert found[name].type.to_pandas_dtype() == column.dtype

    assert_gives(frame.drop(columns="land", errors="ignore").head(3000), "--limit", 3000)
    for _ in range(4):
        condition, holds = random_condition(random, frame)
        names = [str(name) for name in random.choice(list(frame), 2, replace=False)]
        chosen = frame[holds].assign(**{"$row": np.flatnonzero(holds)})
        assert_gives(chosen[[*names, "$row"]], "--where", condition, "--columns", ",".join([*names, "$row"]))
        assert h5q(*rows, "--where", condition, "--count", status=int(chosen.empty)).stdout == f"{len(chosen)}\n"

    key, is_reversed = str(random.choice(list(frame.select_dtypes("number")))), random.random() < 0.5
    first = chosen.sort_values(key, ascending=not is_reversed, kind="stable").head(20)
    assert_gives(
        first[["$row"]],
        "--where",
        condition,
        "--columns",
        "$row",
        "--sort",
        key,
        "--limit",
        20,
        *["--reverse"] * is_reversed,
    )


def test_the_formats_agree(h5q):
    location, _ = nwb(np.random.default_rng(2))
    rows = ["rows", {}, location, "--max-depth", 0]
    for name in ("out.parquet", "out.arrow", "out.csv", "out.jsonl"):
        h5q(*rows, "-o", name)
    table = pyarrow.parquet.read_table("out.parquet")
    assert pyarrow.ipc.open_file("out.arrow").read_all().to_pylist() == table.to_pylist()
    with open("out.jsonl") as lines:
        assert [json.loads(line) for line in lines] == [
            {name: cell for name, cell in row.items() if cell is not None} for row in table.to_pylist()
        ]
    text = pd.read_csv("out.csv", float_precision="round_trip")
    assert cells(text["gappy"]) == table["gappy"].to_pylist()
    assert text["word"].tolist() == ["'" * word.startswith("=") + word for word in table["word"].to_pylist()]
    assert h5q(*rows, "--format", "csv").stdout == open("out.csv").read()  # noqa: SIM115


@pytest.mark.parametrize("layout", ["fixed", "table"])
def test_pandas_series_and_unusual_labels(h5q, layout):
    def rows(data):
        with warnings.catch_warnings(action="ignore"):
            data.to_hdf("x.h5", key="x", mode="w", format=layout)
        return [line.split(",", 2)[2] for line in h5q("rows", "pandas_type", "x.h5").stdout.splitlines()]

    assert rows(pd.Series([1.5, np.nan], pd.Index(["a", "b"], name="k"), name="v")) == ["k,v", "a,1.5", "b,"]
    assert rows(pd.DataFrame([[1, 2]])) == ["index,0,1", "0,1,2"]
    assert rows(pd.DataFrame([[1, 2]], columns=pd.MultiIndex.from_tuples([("a", "x"), ("a", "y")]))) == [
        "index,a.x,a.y",
        "0,1,2",
    ]
    daily = pd.DataFrame({"n": [1]}, pd.date_range("1970-01-01", periods=1, freq="D", name="day", tz="UTC"))
    assert rows(daily) == ["day,n", "0,1"]


def test_pandas_durations_labels_and_empty_frames(h5q):
    frame = pd.DataFrame({"wait": pd.to_timedelta([1, None], "s"), "kind": pd.Categorical(["a", "b"])})
    frame.to_hdf("a.h5", key="table", format="table")
    frame[["wait"]].to_hdf("a.h5", key="fixed")
    pd.DataFrame({"text": pd.Series([], dtype=object)}).to_hdf("a.h5", key="empty")
    found = h5q("rows", "pandas_type", "a.h5", "--columns", "wait|to(ms)").stdout.splitlines()[1:]
    assert found == ["a.h5,/fixed,1000.0", "a.h5,/fixed,", "a.h5,/table,1000.0", "a.h5,/table,"]


def test_missing_numbers_in_a_compound(h5q):
    with h5py.File("a.h5", "w") as file:
        file["t"] = np.array([(-999, (2.0,)), (1, (-999,))], [("n", "i2"), ("at", [("x", "f4")])])
    assert h5q("rows", "$fields", "a.h5", "--missing", "-999", "--columns", "n,at.x").stdout.split()[1:] == [
        "a.h5,/t,,2.0",
        "a.h5,/t,1,",
    ]
    for condition, hint in [("n>2001-02-03", '{"n": {"$time": {"$gt": "2001-02-03"}}}'), ("n=NaN", "not n")]:
        assert hint in h5q("rows", "$fields", "a.h5", "--where", condition, status=1).stderr
