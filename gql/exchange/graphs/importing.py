"""IMPORT GRAPH."""

import os
from pathlib import Path

from gql.errors import ConstraintError
from gql.exchange.formats.detection import require_file
from gql.exchange.formats.graphml import read_graphml
from gql.exchange.graphs.attributed import DEFAULT_EDGE_TYPE, typed_contents
from gql.exchange.graphs.contents import fill
from gql.exchange.graphs.folders import read_folder
from gql.exchange.loading.endpoints import DEFAULT_VERTEX_TYPE
from gql.graph import control
from gql.storage.graphs.registry import Graphs
from gql.storage.schema.catalog import Catalog
from gql.storage.transactions.access import GraphAccess
from gql.syntax.tree import Name


def import_graph(graphs: Graphs, own: GraphAccess, written: Name, path: Path) -> int:
    """Returns the number of elements. `own` is the session's access, to whichever graph it uses."""
    name = written.text
    taken = ConstraintError(f"there is already a graph {name}, and it is not empty", written.offset)
    if name in graphs and graphs.find(name).committed.catalog.types:
        raise taken
    with control.current().doing(f"importing {path}"):
        if os.path.isdir(path):
            description, requests = read_folder(path)
        else:
            require_file(path)
            attributed = read_graphml(path)
            description, requests = typed_contents(
                attributed, str(path), Catalog(), DEFAULT_VERTEX_TYPE, DEFAULT_EDGE_TYPE
            )
        if name not in graphs:
            with (
                graphs.creating(name, description.partition_num, description.comment) as file,
                own.working_on(file) as draft,
            ):
                return fill(draft, description, requests)
        with own.working_on(graphs.find(name)) as access, access.undisturbed():
            if access.version.catalog.types:
                raise taken
            with access.redrafting() as draft:
                return fill(draft, description, requests)
