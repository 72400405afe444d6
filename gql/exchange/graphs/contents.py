"""Puts the elements of another graph into a draft, and says what was made."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gql.errors import counted
from gql.exchange.graphs.description import Description
from gql.exchange.loading.elements import Request, load_elements
from gql.graph import control
from gql.storage.elements import ddl
from gql.storage.elements.writer import Writer
from gql.storage.schema.catalog import Catalog, ElementType
from gql.storage.transactions.access import GraphAccess


@dataclass(frozen=True)
class Contents:
    # What they were read as, such as 'GraphML'.
    title: str
    description: Description
    requests: Sequence[Request]
    passed_over: Collection[str] = ()


class Filled(NamedTuple):
    elements: int
    summary: str


def fill(draft: GraphAccess, contents: Contents) -> Filled:
    """Makes the types that the draft lacks, and loads into them."""
    types, requests, counts = contents.description.types, contents.requests, Counter[str]()
    with draft.writing() as writer:
        known = set(writer.catalog.types)
        is_open = writer.catalog.is_open or (contents.description.is_open and not known)
        _set_open(writer, is_open=is_open)
        for each in types:
            if each.name not in known:
                each.create(writer)
        _set_open(writer, is_open=False)  # or a load would take the names of types for labels
    for number, request in enumerate(requests):
        with control.stage(number / len(requests), (number + 1) / len(requests)):
            counts[request.name] += load_elements(draft, request)[0]
    if (rules := () if known else contents.description.rules) or is_open:
        with draft.writing() as writer:
            _set_open(writer, is_open=is_open)
            for rule in rules:
                ddl.add_rule(writer, rule)
    catalog = draft.version.catalog
    lines = [f"read as {contents.title}"]
    lines += [_about(catalog, catalog.types[each.name], counts[each.name], each.name not in known) for each in types]
    lines += [f"not kept: {', '.join(sorted(contents.passed_over))}"] * bool(contents.passed_over)
    return Filled(counts.total(), "\n".join(lines))


def _set_open(writer: Writer, *, is_open: bool) -> None:
    if writer.catalog.is_open != is_open:
        ddl.extend(writer, replace(writer.catalog, is_open=is_open))


def _about(catalog: Catalog, own: ElementType, count: int, is_new: bool) -> str:
    if own.kind == "vertex":
        parts = [
            f"{counted(count, 'vertex', 'vertices')} added",
            *[f"key: {own.key.name} {own.key.type}"] * own.has_key,
        ]
    else:
        pairs = (" -> ".join(end.type.name for end in table.ends) for table in catalog.tables_of(own))
        parts = [f"{counted(count, 'edge')} added", f"ends: {', '.join(pairs)}"]
    if others := [
        f"{each.shown_name} {each.shown_type}" for each in own.properties if each.shown_name and each.id != own.key_id
    ]:
        parts.append(f"properties: {', '.join(others)}")
    return f"{own.name}{' (new)' * is_new}: {'; '.join(parts)}"
