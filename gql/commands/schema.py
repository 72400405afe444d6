"""CREATE, ALTER and DROP of vertex and edge types."""

import json

from gql.commands.context import Context
from gql.errors import ConstraintError, ParseError, UnsupportedError, blaming
from gql.planner.expressions import checked
from gql.results.result import Result
from gql.storage.elements import ddl
from gql.storage.schema.catalog import Catalog, ElementKind, ElementType, Property
from gql.storage.schema.data_types import DataType
from gql.syntax import statements
from gql.syntax.statements import AlterType, CreateType, Drop, Endpoints, PropertyDefinition
from gql.syntax.tree import Name
from gql.values import convert


def create_type(context: Context, statement: CreateType) -> Result:
    name, keys = statement.name, [each for each in statement.properties if each.key]
    if statement.kind == "vertex" and statement.endpoints:
        raise ParseError("only an edge type has FROM and TO", statement.endpoints[0].offset)
    if statement.kind == "vertex" and len(keys) != 1:
        raise ParseError("a vertex type needs exactly one PRIMARY KEY", keys[1].offset if keys else name.offset)
    if statement.kind == "edge" and keys:
        raise ParseError("an edge type has no PRIMARY KEY", keys[0].offset)
    if statement.kind == "edge" and not statement.endpoints:
        raise ParseError("an edge type needs its ends, as in FROM person TO post", name.offset)
    properties = [_property(context, name.text, each) for each in statement.properties]
    with context.writing() as writer, blaming(name.offset):
        existing = writer.catalog.types.get(name.text)
        if not (statement.if_not_exists and existing and existing.kind == statement.kind):
            ddl.create_type(
                writer,
                statement.kind,
                name.text,
                properties,
                key=keys[0].name if keys else None,
                endpoints=[_ends(writer.catalog, each) for each in statement.endpoints],
                comment=statement.comment,
            )
    return Result()


def drop_type(context: Context, statement: Drop) -> Result:
    kind: ElementKind = "vertex" if statement.kind == "vertex" else "edge"
    with context.writing() as writer:
        if statement.name.text in writer.catalog.types or not statement.if_exists:
            ddl.drop_type(writer, _find(writer.catalog, statement.name, kind))
    return Result()


def alter_type(context: Context, statement: AlterType) -> Result:
    with context.writing() as writer, blaming(statement.change.offset or statement.name.offset):
        owner = _find(writer.catalog, statement.name, statement.kind)
        match statement.change:
            case statements.DropProperty() | statements.Rename() | statements.ChangeLabel() if writer.catalog.is_open:
                raise UnsupportedError("in an open graph, SET and REMOVE change labels and properties")
            case statements.ChangeLabel(label, is_added):
                ddl.set_labels(writer, owner, _labels(writer.catalog, owner, label.text, is_added=is_added))
            case PropertyDefinition(key=True):
                raise ConstraintError("a key cannot be added to a type")
            case PropertyDefinition() as added:
                ddl.add_property(writer, owner, _property(context, owner.name, added))
            case Endpoints() if owner.kind == "vertex":
                raise ParseError("only an edge type has FROM and TO")
            case Endpoints() as added:
                ddl.add_endpoints(writer, owner, *_ends(writer.catalog, added))
            case statements.DropProperty(name):
                with blaming(name.offset):
                    ddl.drop_property(writer, owner, owner.property(name.text))
            case statements.Rename(None, new):
                ddl.rename_type(writer, owner, new.text)
            case statements.Rename(Name() as old, new):
                with blaming(old.offset):
                    ddl.rename_property(writer, owner, owner.property(old.text), new.text)
    return Result()


def _labels(catalog: Catalog, owner: ElementType, label: str, *, is_added: bool) -> tuple[str, ...]:
    if owner.kind == "edge":
        raise UnsupportedError("an edge has one type, and no further labels")
    if label in catalog.types:
        raise ConstraintError(
            f"{label} is the name of a type, so it cannot be {'added' if is_added else 'dropped'} as a label"
        )
    if (label in owner.labels) == is_added:
        raise ConstraintError(f"{owner.name} has {'the' if is_added else 'no'} label {label}{' already' * is_added}")
    return (*owner.labels, label) if is_added else tuple(each for each in owner.labels if each != label)


def _find(catalog: Catalog, name: Name, kind: ElementKind) -> ElementType:
    with blaming(name.offset):
        return catalog.find(name.text, kind)


def _ends(catalog: Catalog, written: Endpoints) -> tuple[ElementType, ElementType]:
    return _find(catalog, written.source, "vertex"), _find(catalog, written.target, "vertex")


def _data_type(written: statements.DataType) -> DataType:
    with blaming(written.offset):
        return DataType.written(written.name, written.length, _data_type(written.item) if written.item else None)


def _property(context: Context, owner: str, written: PropertyDefinition) -> Property:
    data_type, default = _data_type(written.type), None
    if written.default is not None:
        with blaming(written.default.offset):
            scope = context.detached_scope()
            checked(written.default, scope)
            if scope.planning.effects:
                raise UnsupportedError("a DEFAULT must be the same each time; give this value in the INSERT")
            value = convert.from_python([context.value(written.default)])
            (fitted,) = convert.to_python(Property(0, written.name, data_type).conform(value, owner))
            default = json.loads(json.dumps(fitted, default=lambda moment: moment.isoformat()))
    return Property(0, written.name, data_type, written.not_null, default, written.comment)
