"""SHOW and DESCRIBE."""

from typing import Any

from gql.commands import jobs, rules
from gql.commands.context import Context
from gql.errors import blaming
from gql.functions.table import FUNCTIONS
from gql.procedures.binding import FRAGMENT_OPTIONS, RUN_OPTIONS
from gql.procedures.definition import Parameter, Procedure
from gql.procedures.distribution import DISTRIBUTED
from gql.results.result import Result
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import ElementType, Property
from gql.syntax.statements import Describe, Show
from gql.values import convert


def show(context: Context, statement: Show) -> Result:
    session = context.session
    match statement.listing:
        case "jobs":
            return jobs.listed(session.jobs.states())
        case "graphs":
            graphs, in_use = session.graphs.records(), session.access.graph.record.id
            rows: list[Any] = [(each.name, each.partition_num, each.comment, each.id == in_use) for each in graphs]
            return Result(["name", "partition_num", "comment", "in_use"], rows)
        case "procedures":
            rows = [(each.name, each.family, each.signature, each.summary) for each in session.library.all()]
            return Result(["name", "family", "signature", "summary"], rows)
        case "functions":
            functions = sorted({each.name: each for each in FUNCTIONS.values()}.values(), key=lambda each: each.family)
            rows = [(each.name, each.family, each.signature, each.summary, list(each.aliases)) for each in functions]
            return Result(["name", "family", "signature", "summary", "aliases"], rows)
    with session.access.reading() as graph:
        if statement.listing in ("constraints", "indexes"):
            return rules.listed(graph.catalog, indexes=statement.listing == "indexes")
        if statement.listing == "vertices":
            rows = [
                (each.name, each.key.shown_name, *_contents(each, graph)) for each in graph.catalog.of_kind("vertex")
            ]
        else:
            rows = [
                (each.name, graph.catalog.pairs(each), *_contents(each, graph))
                for each in graph.catalog.of_kind("edge")
            ]
    return Result(
        ["name", "key" if statement.listing == "vertices" else "ends", "properties", "count", "comment"], rows
    )


def describe(context: Context, statement: Describe) -> Result:
    with blaming(statement.name.offset):
        if statement.kind == "procedure":
            return _procedure(context.session.library.find(statement.name.text))
        with context.session.access.reading() as graph:
            described = graph.catalog.find(statement.name.text, statement.kind)
    rows = [
        (each.shown_name, each.shown_type, each.id == described.key_id, each.not_null, _default(each), each.comment)
        for each in described.properties
        if each.shown_name
    ]
    return Result(["name", "type", "key", "not_null", "default", "comment"], rows)


def _contents(of_type: ElementType, graph: Reader) -> tuple[list[str], int, str]:
    return list(of_type.columns_of), sum(map(graph.count, graph.catalog.tables_of(of_type))), of_type.comment


def _default(described: Property) -> Any:
    return convert.to_python(described.defaults(1))[0]


def _procedure(described: Procedure) -> Result:
    rows = [("signature", described.name, described.signature)]
    rows += [("alias", alias, "") for alias in described.aliases]
    is_distributed = described.distribution or described.name in DISTRIBUTED
    parameters = (*described.parameters, *RUN_OPTIONS, *(FRAGMENT_OPTIONS if is_distributed else ()))
    rows += [("parameter", each.name, _accepted(each)) for each in parameters]
    rows += [("column", column, "") for column in described.columns]
    rows += [("help", described.name, described.help)]
    return Result(["kind", "name", "description"], list(rows))


def _accepted(parameter: Parameter) -> str:
    parts = [" or ".join(map(repr, parameter.choices)) or parameter.kind.value, str(parameter.range or "")]
    if parameter.default is not None:
        parts.append(f"default {convert.literal(parameter.default)}")
    parts += ["required" if parameter.required else "", "by name only" if parameter.by_name_only else ""]
    return "; ".join(filter(None, parts))
