"""Makes the tree of the statements about constraints and indexes: one method for each rule of the grammar."""

from typing import Any

from lark import v_args

from gql.errors import ParseError
from gql.syntax.expression_builder import name, words
from gql.syntax.lexer import Token
from gql.syntax.query_builder import QueryBuilder
from gql.syntax.statements import CreateRule, DropRule, RuleDefinition
from gql.syntax.tree import Name, Node, Path

# Each property with its variable.
_Ruled = tuple[tuple[Name, Name], ...]


@v_args(inline=True)
class RuleBuilder(QueryBuilder):
    def create_rule(self, named: Token | None, if_not_exists: bool | None, definition: RuleDefinition, _: Any) -> Node:
        return CreateRule(name(named) if named else None, definition, bool(if_not_exists))

    def create_index(
        self, kind: str | None, named: Token | None, if_not_exists: bool | None, definition: RuleDefinition, _: Any
    ) -> Node:
        return CreateRule(name(named) if named else None, definition, bool(if_not_exists), kind or "")

    def drop_named_rule(self, kind: str, named: Token, if_exists: bool | None) -> Node:
        return DropRule(kind == "INDEX", name(named), bool(if_exists))

    def drop_rule(self, definition: RuleDefinition) -> Node:
        return DropRule(definition.demand == "index", definition)

    def rule_kind(self, word: Token) -> str:
        return word.type

    index_kind = rule_kind

    def constraint(self, subject: Path, ruled: _Ruled, demand: Any) -> RuleDefinition:
        element = subject.edges[0] if subject.edges else subject.vertices[0]
        labels = element.labels.plain_names if element.labels else None
        if demand == "index" and element.labels and element.labels.test == "any":  # as a full-text one may be
            labels = element.labels.operands[:1]
        if len(subject.edges) > 1 or not element.variable or not labels or labels[1:] or element.properties:
            raise ParseError(
                "expected one variable with one label, as in (n:Person) or ()-[e:KNOWS]-()", subject.offset
            )
        for variable, _ in ruled:
            if variable != element.variable:
                raise ParseError(f"there is no variable {variable.text} here", variable.offset)
        label, kind = Name(labels[0].name, offset=labels[0].offset), "edge" if subject.edges else "vertex"
        return RuleDefinition(demand, kind, label, tuple(each for _, each in ruled))  # type: ignore[arg-type]

    def existence(self, subject: Path, ruled: _Ruled) -> RuleDefinition:
        return self.constraint(subject, ruled, "not null")

    def demand(self, *tokens: Token) -> str:
        return words(tokens)[-1].lower().replace("null", "not null")

    def index(self, subject: Path, ruled: _Ruled) -> RuleDefinition:
        return self.constraint(subject, ruled, "index")

    def older_index(self, label: Token, *properties: Token) -> RuleDefinition:
        return RuleDefinition("index", "vertex", name(label), tuple(map(name, properties)))

    def ruled_list(self, *parts: _Ruled) -> _Ruled:
        return tuple(each for part in parts for each in part)

    def ruled_property(self, variable: Token, key: Token) -> _Ruled:
        return ((name(variable), name(key)),)
