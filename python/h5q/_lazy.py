"""A dataset as an array that xarray reads on demand."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy
from xarray.backends import BackendArray
from xarray.core import indexing

from h5q import _native
from h5q._errors import ReadError
from h5q._indexing import Array, Index, Wanted, count, forward_slice, read_in_pieces
from h5q._numpy import as_str, dtype_of
from h5q._open_file import OpenFile
from h5q._settings import Settings
from h5q._variable import Variable


class LazyArray(BackendArray):
    """An array that takes xarray's indices. A subclass only has to read rising indices of each axis."""

    shape: tuple[int, ...]
    dtype: numpy.dtype[Any]

    def read(self, wanted: list[Wanted]) -> Array:
        raise NotImplementedError

    def lazily_indexed(self) -> Any:
        return indexing.LazilyIndexedArray(self)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._take)

    def _take(self, key: tuple[Any, ...]) -> Array:
        wanted, rest = Index(key, self.shape).split()
        return take_outer(self.read(wanted), rest)


def take_outer(values: Array, indexers: Sequence[Any]) -> Array:
    """Apply each indexer to its own axis."""
    for axis in reversed(range(len(indexers))):
        values = values[(*[slice(None)] * axis, indexers[axis], ...)]
    return values


class DatasetArray(LazyArray):
    """Either a dataset's stored array, for xarray to decode, or its values as h5q decodes them.

    It holds no open file and no lock, so it pickles, and any number of threads can read it at once.
    """

    def __init__(self, path: str, view: Settings, variable: Variable, as_stored: bool) -> None:
        self.path, self.view, self.variable, self.as_stored = path, view, variable, as_stored
        self._text_axes = [] if as_stored else variable.text_axes
        element = _stored_type(variable) if as_stored or not variable.is_decoded else _decoded_type(variable)
        # A netCDF variable is as long as its dimensions, even if less has been written of it.
        is_padded = as_stored and variable.has_dimensions
        lengths = variable.properties["shape"] if is_padded else variable.stored_shape if as_stored else variable.shape
        self._lengths = [length for axis, length in enumerate(lengths) if axis not in self._text_axes]
        self.shape, self.dtype = (*self._lengths, *element.shape), element.base

    @property
    def location(self) -> str:
        return _native.location(_native.public_name(self.path), self.variable.path)

    def read(self, wanted: list[Wanted]) -> Array:
        with OpenFile(self.path, self.view) as file:
            return self.read_from(file, wanted)

    def read_from(self, file: OpenFile, wanted: Sequence[Wanted] | None = None) -> Array:
        """As `read`, from a file that is open already. The default is the whole array."""
        if wanted is None:
            wanted = [slice(0, length, 1) for length in self.shape]
        rank, chunks = len(self._lengths), self.variable.properties.get("chunks")
        values = read_in_pieces(lambda slices: self._read_slices(file, slices), wanted[:rank], chunks)
        return take_outer(values, [*[slice(None)] * rank, *wanted[rank:]]) if wanted[rank:] else values

    def _read_slices(self, file: OpenFile, slices: list[slice]) -> Array:
        shape = (*map(count, slices), *self.shape[len(slices) :])
        written = list(map(_clipped, slices, self.variable.stored_shape)) if self.as_stored else slices
        if written == slices:
            return self._read_written(file, slices, shape)
        padded = numpy.empty(shape, self.dtype)
        padded.fill(self._fill_value())
        part = tuple(slice(count(it)) for it in written)
        padded[part] = self._read_written(file, written, padded[part].shape)
        return padded

    def _read_written(self, file: OpenFile, slices: list[slice], shape: tuple[int, ...]) -> Array:
        if 0 in shape:
            return numpy.empty(shape, self.dtype)
        slices = list(slices)
        for axis in self._text_axes:
            slices.insert(axis, slice(0, self.variable.shape[axis], 1))
        values = file.read(self.variable.path, slices, as_stored=self.as_stored, as_in_libraries=True)
        if values.size != numpy.prod(shape):
            raise ReadError(f"{self.location}: its shape has changed since it was opened")
        if values.dtype.kind == "S" and self.dtype == object:
            values = as_str(values)
        return values.reshape(shape).astype(self.dtype, copy=False)

    def _fill_value(self) -> Any:
        if self.variable.item_type:
            return numpy.empty(0, self.variable.item_type)
        stated = self.variable.attrs(is_packed=True).get("_FillValue", self.variable.properties.get("fillvalue"))
        is_usable = stated is not None and not self.dtype.names
        return stated if is_usable else numpy.zeros((), self.dtype)[()]


def _clipped(part: slice, length: int) -> slice:
    return part if part.stop <= length else forward_slice(range(length)[part])


def _stored_type(variable: Variable) -> numpy.dtype[Any]:
    """As in netCDF4, text is `str` unless it is single characters."""
    if variable.is_text and variable.properties["dtype"] != "|S1":
        return numpy.dtype(object, metadata={"element_type": str})
    if variable.descr:
        return dtype_of(variable.descr).newbyteorder("=")
    return numpy.dtype(variable.number_type or object)


def _decoded_type(variable: Variable) -> numpy.dtype[Any]:
    """Whether an integer is missing is known only once it is read, so integers need floats."""
    if variable.number_type:
        return numpy.dtype("f4" if variable.number_type == "float32" else "f8")
    has_records = variable.descr and variable.properties["dtype"].startswith(("compound", "complex"))
    return _stored_type(variable) if has_records else numpy.dtype(object)
