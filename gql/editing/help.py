"""What a procedure or function takes and does."""

import inspect

from gql.commands.context import Context
from gql.commands.listings import describe
from gql.editing.place import Place
from gql.errors import UnknownNameError, suggestion
from gql.functions.table import FUNCTIONS
from gql.procedures.definition import Procedure
from gql.session.runner import runner_of
from gql.session.session import Session
from gql.syntax.statements import Describe
from gql.syntax.tree import Name


def signature(session: Session, text: str, cursor: int) -> str | None:
    """Of the procedure or function whose arguments hold the cursor, or of the procedure whose YIELD does."""
    place = Place(text, cursor)
    for bracket in reversed(place.opened):
        name = place.name(bracket - 1).lower()
        if place.word(bracket - 2) == "CALL":
            return _procedure_signature(session, name)
        if place.word(bracket - 2) == ".":  # as in date.truncate(
            name = f"{place.name(bracket - 3).lower()}.{name}"
        if place.word(bracket) == "(" and name in FUNCTIONS:
            return FUNCTIONS[name].signature
    call = yielding_call(place)
    return None if call is None else _procedure_signature(session, place.name(call + 1))


def help_text(session: Session, name: str) -> str:
    """Of the procedure and the function that have this name."""
    parts = [_procedure_help(session, name)] if find_procedure(session, name) else []
    if function := FUNCTIONS.get(name.lower()):
        parts.append(f"{function.signature}\n\n{inspect.getdoc(function.body) or function.summary}")
    if not parts:
        known = [
            *(each.name for each in runner_of(session).state.library.all()),
            *(each.name for each in FUNCTIONS.values()),
        ]
        hint = suggestion(name, known) or "; SHOW PROCEDURES and SHOW FUNCTIONS list them"
        raise UnknownNameError(f"there is no procedure or function {name}{hint}")
    return "\n\n".join(parts)


def find_procedure(session: Session, name: str) -> Procedure | None:
    """As it is listed, since merely typing a name must not run stored code."""
    runner_of(session).require_open()
    return next(
        (each for each in runner_of(session).state.library.all() if name.lower() in (each.name, *each.aliases)), None
    )


def yielding_call(place: Place) -> int | None:
    """The index of the CALL whose YIELD list the cursor is in, at the start of an item."""
    index = len(place.before) - 1
    while place.word(index) == ",":
        index -= 4 if place.word(index - 2) == "AS" else 2
    if place.word(index) != "YIELD":
        return None
    return next((each for each in range(index, -1, -1) if place.word(each) == "CALL"), None)


def _procedure_signature(session: Session, name: str) -> str | None:
    found = find_procedure(session, name)
    return None if found is None else f"{found.signature} YIELD {', '.join(found.columns)}"


def _procedure_help(session: Session, name: str) -> str:
    rows = describe(Context(runner_of(session).state, {}), Describe("procedure", Name(name))).rows
    parameters = [(each, text) for kind, each, text in rows if kind == "parameter"]
    width = max(len(each) for each, _ in parameters)
    aliases = ", ".join(each for kind, each, _ in rows if kind == "alias")
    parts = [
        _procedure_signature(session, name),
        *(text for kind, _, text in rows if kind == "help"),
        "Parameters:" + "".join(f"\n    {each:<{width}}  {text}" for each, text in parameters),
        aliases and f"Also called: {aliases}",
    ]
    return "\n\n".join(filter(None, parts))
