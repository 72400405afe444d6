"""Takes all elements out of a graph, and puts those of another into it."""

from collections.abc import Iterator, Sequence

from gql.commands.exchange.description import Description
from gql.commands.loading.elements import Request, load_elements
from gql.graph import control
from gql.result import Result
from gql.storage.access import GraphAccess
from gql.storage.catalog import Table
from gql.storage.edge_scan import edge_chunks
from gql.storage.reader import Reader
from gql.values.columns import Column

_ROWS_PER_BATCH = 1 << 18


def elements(reader: Reader, table: Table) -> Iterator[tuple[list[Column], dict[str, Column]]]:
    """In batches: the keys of vertices, or of both ends of edges; and the properties by name."""
    own = table.type
    if table.ends:
        for ends, fetched in edge_chunks(reader, table, (), own.properties, with_rows=False):
            rows = zip(table.ends, (ends >> 32, ends & 0xFFFFFFFF), strict=True)
            keys = [reader.values(end, end.type.key, each) for end, each in rows]
            yield keys, {each.name: fetched.values[each.id] for each in own.properties}
        return
    everything = reader.vertices(table)
    whole = {each.name: reader.values(table, each, everything) for each in own.properties}
    for start in range(0, len(everything), _ROWS_PER_BATCH):
        values = {name: each.slice(start, _ROWS_PER_BATCH) for name, each in whole.items()}
        yield [values[own.key.name]], values


def fill(draft: GraphAccess, description: Description, requests: Sequence[Request]) -> Result:
    """Makes the types that the draft lacks, and loads into them."""
    with draft.writing() as writer:
        for each in description.types:
            if each.name not in writer.catalog.types:
                each.create(writer)
    loaded = 0
    for number, request in enumerate(requests):
        with control.stage(number / len(requests), (number + 1) / len(requests)):
            loaded += load_elements(draft, request)[0]
    return Result(["loaded", "skipped"], [(loaded, 0)])
