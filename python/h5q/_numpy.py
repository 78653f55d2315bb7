"""NumPy's types and arrays for what the native module describes. It calls `allocate` itself."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy
from numpy.typing import NDArray


@lru_cache(maxsize=256)
def dtype_of(descr: str) -> numpy.dtype[Any]:
    """The type that a `.npy` header would describe with this literal."""
    dtype: numpy.dtype[Any] = numpy.lib.format.descr_to_dtype(ast.literal_eval(descr))
    return dtype


def allocate(descr: str, shape: Sequence[int]) -> NDArray[Any]:
    """A new, contiguous array."""
    dtype = dtype_of(descr)
    try:
        return numpy.empty(shape, dtype)
    except ValueError as error:
        raise MemoryError(f"an array of shape {tuple(shape)} and type {dtype} cannot be allocated: {error}") from None


def in_native_order(values: NDArray[Any]) -> NDArray[Any]:
    """The same values in this machine's byte order. It swaps them in place where it can."""
    native = values.dtype.newbyteorder("=")
    if values.dtype.isnative or values.dtype.names:
        return values.astype(native, copy=False)
    return values.byteswap(inplace=True).view(native)


def typed(value: Any, dtype: str | None) -> Any:
    """An attribute's numbers in their stored type, as a scalar if there is one. Anything else stays as it is."""
    if not (dtype or "").startswith(("int", "uint", "float")):
        return value
    try:
        array = numpy.array([] if value is None else value, dtype)
    except TypeError:
        # NumPy has no such type as int24.
        return value
    return array.flat[0] if array.size == 1 else array


def as_str(texts: NDArray[Any]) -> NDArray[Any]:
    """Texts of fixed length as an array of `str`."""
    return numpy.array([text.decode(errors="replace") for text in texts.flat], object).reshape(texts.shape)
