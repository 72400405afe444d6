"""Constraints and indexes."""

from dataclasses import replace

from gql.commands.context import Context
from gql.errors import ConstraintError, UnknownNameError, blaming, suggestion
from gql.graph import control
from gql.results.result import Result
from gql.storage.elements import ddl
from gql.storage.schema.catalog import Catalog, Rule
from gql.syntax.statements import CreateRule, DropRule, RuleDefinition

# As Neo4j lists them.
_TYPES = {"unique": "UNIQUENESS", "not null": "EXISTENCE", "key": "KEY", "index": "RANGE"}
_ENTITIES = {"vertex": "NODE", "edge": "RELATIONSHIP"}


def create_rule(context: Context, statement: CreateRule) -> Result:
    wanted = _rule(statement.definition, statement.name.text if statement.name else "")
    with context.writing() as writer:
        context.open_if_due(writer)
        rules = writer.catalog.rules
        if not writer.catalog.is_open:
            _require_declared(writer.catalog, statement.definition)
        # Two indexes may differ in a kind that makes no difference here.
        is_second = bool(statement.name) and wanted.demand == "index"
        rival = next(
            (each for each in rules if each.name == wanted.name or (_is_like(each, wanted) and not is_second)), None
        )
        if rival and not statement.if_not_exists:
            what = "has that name" if rival.name == wanted.name else "is the same"
            raise ConstraintError(f"the {_noun(rival)} {rival.name} {what}; IF NOT EXISTS accepts that")
        if not rival:
            name = wanted.name or "_".join((wanted.label, *wanted.properties, wanted.demand.replace(" ", "_")))
            while any(each.name == name for each in rules):
                name += "_"
            ddl.add_rule(writer, replace(wanted, name=name))
    if statement.index_kind in ("FULLTEXT", "VECTOR", "POINT"):
        control.warn(f"gql has no {statement.index_kind} index, so this one only finds equal values")
    return Result()


def drop_rule(context: Context, statement: DropRule) -> Result:
    noun, which = "index" if statement.is_index else "constraint", statement.which
    with context.writing() as writer:
        rules = [each for each in writer.catalog.rules if _noun(each) == noun]
        if isinstance(which, RuleDefinition):
            found, missing = [each for each in rules if _is_like(each, _rule(which, ""))], f"such {noun}"
        else:
            found = [each for each in rules if each.name == which.text]
            missing = f"{noun} {which.text}{suggestion(which.text, [each.name for each in rules])}"
        if not (found or statement.if_exists):
            raise UnknownNameError(f"there is no {missing}", which.offset or None)
        for each in found:
            ddl.drop_rule(writer, each)
    return Result()


def listed(catalog: Catalog, *, indexes: bool) -> Result:
    """A constraint on uniqueness is an index too."""
    rows = [
        (each.name, _TYPES["index" if indexes else each.demand], _ENTITIES[each.kind], [each.label], [*each.properties])
        for each in sorted(catalog.rules, key=lambda each: each.name)
        if each.demand != ("not null" if indexes else "index")
    ]
    return Result(["name", "type", "entityType", "labelsOrTypes", "properties"], list(rows))


def _rule(written: RuleDefinition, name: str) -> Rule:
    return Rule(name, written.demand, written.kind, written.label.text, tuple(each.text for each in written.properties))


def _is_like(one: Rule, other: Rule) -> bool:
    return replace(one, name=other.name) == other


def _noun(rule: Rule) -> str:
    return "index" if rule.demand == "index" else "constraint"


def _require_declared(catalog: Catalog, written: RuleDefinition) -> None:
    with blaming(written.label.offset):
        owners = catalog.labelled(written.label.text, written.kind) or [catalog.find(written.label.text, written.kind)]
    for name in written.properties:
        if not any(name.text in each.by_name for each in owners):
            with blaming(name.offset):
                owners[0].property(name.text)
