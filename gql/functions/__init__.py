"""Every operator, function and aggregate of the language. Importing a module puts its entries in the one table."""

from gql.functions import (
    aggregates,
    arithmetic,
    comparison,
    conversions,
    dates,
    differences,
    entities,
    lists,
    numbers,
    similarity,
    strings,
)

__all__ = [
    "aggregates",
    "arithmetic",
    "comparison",
    "conversions",
    "dates",
    "differences",
    "entities",
    "lists",
    "numbers",
    "similarity",
    "strings",
]
