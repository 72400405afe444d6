"""What a result says about its subgraph, told from its columns and, where they cannot tell, the procedure's name."""

import re
import sys
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa

from gql.values.columns import whole

Kind = Literal[
    # One row for a vertex.
    "scores", "distances", "order", "groups", "members", "vectors",
    # One row for several vertices.
    "pairs", "triangles", "paths", "sets",
    # Nothing about single vertices.
    "table",
]  # fmt: skip

_UNREACHABLE = (2**63 - 1, sys.float_info.max)
_GROUPING = re.compile(
    r"(^|_)(wcc|scc|lpa|cdlp|girvan_newman|k_means|colou?r(ing)?|communit(y|ies)|components?|labels?|cluster|group|partition)(_|$)"
)
_MEASURING = re.compile(r"(^|_)(bfs|k?sssp|mssp|bellman_ford|shortest_paths?|dist|distances?|hops|depth|arrival)(_|$)")
_COUNTING = re.compile(r"(^|_)(count|size|score)s?$")
# The value that these give a vertex which has no place in the order.
_UNPLACED = {"dfs": -1, "topological_sort": -1, "voterank": 0}
_FLAGGING = ("k_core", "k_shell")
_LIGHTEST_FIRST = ("sssp_all_pairs_length", "minimum_spanning_forest", "steiner_tree")
_PAIRING = ("bfs_generic", "multi_source_khop")


@dataclass(frozen=True)
class ResultKind:
    kind: Kind
    # The columns that name vertices, and the one that says something about them.
    vertices: list[str] = field(default_factory=list)
    value: str | None = None
    smallest_first: bool = False
    # The value that stands for none.
    blank: int | None = None

    @property
    def is_per_vertex(self) -> bool:
        return self.vertices == ["id"]

    def numbers(self, table: pa.Table) -> np.ndarray:
        """The values as floats, and NaN where a row has none, as for an unreachable vertex."""
        assert self.value
        values = whole(table[self.value]).to_numpy(zero_copy_only=False).astype(np.float64, copy=False)
        # Both marks for "unreachable" are at least 2^63 as floats.
        usable = values < 2.0**63 if self.smallest_first else values < sys.float_info.max
        usable &= values > -np.inf
        if self.blank is not None:
            usable &= values != self.blank
        return values if usable.all() else np.where(usable, values, np.nan)


def kind_of_result(procedure: str, table: pa.Table) -> ResultKind:
    types = dict(zip(table.column_names, table.schema.types, strict=True))
    names = [name for name, each in types.items() if _is_text(each)]
    lists = [name for name, each in types.items() if _is_list(each) and _is_text(each.value_type)]
    numeric = [name for name, each in types.items() if _is_number(each)]
    if procedure in _PAIRING and "result" in names:
        return ResultKind("pairs", ["id", "result"])
    if "id" in names:
        return _per_vertex(procedure, table)
    if {"source", "target"} <= {*names} and procedure != "summarization":
        value = "result" if "result" in numeric else next(iter(numeric), None)
        lightest = procedure in _LIGHTEST_FIRST or (procedure == "knn" and _rises(table))
        return ResultKind("pairs", ["source", "target"], value, lightest, 0 if procedure == "max_flow" else None)
    if {"a", "b", "c"} <= {*names}:
        return ResultKind("triangles", ["a", "b", "c"])
    if "path" in lists:
        return ResultKind("paths", ["path"])
    return ResultKind("sets", lists[:1]) if lists else ResultKind("table")


def main_column(table: pa.Table) -> str | None:
    """Of a result with a row for a vertex."""
    others = [name for name in table.column_names if name != "id"]
    return "result" if "result" in others else others[-1] if others else None


def _per_vertex(procedure: str, table: pa.Table) -> ResultKind:
    if (value := main_column(table)) is None:
        return ResultKind("members", ["id"])
    of_type, hint = table[value].type, f"{procedure}_{value}".lower()
    is_integer = pa.types.is_integer(of_type)
    if pa.types.is_boolean(of_type) or procedure in _FLAGGING:
        return ResultKind("members", ["id"], value, blank=0)
    if not _is_number(of_type):
        is_vector = _is_list(of_type) and pa.types.is_floating(of_type.value_type)
        return ResultKind("vectors" if is_vector else "groups", ["id"], value)
    if is_integer and procedure in _UNPLACED:
        return ResultKind("order", ["id"], value, smallest_first=True, blank=_UNPLACED[procedure])
    labels_any_value = procedure.endswith(("connected_components", "label_propagation", "community_detection"))
    if labels_any_value or (is_integer and _GROUPING.search(hint) and not _COUNTING.search(value)):
        return ResultKind("groups", ["id"], value)
    greatest = whole(table[value]).drop_null().to_numpy().max(initial=0).item()
    if _MEASURING.search(hint) or greatest in _UNREACHABLE:
        return ResultKind("distances", ["id"], value, smallest_first=True)
    return ResultKind("scores", ["id"], value)


def _rises(table: pa.Table) -> bool:
    """Whether neighbours are scored by distance: each source has its best first, and no cosine is over 1."""
    first = table.slice(0, 4096)
    sources, values = np.asarray(whole(first["source"]).dictionary_encode().indices), first["result"].to_numpy()
    return bool((values > 1).any() or (np.diff(values)[sources[1:] == sources[:-1]] > 0).any())


def _is_text(of_type: pa.DataType) -> bool:
    plain = of_type.value_type if pa.types.is_dictionary(of_type) else of_type
    return bool(pa.types.is_string(plain) or pa.types.is_large_string(plain))


def _is_number(of_type: pa.DataType) -> bool:
    return bool(pa.types.is_integer(of_type) or pa.types.is_floating(of_type))


def _is_list(of_type: pa.DataType) -> bool:
    return isinstance(of_type, pa.ListType | pa.LargeListType | pa.FixedSizeListType)
