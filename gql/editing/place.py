"""The statement around a cursor, read loosely enough to survive its being half written."""

from dataclasses import dataclass, replace
from functools import cached_property

from gql.editing import grammar
from gql.syntax import lexer
from gql.syntax.lexer import Token, unquoted

_CLOSER = {"(": ")", "[": "]", "{": "}"}
_NAMES = ("WORD", "QUOTED")


@dataclass(frozen=True)
class Variable:
    # "vertex", "edge", or "" for anything else.
    kind: str = ""
    types: tuple[str, ...] = ()


class Place:
    def __init__(self, text: str, cursor: int) -> None:
        self.before: list[Token] = []
        # The part of the word, string or comment at the cursor that lies before it.
        self.current = Token("WORD", "", cursor)
        rest: list[Token] = []
        for token in lexer.tokens(text):
            if token.start >= cursor:
                if token.text == ";":
                    break
                if token.kind != "COMMENT":
                    rest.append(token)
            elif _holds(token, cursor):
                self.current = replace(token, text=text[token.start : cursor])
            elif token.text == ";":
                self.before = []
            elif token.kind != "COMMENT":
                self.before.append(token)
        # With a stand-in for the current word, which may be anything yet.
        self.tokens = [*self.before, Token("WORD", "_", cursor), *rest]
        self.words = [token.text.upper() for token in self.before]

    def word(self, index: int) -> str:
        """In capitals, or empty beyond the statement."""
        return self.tokens[index].text.upper() if 0 <= index < len(self.tokens) else ""

    def name(self, index: int) -> str:
        is_name = 0 <= index < len(self.tokens) and self.tokens[index].kind in _NAMES
        return unquoted(self.tokens[index].text) if is_name else ""

    @property
    def last(self) -> str:
        return self.word(len(self.before) - 1)

    @cached_property
    def state(self) -> grammar.Stack | None:
        """The parser's at the cursor, or None after a mistake."""
        return grammar.follow(self.tokens, len(self.before))

    def accepts(self, terminal: str) -> bool:
        return self.state is None or grammar.after(self.state, terminal) is not None

    @cached_property
    def opened(self) -> list[int]:
        """The brackets that hold the cursor, outermost first."""
        opened: list[int] = []
        for index, word in enumerate(self.words):
            if word in _CLOSER:
                opened.append(index)
            elif word in _CLOSER.values():
                del opened[-1:]
        return opened

    def element_kind(self, bracket: int) -> str:
        """What the bracket opens if it is part of a pattern."""
        if self.word(bracket) == "[":
            return "edge" if self.word(bracket - 1) == "-" else ""
        is_call = self.name(bracket - 1) and self.word(bracket - 1) not in grammar.keywords()
        return "vertex" if self.word(bracket) == "(" and not is_call else ""

    def element(self, bracket: int) -> Variable:
        index, types = bracket + 1 + bool(self.name(bracket + 1)), []
        while self.word(index) in (":", "|"):
            index += 1
            if name := self.name(index):
                types.append(name)
                index += 1
        return Variable(self.element_kind(bracket), tuple(types))

    def variables(self, *, whole_statement: bool = False) -> dict[str, Variable]:
        found: dict[str, Variable] = {}
        yielding = False
        for index in range(len(self.tokens) if whole_statement else len(self.before)):
            name, before, after = self.name(index), self.word(index - 1), self.word(index + 1)
            if index == len(self.before) or not name:
                continue
            if self.word(index) == "YIELD":
                yielding = True
                if not whole_statement and "JOB_RESULTS" not in self.words:
                    found.clear()
            elif before == "AS":
                source = self.name(index - 2) if self.word(index - 3) != "." else ""
                found[name] = found.get(source) or _yielded(source)
            elif yielding and before in ("YIELD", ","):
                if after != "AS":
                    found[name] = _yielded(name)
            elif self.element_kind(index - 1) and after in (":", ")", "]", "{", "*", "WHERE"):
                element = self.element(index - 1)
                found[name] = element if element.types else found.get(name, element)
            elif (after == "IN" and before in ("(", "[")) or (after == "=" and before in ("MATCH", ",")):
                found[name] = Variable()
            elif self.word(index) != "AS":
                yielding = False
        return found


def _holds(token: Token, cursor: int) -> bool:
    """Whether what is typed at the cursor becomes part of a token that starts before it."""
    if token.kind == "SIGN":
        return False
    is_closed = token.kind == "STRING" or (token.kind == "COMMENT" and token.text.startswith("/*"))
    return cursor < token.end if is_closed else cursor <= token.end


def _yielded(column: str) -> Variable:
    return Variable("vertex" if column == "node" or column.endswith("_node") else "")
