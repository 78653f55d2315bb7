"""Random netCDF files, in every format, read under --logical as they do in netCDF4."""

import os

import netCDF4
import numpy as np
import pytest

CLASSIC_TYPES = ["i1", "i2", "i4", "f4", "f8"]
ALL_TYPES = [*CLASSIC_TYPES, "u1", "u2", "u4", "i8", "u8"]
FORMATS = {
    "NETCDF3_CLASSIC": CLASSIC_TYPES,
    "NETCDF3_64BIT_OFFSET": CLASSIC_TYPES,
    "NETCDF3_64BIT_DATA": ALL_TYPES,
    "NETCDF4_CLASSIC": CLASSIC_TYPES,
    "NETCDF4": ALL_TYPES,
}
SEEDS = int(os.environ.get("H5Q_SEEDS", "12"))
UNLIMITED = "time"


def add_rules(rng, variable):
    """Only those on which h5q and netCDF4 agree: limits and missing values of the variable's own type."""
    stored = variable.dtype.type
    if rng.random() < 0.3:
        variable.missing_value = stored(rng.integers(0, 20))
    limits = rng.choice(["none", "none", "range", "min", "max"])
    if limits == "range":
        variable.valid_range = np.array([3, 16], stored)
    elif limits != "none":
        variable.setncattr(f"valid_{limits}", stored(10))
    factor = rng.choice([np.float32, np.float64])
    if rng.random() < 0.4:
        variable.scale_factor = factor(rng.choice([0.5, 0.01, -2]))
    if rng.random() < 0.3:
        variable.add_offset = factor(273.15)


def add_variable(rng, group, name, lengths, types):
    dimensions = [str(name) for name in rng.permutation(list(lengths))[: rng.integers(0, 4)]]
    dimensions.sort(key=lambda dimension: dimension != UNLIMITED)
    number_type = str(rng.choice(types))
    # A type of one byte has no default fill value in h5q, as in ncdump, while netCDF4 masks one.
    has_fill = rng.random() < 0.4 or number_type.endswith("1")
    variable = group.createVariable(name, number_type, dimensions, fill_value=7 if has_fill else None)
    variable.set_auto_maskandscale(False)
    variable.setncatts({"units": "m s-1", "level": np.int32(5), "pair": [1.5, 2.5]})
    add_rules(rng, variable)
    # Some rows stay unwritten, and record variables end at different records.
    shape = [lengths[dimension] for dimension in dimensions]
    if shape:
        shape[0] = rng.integers(0, shape[0] + 1)
        if shape[0]:
            variable[: shape[0]] = rng.integers(0, 20, shape)
    elif rng.random() < 0.8:
        variable.assignValue(rng.integers(0, 20))


def fill_group(rng, group, inherited, file_format):
    own = {f"{letter}{len(inherited)}": int(rng.integers(1, 5)) for letter in "xy"}
    for name, length in own.items():
        group.createDimension(name, length)
    lengths = inherited | own
    group.title = "a random group"
    coordinate, namesake = own
    if rng.random() < 0.6:
        group.createVariable(coordinate, "f8", [coordinate])[:] = np.arange(own[coordinate])
    if rng.random() < 0.3:
        group.createVariable(namesake, "i4", [coordinate, namesake])[:] = 1
    for number in range(rng.integers(1, 5)):
        add_variable(rng, group, f"v{number}", lengths, FORMATS[file_format])
    if file_format == "NETCDF4" and len(lengths) < 6:
        for number in range(rng.integers(0, 3)):
            fill_group(rng, group.createGroup(f"g{number}"), lengths, file_format)


def objects_in(group):
    yield group.path, group
    for name, variable in group.variables.items():
        yield f"{group.path.rstrip('/')}/{name}", variable
    for child in group.groups.values():
        yield from objects_in(child)


@pytest.mark.parametrize("file_format", FORMATS)
@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_logical_view_is_that_of_netcdf4(h5q, file_format, seed):
    rng = np.random.default_rng(seed)
    with netCDF4.Dataset("random.nc", "w", format=file_format) as file:
        file.createDimension(UNLIMITED, None)
        fill_group(rng, file, {UNLIMITED: 4}, file_format)

    records = h5q.records({}, "random.nc", "--logical")
    selected = h5q.records({}, "random.nc", "--logical", "--select", "$dims,$shape,$max")
    with netCDF4.Dataset("random.nc") as file:
        objects = dict(objects_in(file))
        assert sorted(records) == sorted(objects)
        for name, expected in objects.items():
            attributes = {key: np.asarray(expected.getncattr(key)).tolist() for key in expected.ncattrs()}
            assert records[name]["attrs"] == {key: pytest.approx(value) for key, value in attributes.items()}, name
            if isinstance(expected, netCDF4.Variable):
                compare_variable(h5q, name, expected, selected[name])


def compare_variable(h5q, name, variable, selected):
    values = np.ma.asarray(variable[...]).astype(float)
    assert (selected["$dims"], selected["$shape"]) == (list(variable.dimensions), list(variable.shape)), name
    assert selected.get("$max") == (pytest.approx(values.max(), rel=1e-6) if values.count() else None), name
    h5q("get", f"random.nc::{name}", "--logical", "-o", "out.npy", "--force")
    np.testing.assert_allclose(np.load("out.npy"), values.filled(np.nan), rtol=1e-6, err_msg=name, strict=False)
