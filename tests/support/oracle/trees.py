"""Walks over the tree of a statement, whatever its classes are."""

from dataclasses import fields, is_dataclass

from support.oracle.expressions import Parameter


def children(node):
    if isinstance(node, tuple):
        return list(node)
    return [getattr(node, each.name) for each in fields(node)] if is_dataclass(node) else []


def descendants(node):
    yield node
    for child in children(node):
        yield from descendants(child)


def parameters(statement):
    return {node.name: node.argument for node in descendants(statement) if isinstance(node, Parameter)}
