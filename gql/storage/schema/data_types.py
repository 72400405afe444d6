"""The types that a property can have, and which values fit them. Nothing is rounded or cut to fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError, UnknownNameError, suggestion
from gql.values import columns, kinds, ordering, times
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind

# Name → (type in queries, type in the engine). FLOAT is as wide as DOUBLE, or 0.1 would not fit it.
_SCALARS = {
    "BOOL": (kinds.BOOLEAN, "BOOL"),
    **dict.fromkeys(("BYTE", "INT32", "INT64"), (kinds.INTEGER, "INT64")),
    **dict.fromkeys(("FLOAT", "DOUBLE"), (kinds.FLOAT, "DOUBLE")),
    **dict.fromkeys(("STRING", "UUID"), (kinds.STRING, "STRING")),
    "DATE": (kinds.DATE, "DATE"),
    "DATETIME": (kinds.DATETIME, "TIMESTAMP"),
}
_ALIASES = {"BOOLEAN": "BOOL", "INT": "INT64", "INTEGER": "INT64", "BIGINT": "INT64", "TIMESTAMP": "DATETIME"}
_WIDEST = ("BOOL", "INT64", "DOUBLE", "DATE", "DATETIME")
_BITS = {"BYTE": 8, "INT32": 32, "INT64": 64}
_UUID = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$"
_DEEPEST_LIST = 8

TYPE_NAMES = (*_SCALARS, *_ALIASES, "LIST")


@dataclass(frozen=True)
class DataType:
    name: str
    length: int | None = None  # of a STRING, in characters
    item: "DataType | None" = None  # of a LIST

    @classmethod
    def written(cls, name: str, length: int | None = None, item: "DataType | None" = None) -> "DataType":
        own = _ALIASES.get(name.upper(), name.upper())
        if own not in TYPE_NAMES:
            hint = suggestion(name, TYPE_NAMES) or f"; the types are {', '.join(_SCALARS)} and LIST<…>"
            raise UnknownNameError(f"there is no data type {name}{hint}")
        if (own == "LIST") != (item is not None):
            raise DataTypeError("a list is written with the type of its items, as in LIST<STRING>")
        if length is not None and (own != "STRING" or not 0 < length < 2**63):
            raise DataTypeError("only STRING takes a length, of at least 1")
        if str(item).count("<") >= _DEEPEST_LIST:
            raise DataTypeError(f"lists in a property may be nested at most {_DEEPEST_LIST} deep")
        return cls(own, length, item)

    @classmethod
    def holding(cls, arrow: pa.DataType) -> "DataType":
        """The widest type for such values, or STRING where there is none."""
        if kind(arrow) == "list":
            return cls.written("LIST", item=cls.holding(arrow.value_type))
        return cls(next((name for name in _WIDEST if _SCALARS[name][0] == arrow), "STRING"))

    def __str__(self) -> str:
        return f"LIST<{self.item}>" if self.item else f"{self.name}({self.length})" if self.length else self.name

    @cached_property
    def arrow(self) -> pa.DataType:
        return pa.large_list(self.item.arrow) if self.item else _SCALARS[self.name][0]

    @property
    def in_engine(self) -> str:
        return f"{self.item.in_engine}[]" if self.item else _SCALARS[self.name][1]

    def plainly_holds(self, value: Any) -> bool:
        """A quick yes for the commonest single values. After a no, `fit` decides."""
        if type(value) is str:
            return self.name == "STRING" and (self.length is None or len(value) <= self.length)
        if type(value) is int:
            return self.name == "INT64" or (self.name in ("DOUBLE", "FLOAT") and abs(value) <= 2**53)
        return self.name in ("DOUBLE", "FLOAT") if type(value) is float else type(value) is bool and self.name == "BOOL"

    def holds_all(self, values: Column) -> bool:
        """A quick yes for a column that has this type and cannot be out of its range."""
        return (
            self.name in ("INT64", "DOUBLE", "FLOAT", "BOOL", "STRING")
            and not self.length
            and values.type == self.arrow
        )

    def fit(self, column: Column) -> tuple[Column, np.ndarray]:
        """The values in this type, and which rows do not fit it."""
        misfits = np.zeros(len(column), bool)
        parts = []
        for rows, values in columns.by_kind(columns.unshared(column)):
            fitted, misfits[rows] = self._fit(values)
            parts.append((rows, fitted))
        return columns.widened(columns.scattered(len(column), parts), self.arrow), misfits

    def _fit(self, values: Column) -> tuple[Column, np.ndarray | bool]:
        own, wanted = kind(values.type), kind(self.arrow)
        if self.item and own == "list":
            items, lengths = columns.list_parts(values)
            fitted, misfits = self.item.fit(items)
            return columns.list_of(fitted, lengths), np.isin(
                np.arange(len(values)), columns.owners_of(lengths)[misfits]
            )
        if wanted == "integer" and own in kinds.NUMBERS:
            numbers, bound = numpy_of(values), 2 ** (_BITS[self.name] - 1)
            fits = (numbers >= -bound) & (numbers < bound) & (own == "integer" or numbers == np.trunc(numbers))
            return pa.array(np.where(fits, numbers, 0).astype(np.int64)), ~fits
        if wanted == "float" and own == "integer":
            nearest, rest = ordering.number_parts(values)
            return pa.array(nearest), rest != 0
        if wanted in ("date", "datetime") and own in ("date", "datetime", "string"):
            moments = times.parse_datetimes(values) if own == "string" else times.in_range(values).cast(kinds.DATETIME)
            fitted = times.date_part(moments) if wanted == "date" else moments
            return fitted, numpy_of(pc.not_equal(fitted.cast(kinds.DATETIME), moments))
        if own != wanted:
            return pa.nulls(len(values), self.arrow), True
        if self.name == "UUID":
            lower = pc.ascii_lower(values)
            return lower, ~numpy_of(pc.match_substring_regex(lower, _UUID))
        return values, self.length is not None and numpy_of(pc.utf8_length(values)) > self.length
