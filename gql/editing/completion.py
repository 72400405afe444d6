"""What can be written at the cursor. The grammar gives the keywords, and the tokens nearby say which names fit."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gql.editing import grammar
from gql.editing.help import find_procedure, yielding_call
from gql.editing.place import Place, Variable
from gql.errors import Error
from gql.functions.table import FUNCTIONS
from gql.procedures.binding import RUN_OPTIONS
from gql.session.runner import runner_of
from gql.session.session import Session
from gql.storage.schema.catalog import ElementType
from gql.storage.schema.data_types import TYPE_NAMES
from gql.syntax.lexer import quoted
from gql.values.convert import literal

# The text to insert, and a few words on what it is.
_Offers = Iterable[tuple[str, str]]

_MOST_JOBS = 20
_VERTEX_COLUMNS = ("source", "target")


@dataclass(frozen=True)
class Suggestion:
    """`text` replaces what lies between `start` and the cursor."""

    text: str
    start: int
    detail: str


def suggestions(session: Session, text: str, cursor: int) -> list[Suggestion]:
    """Those that begin as the word at the cursor does, in any case; the most specific first."""
    place = Place(text, cursor)
    current, offers = place.current, dict[str, str]()
    if current.kind in ("STRING", "UNCLOSED") and current.text[0] in "'\"" and _takes_file(place):
        return _files(current.text[1:], current.text[0], cursor)
    if current.kind == "COMMENT":
        return []
    with suppress(Error):  # such as a graph that another session has dropped
        for offered, detail in _Offerer(session, place).offers():
            offers.setdefault(offered, detail)
    typed = current.text.lstrip("`").casefold()
    return [
        Suggestion(offered, current.start, detail)
        for offered, detail in offers.items()
        if offered.lstrip("`").casefold().startswith(typed)
    ]


def _takes_file(place: Place) -> bool:
    return place.last in ("FROM", "TO") and not place.opened


def _files(typed: str, quote: str, cursor: int) -> list[Suggestion]:
    folder, _, stem = typed.rpartition("/")
    try:
        entries = sorted(Path(os.path.expanduser(f"{folder}/" if "/" in typed else ".")).iterdir())
    except (OSError, ValueError):
        return []
    return [
        Suggestion(
            entry.name.replace("\\", "\\\\").replace(quote, f"\\{quote}") + ("/" if os.path.isdir(entry) else ""),
            cursor - len(stem),
            "folder" if os.path.isdir(entry) else "file",
        )
        for entry in entries
        if entry.name.startswith(stem) and (stem or not entry.name.startswith("."))
    ]


def _functions(prefix: str = "") -> _Offers:
    """The rest of each name that starts with the prefix, such as `date.`."""
    functions = sorted(FUNCTIONS.values(), key=lambda each: each.name.lower())
    return [(f"{each.name.removeprefix(prefix)}(", each.summary) for each in functions if each.name.startswith(prefix)]


class _Offerer:
    def __init__(self, session: Session, place: Place) -> None:
        self._session, self._state, self._place = session, runner_of(session).state, place

    def offers(self) -> Iterator[tuple[str, str]]:
        place = self._place
        if (only := self._after_sign()) is not None:
            yield from only
            return
        yield from self._of_statement()
        yield from self._of_call()
        is_expression = place.accepts("DECIMAL")
        if is_expression or (place.last in ("(", "[") and place.element_kind(len(place.before) - 1)):
            for name, variable in place.variables().items():
                yield quoted(name), "|".join(variable.types) or variable.kind or "variable"
        yield from ((word, "keyword") for word, terminal in grammar.keywords().items() if place.accepts(terminal))
        if place.accepts("SUBQUERY"):
            yield "EXISTS", "keyword"
        if is_expression:
            yield from _functions()

    def _after_sign(self) -> _Offers | None:
        """Where only a property, a type or the rest of a function's name can stand."""
        place, end = self._place, len(self._place.before)
        outer, inner = [-1, -1, *place.opened][-2:]
        if place.last == ".":
            in_projection = place.word(end - 2) in ("{", ",")  # as in n {.name}
            owner = place.name(inner - 1 if in_projection else end - 2)
            variable = place.variables(whole_statement=True).get(owner)
            return _functions(f"{owner.lower()}.") if variable is None else self._properties(variable)
        if place.word(inner) == "{" and place.last in ("{", ",") and (kind := place.element_kind(outer)):
            variable = place.variables(whole_statement=True).get(place.name(outer + 1))
            if place.word(inner - 1) not in ("EXISTS", "COUNT", "COLLECT"):
                return self._properties(variable or Variable(kind, place.element(outer).types))
        if place.last in (":", "|") and not (place.accepts("DECIMAL") if place.state else place.word(inner) == "{"):
            tested = place.variables().get(place.name(end - 2), Variable())
            return self._type_names(tested.kind or place.element_kind(inner))
        return None

    def _of_statement(self) -> _Offers:
        """The names that statements other than queries take."""
        place = self._place
        match [word for word in place.words if word not in ("IF", "EXISTS", "COLUMN")]:
            case ["USE"] | ["USE" | "DROP", "GRAPH"]:
                return [(quoted(each.name), "graph") for each in self._state.graphs.records()]
            case ["DESCRIBE" | "DESC"]:
                return self._type_names("")
            case ["DESCRIBE" | "DESC" | "DROP" | "ALTER" | "LOAD", "VERTEX" | "EDGE" as kind]:
                return self._type_names(kind.lower())
            case ["DESCRIBE" | "DESC" | "DROP", "PROCEDURE"]:
                return self._procedures("")
            case ["CREATE" | "ALTER", "EDGE", *_, "FROM"] | ["CREATE" | "ALTER", "EDGE", *_, "FROM", _, "TO"]:
                return self._type_names("vertex")
            case ["CREATE" | "ALTER", "EDGE", *_, "FROM", _]:
                return [("TO", "keyword")]
            case ["ALTER", kind, _, "DROP" | "RENAME"]:
                return self._properties(Variable(kind.lower(), (place.name(2),)))
            case ["CREATE" | "ALTER", "VERTEX" | "EDGE", _, *_, before, name] if place.accepts("NAME") and (
                name == "<" or (before in ("(", ",", "KEY", "ADD") and name != "PRIMARY")
            ):
                return [(each, "data type") for each in TYPE_NAMES]
            case ["SHOW" | "STOP" | "DROP" | "EXPORT", "JOB"] | [*_, "JOB_RESULTS", "("]:
                states = self._state.jobs.states()[: -_MOST_JOBS - 1 : -1]
                return [("LAST", "keyword"), *((str(each.task_id), each.procedure) for each in states)]
            case ["SHOW", "JOB", job, "RESULTS" | "RESULT", *_] if place.accepts("DECIMAL"):
                return [(quoted(each), "column") for each in self._job_columns(job)]
            case ["LOAD", kind, *_, "(" | ","] if len(place.opened) == 1 and "WHERE" not in place.words:
                from gql.exchange.options import FOR_ANY_LOAD, FOR_KIND

                return [
                    (f"{each} = ", "option") for each in (*FOR_KIND.get(kind.lower(), ()), *FOR_ANY_LOAD, "on_error")
                ]
        return ()

    def _of_call(self) -> _Offers:
        place = self._place
        if place.last == "CALL":
            return [*self._procedures("("), ("job_results(", "The rows of a finished job.")]
        if (call := yielding_call(place)) is not None:
            return self._yields(call)
        bracket = place.opened[-1] if place.opened else -1
        procedure = place.word(bracket - 2) == "CALL" and find_procedure(self._session, place.name(bracket - 1))
        if not procedure:
            return ()
        parameters = (*procedure.parameters, *RUN_OPTIONS)
        named = [
            place.name(index - 1).lower() for index in range(bracket, len(place.before)) if place.word(index) == "=>"
        ]
        if place.last == "=>":
            choices = (choice for each in parameters if each.name == named[-1] for choice in each.choices)
            return [(literal(choice), named[-1]) for choice in choices]
        unused = [each for each in parameters if each.name not in named and place.last == ","]
        return [(f"{each.name} => ", each.kind.value) for each in unused]

    def _yields(self, call: int) -> _Offers:
        place = self._place
        if place.word(call + 1) == "JOB_RESULTS":
            columns, job = self._job_columns(place.word(call + 3)), []
        else:
            procedure = find_procedure(self._session, place.name(call + 1))
            columns = procedure.columns if procedure else ()
            job = [("task_id", "start a job")] if place.last == "YIELD" else []
        vertices = ["node" if each == "id" else f"{each}_node" for each in columns if each in ("id", *_VERTEX_COLUMNS)]
        offers = [*((quoted(each), "column") for each in columns), *((each, "vertex") for each in vertices), *job]
        written = place.words[place.words.index("YIELD", call) :]
        return [offer for offer in offers if offer[0].upper() not in written]

    def _job_columns(self, written: str) -> tuple[str, ...]:
        if not (written == "LAST" or written.isdecimal()):
            return ()
        jobs = self._state.jobs
        state = jobs.state(jobs.number(int(written) if written.isdecimal() else written))
        procedure = find_procedure(self._session, state.procedure)
        return procedure.columns if procedure else ()

    def _procedures(self, ending: str) -> _Offers:
        procedures = sorted(self._state.library.all(), key=lambda each: each.name)
        names = [(each.name + ending, each.summary) for each in procedures]
        return names + [(alias + ending, f"the same as {each.name}") for each in procedures for alias in each.aliases]

    def _types(self, kind: str) -> list[ElementType]:
        return [each for each in self._state.access.version.catalog.types.values() if kind in ("", each.kind)]

    def _type_names(self, kind: str) -> _Offers:
        types, is_open = self._types(kind), self._state.access.version.catalog.is_open
        found = {
            label: "label" if each.kind == "vertex" else "edge type" for each in types for label in each.possible_labels
        }
        found |= {} if is_open else {each.name: f"{each.kind} type" for each in types}
        return [(quoted(name), meaning) for name, meaning in found.items()]

    def _properties(self, variable: Variable) -> _Offers:
        owners = [
            each
            for each in self._types(variable.kind)
            if not variable.types or {*each.possible_labels} & {*variable.types}
        ]
        return [(quoted(name), own[0].shown_type) for owner in owners for name, own in owner.columns_of.items()]
