"""Label expressions: which types they allow, and what is left to test for each element."""

from gql.errors import blaming, suggestion
from gql.planner.scope import Planning
from gql.storage.schema.catalog import Catalog, ElementKind, ElementType, Table
from gql.syntax.tree import Call, Constant, Expression, Labels

_OPERATORS = {"all": "AND", "any": "OR", "not": "NOT"}


def check_labels(labels: Labels, kind: ElementKind | None, planning: Planning) -> None:
    """An unknown one is an error, or in an open graph a warning."""
    catalog = planning.catalog
    known = {label for each in catalog.types.values() if kind in (None, each.kind) for label in each.possible_labels}
    for each in labels.walk():
        if isinstance(each, Labels) and each.test == "name" and each.name not in known | planning.written_names:
            if catalog.is_open:
                word = "edge type" if kind == "edge" else "label"
                planning.warnings.append(f"there is no {word} {each.name}{suggestion(each.name, known)}")
            else:
                with blaming(each.offset):
                    catalog.find(each.name, kind)


def tables_for(labels: Labels | None, kind: ElementKind, catalog: Catalog) -> tuple[Table, ...]:
    allowed = (each for each in catalog.of_kind(kind) if labels is None or verdict(labels, each) is not False)
    return tuple(table for each in allowed for table in catalog.tables_of(each))


def verdict(labels: Labels, of_type: ElementType) -> bool | None:
    """For all elements of the type, or None if they differ."""
    if labels.test == "name":
        return of_type.has_label(labels.name)
    if labels.test == "some":
        found = [of_type.has_label(each) for each in of_type.possible_labels]
    else:
        found = [verdict(each, of_type) for each in labels.operands]
    if labels.test == "not":
        return None if found[0] is None else not found[0]
    decisive = labels.test != "all"
    return decisive if decisive in found else None if None in found else not decisive


def as_condition(labels: Labels, subject: Expression) -> Expression:
    if labels.test in _OPERATORS:
        operands = tuple(as_condition(each, subject) for each in labels.operands)
        return Call(_OPERATORS[labels.test], operands, offset=subject.offset)
    return Call("HAS LABEL", (subject, Constant(labels.name)), offset=subject.offset)
