"""Whatever a release has offered must stay. Run this file to add today's surface to released.txt."""

import enum
import inspect
from pathlib import Path

from gql_shell import cli, serve

import gql
from gql.graph.adjacency import Adjacency
from gql.procedures.registry import built_ins
from gql.server.app import create_app

RELEASED = Path(__file__).with_name("released.txt")


def _callable(name, function):
    """A parameter's line holds its place, if it has one, and its default."""
    yield name
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        position = "" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f"{place} "
        is_plain = isinstance(each.default, int | float | str | None)
        default = "" if each.default is each.empty else f"={each.default!r}" if is_plain else "=…"
        if each.name not in ("self", "graph") and not each.name.startswith("_"):
            yield f"{name}({position}{each.name}{default})"


def _member(name, value):
    if inspect.isfunction(value):
        yield from _callable(name, value)
        return
    yield name
    if isinstance(value, enum.EnumMeta):
        yield from (f"{name}.{each}" for each in value.__members__)
    elif inspect.isclass(value) and value.__module__.startswith("gql"):
        for each, member in {**getattr(value, "__annotations__", {}), **vars(value)}.items():
            if not each.startswith("_"):
                yield from _callable(f"{name}.{each}", member) if inspect.isfunction(member) else [f"{name}.{each}"]


def surface():
    for module in (gql, gql.pie, gql.editing):
        for name in dir(gql) if module is gql else module.__all__:
            yield from _member(f"{module.__name__}.{name}", getattr(module, name))
    yield from _member("Adjacency", Adjacency)
    for name in ("checkpoint", "note"):
        yield from _member(f"gql.control.{name}", getattr(gql.control, name))
    for each in built_ins():
        yield from _callable(f"CALL {each.name}", each.function)
        yield from (f"CALL {alias}" for alias in each.aliases)
        yield from (f"CALL {each.name} YIELD {place} {column}" for place, column in enumerate(each.columns))
    with gql.connect() as session:
        yield from (f"function {row[0]}" for row in session.execute("SHOW FUNCTIONS"))
    for parser in (cli._parser(), serve._parser()):
        yield from (f"{parser.prog} {flag}" for action in parser._actions for flag in action.option_strings)
    for path, methods in create_app(None, token="t", max_body=1, allow_upload=True).openapi()["paths"].items():
        yield from (f"{method.upper()} {path}" for method in methods)


def _released():
    return set(RELEASED.read_text(encoding="utf-8").splitlines())


def test_nothing_that_was_released_is_gone():
    assert sorted(_released() - set(surface())) == []


if __name__ == "__main__":
    RELEASED.write_text("\n".join(sorted(_released() | set(surface()))) + "\n", encoding="utf-8")
