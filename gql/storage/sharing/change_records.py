"""What a commit has changed, as bytes: a line of JSON, and then any columns as an Arrow stream."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from gql.storage.schema.catalog import Catalog
from gql.storage.snapshot.changes import Change
from gql.storage.snapshot.files import arrays_in, write_arrays
from gql.storage.snapshot.versions import TableVersion, Version
from gql.values.columns import Column, numpy_of

NOTHING, UNKNOWN = b"{}", b""
# More than this is no quicker to pass on than to read from the engine.
_MOST_BYTES_OF_A_TABLE = 16 << 20
_IN_JSON = (int, float, str, bool, type(None))


def encoded(before: Version, after: Version, written: Mapping[int, TableVersion]) -> bytes:
    """`written` are the tables of the transaction. Any other that differs has changed in ways that were not noted."""
    arrays: list[Column] = []

    def packed(values: Column | list[Any]) -> Any:
        if isinstance(values, list) and all(type(each) in _IN_JSON for each in values):
            return values
        arrays.append(pa.array(values) if isinstance(values, list) else values)
        return {"array": len(arrays) - 1, "is_list": isinstance(values, list)}

    def listed(change: Change) -> list[Any]:
        rows = change.rows.tolist() if len(change.rows) == 1 else packed(pa.array(change.rows, pa.int64()))
        return [change.kind, rows, [[column, packed(values)] for column, values in change.values.items()]]

    news: dict[str, Any] = {"changed": [], "lost": []}
    if after.catalog is not before.catalog:
        news["catalog"] = after.catalog.to_json()
    for table_id, table in after.tables.items():
        if table is not before.tables.get(table_id):
            own = written.get(table_id)
            if own and own.stamps == table.stamps and own.change_bytes <= _MOST_BYTES_OF_A_TABLE:
                news["changed"].append([table_id, list(map(listed, own.changes))])
            else:
                news["lost"].append(table_id)
    stream = pa.BufferOutputStream()
    if arrays:
        write_arrays(stream, arrays)
    return b"\n".join([json.dumps(news).encode(), stream.getvalue()])


def note_in(transaction: Version, content: bytes) -> list[int]:
    """Returns the tables that must be read anew."""
    text, _, stream = content.partition(b"\n")
    news, arrays = json.loads(text), arrays_in(stream) if stream else []

    def unpacked(values: Any) -> Any:
        if isinstance(values, list):
            return values
        return arrays[values["array"]].to_pylist() if values["is_list"] else arrays[values["array"]]

    if "catalog" in news:
        transaction.catalog = Catalog.from_json(news["catalog"])
    for table_id, changes in news.get("changed", ()):
        for kind, rows, values in changes:
            numbers = np.array(rows) if isinstance(rows, list) else numpy_of(unpacked(rows))
            transaction.note(table_id, Change(kind, numbers, {column: unpacked(own) for column, own in values}))
    return list(news.get("lost", ()))
