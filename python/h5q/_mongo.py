"""Copying the descriptions of objects to MongoDB."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Awaitable, Coroutine, Iterable, Iterator, Sequence
from typing import Any

from h5q import _native
from h5q._errors import SearchWarning
from h5q._query import Query
from h5q._result import Result
from h5q._settings import Errors, IndexFolder, PluginOptions, Reader
from h5q._sources import places
from h5q._storage import StorageOptions

#: MongoDB's limit, less room for the list of what was left out.
_MAX_DOCUMENT_BYTES = 16 * 2**20 - 2**16

_DOCUMENTS_PER_REQUEST = 500

#: What MongoDB takes for a path or an operator, and a % that would look like the escape of one.
_SPECIAL = re.compile(r"\.|^\$|%(?=2[45E])")


def to_mongo(
    source: object,
    collection: Any,
    flt: object = None,
    objfilter: object = None,
    *,
    max_depth: int | None = None,
    follow_links: bool = False,
    glob: str | Sequence[str] = (),
    search_zip: bool = False,
    raw: bool = False,
    logical: bool = False,
    ignore_limits: bool = False,
    missing: float | Sequence[float] = (),
    threads: int = 0,
    reader: Reader = "auto",
    storage_options: StorageOptions = None,
    plugin_options: PluginOptions = None,
    index: IndexFolder = None,
    snapshot: bool = False,
    errors: Errors = "raise",
    progress: bool | None = None,
) -> int:
    """Write a document for each matching object to a pymongo collection, and return how many there are.

    A document has the absolute `file`, `name`, `basename`, `kind` and `attrs`, and a dataset's also `shape`, `dtype`
    and its other properties. It replaces that of an earlier run for the same file and name.

    In names, a dot becomes %2E and a leading $ becomes %24. An integer beyond 64 signed bits becomes a decimal.
    If a document would exceed 16 MB, its largest attributes are left out, with a warning, and listed in `omitted`.
    If the search fails, the documents of the matches before the error have been written.
    """
    query = Query.of(locals())
    try:
        from pymongo import ReplaceOne
    except ImportError as error:
        raise ImportError("h5q.to_mongo needs pymongo: pip install 'h5q[mongo]'") from error

    count = 0
    for batch in _batches(map(_document, query.find(list(places(source))))):
        requests = [ReplaceOne({"_id": document["_id"]}, document, upsert=True) for document in batch]
        outcome = collection.bulk_write(requests)
        if isinstance(outcome, Awaitable):
            if isinstance(outcome, Coroutine):
                outcome.close()
            raise TypeError("h5q.to_mongo cannot await an async collection; pass one of a pymongo.MongoClient")
        count += len(batch)
    return count


def _batches(documents: Iterable[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    """Group the documents into requests. Those that came before an error are still given."""
    batch = []
    try:
        for document in documents:
            batch.append(document)
            if len(batch) == _DOCUMENTS_PER_REQUEST:
                yield batch
                batch = []
    except Exception:
        if batch:
            yield batch
        raise
    if batch:
        yield batch


def _document(result: Result) -> dict[str, Any]:
    import hashlib

    file = os.fsencode(result._absolute_file())
    described = {
        # A hash, since older servers limit the length of what they index.
        "_id": hashlib.sha256(file + b"\0" + result.name.encode()).hexdigest(),
        "file": file.decode(errors="backslashreplace"),
        "name": result.name,
        "basename": result.basename,
        "kind": result.kind,
        **result._properties,
        "attrs": result.attrs,
    }
    document: dict[str, Any] = _storable(described)
    if omitted := _shrink_to_limit(document):
        message = f"{result._location}: over MongoDB's 16 MB, so without {_native.escape(', '.join(omitted))}"
        warnings.warn(message, SearchWarning, stacklevel=4)
    return document


def _storable(value: Any) -> Any:
    if isinstance(value, dict):
        return {_escaped(name): _storable(member) for name, member in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(item) for item in value]
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        from bson import Decimal128

        # A decimal has 34 digits, which is fewer than the widest integers have.
        return Decimal128(str(value)) if abs(value) < 10**34 else float(value)
    return value


def _escaped(name: str) -> str:
    return _SPECIAL.sub(lambda found: f"%{ord(found[0]):02X}", name)


def _shrink_to_limit(document: dict[str, Any]) -> list[str]:
    """Drop the largest attributes of a document that is too large, and return their names."""
    import bson

    excess = len(bson.encode(document)) - _MAX_DOCUMENT_BYTES
    if excess <= 0:
        return []
    attrs = document["attrs"]
    overhead = len(bson.encode({}))
    sizes = {name: len(bson.encode({name: value})) - overhead for name, value in attrs.items()}
    omitted = []
    for name in sorted(sizes, key=sizes.__getitem__, reverse=True):
        if excess > 0:
            excess -= sizes[name]
            omitted.append(name)
            del attrs[name]
    document["omitted"] = omitted
    return omitted
