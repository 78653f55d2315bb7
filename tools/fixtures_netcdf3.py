"""Writes the small files that the netCDF-3 reader's tests and its fuzzer start from: fixtures_netcdf3.py FOLDER"""

import sys
from pathlib import Path
from typing import Literal

import netCDF4

Format = Literal["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


def write(path: Path, file_format: Format, record_types: list[str]) -> None:
    """Three records. Rows of three bytes or shorts need padding, unless their variable is the only one."""
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.title = "sample"
        file.createDimension("time", None)
        file.createDimension("x", 3)
        depth = file.createVariable("depth", "f8", ("x",))
        depth.valid_range = [0.0, 100.0]
        depth[:] = [1.5, 2.5, 3.5]
        file.createVariable("code", "S1", ("x",))[:] = [b"a", b"b", b"c"]
        file.createVariable("count", "i4").assignValue(7)
        for number_type in record_types:
            file.createVariable(number_type, number_type, ("time", "x"))[:] = [[1, 2, 3], [4, 5, 6], [7, 8, 9]]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    write(folder / "classic.nc", "NETCDF3_CLASSIC", ["i2", "i1", "f4"])
    write(folder / "one_record_variable.nc", "NETCDF3_CLASSIC", ["i2"])
    write(folder / "offset64.nc", "NETCDF3_64BIT_OFFSET", ["i2", "i4"])
    write(folder / "cdf5.nc", "NETCDF3_64BIT_DATA", ["i2", "u1", "u8"])
