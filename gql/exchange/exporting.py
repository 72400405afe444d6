"""EXPORT of rows, or of a whole graph."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from gql.errors import ArgumentError, FileError
from gql.exchange.formats.graphml import write_graphml
from gql.exchange.formats.writing import Format, WriteOptions, write_table
from gql.exchange.graphs.attributed import named_elements
from gql.exchange.graphs.description import ATTRIBUTE, Description
from gql.exchange.graphs.folders import write_folder
from gql.exchange.options import Evaluate, option_values
from gql.graph import control
from gql.storage.disk.durability import written_whole
from gql.storage.transactions.access import GraphAccess
from gql.syntax.tree import Option
from gql.values import kinds
from gql.values.columns import Column


def require_destination(path: Path, database: Path) -> None:
    with _writing(path):
        if not path.parent.is_dir():
            raise FileError(f"cannot write {path}: there is no folder {path.parent}")
        if path.resolve().is_relative_to(database.resolve()):
            raise FileError(f"cannot write {path}: it lies within the database")


def write_options(evaluate: Evaluate, options: Sequence[Option], path: Path) -> WriteOptions:
    values = option_values(evaluate, options, Format.of(path).options, f"EXPORT to {path.name}")
    for option in options:
        if option.name in ("null", "sheet") and not isinstance(values[option.name], str):
            raise ArgumentError(f"{option.name} must be a string", option.value.offset)
    return WriteOptions(**values)


def export_rows(path: Path, names: list[str], arrays: Sequence[Column], options: WriteOptions) -> None:
    with _writing(path), written_whole(path) as partial:
        write_table(partial, Format.of(path), names, arrays, options)


def export_graph(access: GraphAccess, path: Path) -> int:
    """Returns the number of elements."""
    with _writing(path), access.reading() as reader:
        catalog = reader.catalog
        description = Description.of(catalog, access.graph.record)
        if path.suffix.lower() == ".graphml":
            keys = [(owner, description.type_attribute, kinds.STRING) for owner in ("node", "edge")]
            keys += [
                ("edge" if own.kind == "edge" else "node", each.name, each.type.arrow)
                for own in description.types
                for each in own.properties
            ]
            with written_whole(path) as partial:
                write_graphml(partial, {ATTRIBUTE: description.to_json()}, keys, named_elements(reader, description))
        else:
            write_folder(path.resolve(), reader, description)
            if ".graphml" in map(str.lower, path.suffixes):
                control.warn(f"{path} is a folder of tables; for GraphML, the name must end in .graphml")
        return sum(map(reader.count, catalog.tables.values()))


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        with control.current().doing(f"writing {path}"):
            yield
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or 'the system refused'}") from error
