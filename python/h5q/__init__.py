"""Search HDF5 files like a database.

>>> import h5q
>>> h5q.find_one(h5q.generate_sample_file(), {"units": "kPa"}).name
'/group2/pressure2'
"""

from h5q._audit import Violations, check, diff
from h5q._dump import dump, generate_sample_file
from h5q._errors import FilterError, IndexUnusableError, NotFoundError, ReadError, SearchWarning
from h5q._filters import whole
from h5q._index import Index
from h5q._mongo import to_mongo
from h5q._native import VERSION
from h5q._operators import functions, operators, statistics
from h5q._overview import distinct, grep, group, keys
from h5q._result import File, Result
from h5q._results import Results
from h5q._rows import Rows, rows
from h5q._search import find, find_one, iter_find
from h5q._table import Table

__version__ = VERSION
del VERSION

__all__ = [
    "File",
    "FilterError",
    "Index",
    "IndexUnusableError",
    "NotFoundError",
    "ReadError",
    "Result",
    "Results",
    "Rows",
    "SearchWarning",
    "Table",
    "Violations",
    "check",
    "diff",
    "distinct",
    "dump",
    "find",
    "find_one",
    "functions",
    "generate_sample_file",
    "grep",
    "group",
    "iter_find",
    "keys",
    "operators",
    "rows",
    "statistics",
    "to_mongo",
    "whole",
]


def __getattr__(name: str) -> object:
    """Import `h5q.dask` at its first use, since Dask is optional and slow to import."""
    if name == "dask":
        import importlib

        return importlib.import_module("h5q.dask")
    raise AttributeError(f"module 'h5q' has no attribute {name!r}")
