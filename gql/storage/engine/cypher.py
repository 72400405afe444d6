"""Pieces of the queries that the engine is given. It only scans whole tables, and writes by key or by row."""

from gql.storage.schema.catalog import Table

ROW = "offset(id(x))"
# Until they are committed, the engine numbers a table's new edges from here.
UNCOMMITTED = 1 << 62


def match_all(table: Table) -> str:
    """Binds each element as `x`, and an edge's ends as `a` and `b`."""
    if table.ends:
        return f"MATCH (a:{table.source.name})-[x:{table.name}]->(b:{table.target.name})"
    return f"MATCH (x:{table.name})"


def keyed(variable: str, table: Table, key: str) -> str:
    return f"({variable}:{table.name} {{{table.type.key.column}: {key}}})"
