"""Makes the tree of the statements that are not queries: one method for each rule of the grammar."""

from dataclasses import replace
from typing import Any

from lark import v_args

from gql.errors import ParseError
from gql.syntax import statements
from gql.syntax.expression_builder import integer_value, name, nodes
from gql.syntax.lexer import Token, string_value
from gql.syntax.rule_builder import RuleBuilder
from gql.syntax.statements import DataType, Endpoints, PropertyDefinition
from gql.syntax.tree import Expression, MapOf, Node, Option, Page, Query

_Job = Expression | None
_Options = tuple[Option, ...] | None


@v_args(inline=True)
class StatementBuilder(RuleBuilder):
    def explain(self, query: Query) -> Node:
        return statements.Explain(query)

    def profile(self, query: Query) -> Node:
        return statements.Explain(query, is_run=True)

    def transaction(self, word: Token, *_: Token) -> Node:
        action: Any = "begin" if word.type == "START" else word.type.lower()
        return statements.Transaction(action)

    def if_not_exists(self) -> bool:
        return True

    def if_exists(self) -> bool:
        return True

    def element(self, word: Token) -> str:
        return word.type.lower()

    listing = element

    def option(self, key: Token, value: Expression) -> Option:
        return Option(name(key).text.lower(), value, offset=key.start)

    def options(self, *options: Option) -> tuple[Option, ...]:
        for place, option in enumerate(options):
            if any(option.name == earlier.name for earlier in options[:place]):
                raise ParseError(f"{option.name} is given twice", option.offset)
        return options

    def graph_option(self, *parts: Any) -> Option:
        return self.option(parts[0], parts[-1])

    def create_graph(self, if_not_exists: bool | None, graph: Token, options: _Options, *more: Option) -> Node:
        return statements.CreateGraph(name(graph), self.options(*options or (), *more), bool(if_not_exists))

    def use_graph(self, graph: Token) -> Node:
        return statements.UseGraph(name(graph))

    def drop_type(self, kind: Any, if_exists: bool | None, dropped: Token) -> Node:
        return statements.Drop(kind, name(dropped), bool(if_exists))

    def drop_graph(self, if_exists: bool | None, graph: Token) -> Node:
        return self.drop_type("graph", if_exists, graph)

    def drop_procedure(self, if_exists: bool | None, procedure: Token) -> Node:
        return self.drop_type("procedure", if_exists, procedure)

    def create_type(self, kind: Any, if_not_exists: bool | None, created: Token, *parts: Any) -> Node:
        *members, comment = parts
        properties = tuple(member for member in members if isinstance(member, PropertyDefinition))
        endpoints = tuple(member for member in members if isinstance(member, Endpoints))
        return statements.CreateType(kind, name(created), properties, endpoints, comment or "", bool(if_not_exists))

    def endpoints(self, source: Token, target: Token) -> Endpoints:
        return Endpoints(name(source), name(target), offset=source.start)

    def property_definition(self, defined: Token, data_type: DataType, *options: dict[str, Any]) -> PropertyDefinition:
        chosen = {key: value for option in options for key, value in option.items()}
        return PropertyDefinition(name(defined).text, data_type, offset=defined.start, **chosen)

    def key_definition(self, definition: PropertyDefinition) -> PropertyDefinition:
        return replace(definition, key=True)

    def data_type(self, word: Token) -> DataType:
        return DataType(word.text, offset=word.start)

    def sized_type(self, word: Token, length: Token) -> DataType:
        return DataType(word.text, length=integer_value(length), offset=word.start)

    def list_type(self, word: Token, item: DataType) -> DataType:
        return DataType(word.text, item=item, offset=word.start)

    def key_option(self) -> dict[str, Any]:
        return {"key": True}

    def not_null_option(self) -> dict[str, Any]:
        return {"not_null": True}

    def default_option(self, value: Expression) -> dict[str, Any]:
        return {"default": value}

    def comment_option(self, text: str) -> dict[str, Any]:
        return {"comment": text}

    def comment(self, text: Token) -> str:
        return string_value(text)

    def alter_type(self, kind: Any, altered: Token, change: Any) -> Node:
        return statements.AlterType(kind, name(altered), change)

    def add_property(self, added: Node) -> Node:
        return added

    add_endpoints = add_property

    def add_label(self, label: Token) -> Node:
        return statements.ChangeLabel(name(label), is_added=True, offset=label.start)

    def drop_label(self, label: Token) -> Node:
        return statements.ChangeLabel(name(label), is_added=False, offset=label.start)

    def set_parameters(self, values: MapOf) -> Node:
        return statements.SetParameters(values)

    def set_parameter(self, parameter: Token, value: Expression) -> Node:
        return statements.SetParameters(MapOf((name(parameter),), (value,)))

    def drop_property(self, dropped: Token) -> Node:
        return statements.DropProperty(name(dropped))

    def rename_property(self, old: Token, new: Token) -> Node:
        return statements.Rename(name(old), name(new))

    def rename_type(self, new: Token) -> Node:
        return statements.Rename(None, name(new))

    def show(self, listing: Any) -> Node:
        return statements.Show(listing)

    def describe_type(self, *parts: Any) -> Node:
        (kind,) = nodes(parts) or (None,)
        return statements.Describe(kind, name(parts[-1]))

    def describe_procedure(self, procedure: Token) -> Node:
        return statements.Describe("procedure", name(procedure))

    def create_procedure(self, procedure: Token, source: Expression) -> Node:
        return statements.CreateProcedure(name(procedure), source)

    def last_job(self, _: Token) -> None:
        return None

    def show_job(self, job: _Job) -> Node:
        return statements.JobCommand("show", job)

    def stop_job(self, job: _Job) -> Node:
        return statements.JobCommand("stop", job)

    def drop_job(self, job: _Job) -> Node:
        return statements.JobCommand("drop", job)

    def show_results(self, job: _Job, where: Expression | None, page: Page) -> Node:
        return statements.ShowResults(job, where, page)

    def load(self, kind: Any, loaded: Token, source: Expression, options: _Options, where: Expression | None) -> Node:
        return statements.Load(kind, name(loaded), source, options or (), where)

    def export_query(self, subject: Any, destination: Expression, options: _Options) -> Node:
        return statements.Export(subject, destination, options or ())

    def export_job(self, job: _Job, destination: Expression, options: _Options) -> Node:
        return self.export_query(statements.ShowResults(job, None, Page()), destination, options)

    def export_graph(self, destination: Expression, options: _Options) -> Node:
        return self.export_query(None, destination, options)

    def import_graph(self, graph: Token, source: Expression, options: _Options) -> Node:
        return statements.ImportGraph(name(graph), source, options or ())
