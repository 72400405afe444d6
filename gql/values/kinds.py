"""Which Arrow type stands for each kind of value.

A column whose values differ in kind is *mixed*: a struct with one field per kind, of which each row fills one.
"""

from collections.abc import Iterable, Mapping
from functools import reduce

import pyarrow as pa

NULL = pa.null()
BOOLEAN = pa.bool_()
INTEGER = pa.int64()
FLOAT = pa.float64()
STRING = pa.large_string()
DATE = pa.date32()
DATETIME = pa.timestamp("us")
DURATION = pa.duration("us")
TIME = pa.time64("us")
# A duration that has months, which have no fixed length. The first field counts them.
PERIOD = pa.struct([("period", INTEGER), ("microseconds", INTEGER)])
# An exact duration that remembers when it began, so that it can be counted in calendar months too. It compares,
# groups and is stored by its length alone.
ELAPSED = pa.struct([("elapsed", DATETIME), ("exact length", DURATION)])
# A reference into storage. No number of the language is unsigned, so the type alone marks a vertex.
VERTEX = pa.uint64()
EDGE = pa.struct([("edge", pa.uint64()), ("source", VERTEX), ("target", VERTEX)])
PATH = pa.struct([("path", pa.large_list(VERTEX)), ("edges", pa.large_list(EDGE))])

_KINDS = {NULL: "null", BOOLEAN: "boolean", INTEGER: "integer", FLOAT: "float", STRING: "string", DATE: "date"}
_KINDS |= {DATETIME: "datetime", DURATION: "duration", TIME: "time", VERTEX: "vertex"}
_KIND_BY_ID = {data_type.id: name for data_type, name in _KINDS.items()}

NUMBERS = ("integer", "float")
MOMENTS = ("date", "datetime")
ENTITIES = ("vertex", "edge")


def kind(data_type: pa.DataType) -> str:
    if found := _KIND_BY_ID.get(data_type.id):
        return found
    if pa.types.is_large_list(data_type):
        return "list"
    if pa.types.is_dictionary(data_type):
        return kind(data_type.value_type)
    first: str = data_type.field(0).name
    return "mixed" if first.startswith("?") else first


def described(*kinds: str) -> str:
    """For a message: 'an integer or a float'."""
    kinds = tuple(dict.fromkeys("duration" if name == "elapsed" else name for name in kinds))
    kinds = tuple(name for name in kinds if name != "period" or "duration" not in kinds)
    kinds = tuple("duration in months" if name == "period" else name for name in kinds)
    names = [name if name == "null" else f"{'an' if name[0] in 'aeiou' else 'a'} {name}" for name in kinds]
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def map_type(entries: Mapping[str, pa.DataType]) -> pa.DataType:
    """Each value sits in a box, which is null in the rows that lack the key."""
    return pa.struct([("map", NULL), *((f":{key}", pa.struct([("value", each)])) for key, each in entries.items())])


def map_entries(data_type: pa.DataType) -> dict[str, pa.DataType]:
    return {field.name[1:]: field.type.field(0).type for field in list(data_type)[1:]}


def variants(data_type: pa.DataType) -> dict[str, pa.DataType]:
    """Kind → type, for each kind that a column of this type can hold."""
    if (own := kind(data_type)) == "mixed":
        return {field.name[1:]: field.type for field in data_type}
    return {} if own == "null" else {own: data_type}


def common_type(types: Iterable[pa.DataType]) -> pa.DataType:
    """The narrowest type that holds the values of all these unchanged."""
    return reduce(_common, types, NULL)


def holds_entities(data_type: pa.DataType) -> bool:
    if found := _KIND_BY_ID.get(data_type.id):
        return found == "vertex"
    if pa.types.is_dictionary(data_type):
        return holds_entities(data_type.value_type)
    return any(holds_entities(data_type.field(i).type) for i in range(data_type.num_fields))


def holds_periods(data_type: pa.DataType) -> bool:
    return holds(data_type, PERIOD)


def holds(data_type: pa.DataType, wanted: pa.StructType) -> bool:
    """Whether the type is the wanted one, or has it inside at any depth."""
    if pa.types.is_dictionary(data_type):
        return holds(data_type.value_type, wanted)
    inner = (data_type.field(i).type for i in range(data_type.num_fields))
    return bool(data_type.num_fields) and (data_type == wanted or any(holds(each, wanted) for each in inner))


def depth(data_type: pa.DataType) -> int:
    """How many lists and maps stand inside each other."""
    if (own := kind(data_type)) == "list":
        return 1 + depth(data_type.value_type)
    if own == "map":
        return 1 + max(map(depth, map_entries(data_type).values()), default=0)
    return max(map(depth, variants(data_type).values())) if own == "mixed" else 0


def _common(left: pa.DataType, right: pa.DataType) -> pa.DataType:
    if left == right or right == NULL:
        return left
    if left == NULL:
        return right
    if kind(left) == kind(right) == "list":
        return pa.large_list(_common(left.value_type, right.value_type))
    if kind(left) == kind(right) == "map":
        return map_type(_merged(map_entries(left), map_entries(right)))
    return pa.struct([(f"?{name}", each) for name, each in sorted(_merged(variants(left), variants(right)).items())])


def _merged(left: dict[str, pa.DataType], right: dict[str, pa.DataType]) -> dict[str, pa.DataType]:
    return {name: _common(left.get(name, NULL), right.get(name, NULL)) for name in left | right}
