"""IMPORT GRAPH."""

from collections.abc import Sequence
from pathlib import Path

from gql.errors import ConstraintError, blaming
from gql.exchange.formats.graphs.names import FOLDER, TITLES, format_named
from gql.exchange.graphs.contents import Filled, fill
from gql.exchange.graphs.reading import read_contents
from gql.exchange.options import Evaluate, option_values
from gql.graph import control
from gql.storage.graphs.registry import Graphs
from gql.storage.transactions.access import GraphAccess
from gql.syntax.tree import Name, Option

_READING_SHARE = 0.4


def import_options(evaluate: Evaluate, options: Sequence[Option]) -> dict[str, str]:
    values = option_values(evaluate, options, ("format", "encoding"), "IMPORT GRAPH")
    for option in options:
        if option.name == "format":
            with blaming(option.value.offset):
                values["format"] = format_named(values["format"], (*TITLES, FOLDER))
    return values


def import_graph(
    graphs: Graphs, own: GraphAccess, written: Name, paths: Sequence[Path], options: dict[str, str]
) -> Filled:
    """`own` is the session's access, to whichever graph it uses."""
    name = written.text
    taken = ConstraintError(f"there is already a graph {name}, and it is not empty", written.offset)
    if name in graphs and graphs.find(name).committed.catalog.types:
        raise taken
    with control.current().doing(f"importing {paths[0]}"):
        with control.stage(0, _READING_SHARE):
            contents = read_contents(paths, options.get("format"), options.get("encoding"))

        def filled(draft: GraphAccess) -> Filled:
            with control.stage(_READING_SHARE, 1):
                return fill(draft, contents)

        if name not in graphs:
            with (
                graphs.creating(name, contents.description.partition_num, contents.description.comment) as file,
                own.working_on(file) as draft,
            ):
                return filled(draft)
        with own.working_on(graphs.find(name)) as access, access.undisturbed():
            if access.version.catalog.types:
                raise taken
            with access.redrafting() as draft:
                return filled(draft)
