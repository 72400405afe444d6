"""The syntax tree of the statements that are not queries."""

from dataclasses import dataclass
from typing import Literal

from gql.syntax.tree import Expression, MapOf, Name, Node, Option, Page, Query

ElementKind = Literal["vertex", "edge"]


@dataclass(frozen=True)
class Explain(Node):
    query: Query
    is_run: bool = False  # PROFILE


@dataclass(frozen=True)
class Transaction(Node):
    action: Literal["begin", "commit", "rollback"]


@dataclass(frozen=True)
class CreateGraph(Node):
    name: Name
    options: tuple[Option, ...]
    if_not_exists: bool


@dataclass(frozen=True)
class UseGraph(Node):
    name: Name


@dataclass(frozen=True)
class Drop(Node):
    kind: Literal["graph", "vertex", "edge", "procedure"]
    name: Name
    if_exists: bool


@dataclass(frozen=True)
class DataType(Node):
    name: str
    length: int | None = None
    item: "DataType | None" = None


@dataclass(frozen=True)
class PropertyDefinition(Node):
    name: str
    type: DataType
    key: bool = False
    not_null: bool = False
    default: Expression | None = None
    comment: str = ""


@dataclass(frozen=True)
class Endpoints(Node):
    source: Name
    target: Name


@dataclass(frozen=True)
class CreateType(Node):
    kind: ElementKind
    name: Name
    properties: tuple[PropertyDefinition, ...]
    endpoints: tuple[Endpoints, ...]
    comment: str
    if_not_exists: bool


@dataclass(frozen=True)
class Rename(Node):
    property: Name | None  # None renames the type itself
    new_name: Name


@dataclass(frozen=True)
class DropProperty(Node):
    name: Name


@dataclass(frozen=True)
class ChangeLabel(Node):
    label: Name
    is_added: bool


@dataclass(frozen=True)
class AlterType(Node):
    kind: ElementKind
    name: Name
    change: PropertyDefinition | Endpoints | DropProperty | Rename | ChangeLabel


@dataclass(frozen=True)
class Show(Node):
    listing: Literal["graphs", "vertices", "edges", "procedures", "functions", "jobs", "constraints", "indexes"]


@dataclass(frozen=True)
class Describe(Node):
    kind: Literal["vertex", "edge", "procedure"] | None
    name: Name


@dataclass(frozen=True)
class CreateProcedure(Node):
    name: Name
    source: Expression


@dataclass(frozen=True)
class JobCommand(Node):
    action: Literal["show", "stop", "drop"]
    job: Expression | None  # None is LAST


@dataclass(frozen=True)
class ShowResults(Node):
    job: Expression | None
    where: Expression | None
    page: Page


@dataclass(frozen=True)
class Load(Node):
    kind: ElementKind
    name: Name
    source: Expression
    options: tuple[Option, ...]
    where: Expression | None


@dataclass(frozen=True)
class Export(Node):
    subject: Query | ShowResults | None  # None is the graph in use
    destination: Expression
    options: tuple[Option, ...]


@dataclass(frozen=True)
class ImportGraph(Node):
    name: Name
    source: Expression
    options: tuple[Option, ...]


@dataclass(frozen=True)
class RuleDefinition(Node):
    """Of a constraint or an index."""

    demand: Literal["unique", "not null", "key", "index"]
    kind: ElementKind
    label: Name
    properties: tuple[Name, ...]


@dataclass(frozen=True)
class CreateRule(Node):
    name: Name | None
    definition: RuleDefinition
    if_not_exists: bool
    # As in FULLTEXT INDEX.
    index_kind: str = ""


@dataclass(frozen=True)
class DropRule(Node):
    is_index: bool
    which: Name | RuleDefinition
    if_exists: bool = False


@dataclass(frozen=True)
class SetParameters(Node):
    values: MapOf
