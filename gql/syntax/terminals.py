"""Chooses the grammar's terminal for each token, from what the parser can accept and from the tokens ahead."""

from collections.abc import Callable, Container, Mapping

from gql.errors import LimitError
from gql.syntax.lexer import Token

MAX_NESTING = 200

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_STARTS_NO_OPERAND = {"", ",", ")", "]", "}", ".", "=", "AS", "AND", "OR", "IN", "IS"}
# Words that open a special form only before this sign.
_FORMS = {
    **dict.fromkeys(("ALL", "ANY", "NONE", "SINGLE"), ("(", "QUANTIFIER")),
    **dict.fromkeys(("EXISTS", "COUNT", "COLLECT"), ("{", "SUBQUERY")),
    "REDUCE": ("(", "REDUCE"),
}
_LONE = {kind: f"LONE_{kind}" for kind in ("INTEGER", "DECIMAL", "STRING")}

_Ahead = Callable[[int], str]
# Where the parser would take either a name or one of these keywords, the following tokens decide.
_IS_KEYWORD: dict[str, Callable[[_Ahead], bool]] = {
    "FROM": lambda ahead: ahead(2) == "TO",
    "PRIMARY": lambda ahead: ahead(1) == "KEY",
    "IF": lambda ahead: ahead(1) in ("NOT", "EXISTS"),
    "TO": lambda ahead: ahead(2) == "",
    "COLUMN": lambda ahead: ahead(1) != "" and (ahead(1) != "TO" or ahead(2) == "TO"),
    "WHERE": lambda ahead: ahead(1) not in (":", ")", "]", "{", "*"),
    **dict.fromkeys(("GRAPH", "VERTEX", "EDGE", "PROCEDURE"), lambda ahead: ahead(1) != ""),
    **dict.fromkeys(("SHORTESTPATH", "ALLSHORTESTPATHS"), lambda ahead: ahead(1) == "("),
    **dict.fromkeys(("DISTINCT", "CASE", "WHEN"), lambda ahead: ahead(1) not in _STARTS_NO_OPERAND),
    **dict.fromkeys(
        ("MATCH", "OPTIONAL", "UNWIND", "WITH", "RETURN", "CALL", "INSERT", "CREATE", "MERGE", "SET", "REMOVE", "LOAD"),
        lambda ahead: ahead(1) != "=",
    ),
}


class Terminals:
    """For the tokens of one statement, which are asked about in order."""

    def __init__(self, tokens: list[Token], by_spelling: Mapping[str, str]) -> None:
        self._tokens = tokens
        self._by_spelling = by_spelling
        self._closing = _match_brackets(tokens)
        self._open: list[int] = []

    def choose(self, index: int, accepted: Container[str]) -> str:
        token = self._tokens[index]
        if token.kind == "WORD":
            return self._word(index, accepted)
        if (lone := _LONE.get(token.kind)) and lone in accepted and self._spelling(index + 1) in (",", "]", "}"):
            return lone
        if token.kind != "SIGN":
            return "NAME" if token.kind == "QUOTED" else token.kind
        sign = token.text
        if sign in _CLOSERS:
            self._open.append(index)
            if sign == "(" and "VERTEX_OPEN" in accepted and ("LPAR" not in accepted or self._starts_pattern(index)):
                return "VERTEX_OPEN"
            if sign == "[" and "COMPREHENSION_OPEN" in accepted:
                return self._bracket(index)
        elif sign in ")]}" and self._open:
            self._open.pop()
        elif sign == "|" and "_LABEL_BAR" in accepted and not self._in_comprehension():
            return "_LABEL_BAR"
        return self._by_spelling[sign]

    def name_end(self, index: int) -> int:
        """The index of the last part of a name such as `a.b.c`."""
        while self._spelling(index + 1) == "." and self._is_name(index + 2):
            index += 2
        return index

    def _spelling(self, index: int) -> str:
        return self._tokens[index].text.upper() if index < len(self._tokens) else ""

    def _is_name(self, index: int) -> bool:
        return index < len(self._tokens) and self._tokens[index].kind in ("WORD", "QUOTED")

    def _word(self, index: int, accepted: Container[str]) -> str:
        word = self._spelling(index)

        def ahead(distance: int) -> str:
            return self._spelling(index + distance)

        if word in _FORMS and _FORMS[word][1] in accepted and ahead(1) == _FORMS[word][0]:
            return _FORMS[word][1]
        if "DOTTED_NAME" in accepted and ahead(1) == "." and ahead(self.name_end(index) - index + 1) == "(":
            return "DOTTED_NAME"
        keyword = self._by_spelling.get(word)
        if keyword is None or keyword not in accepted:
            return "NAME"
        return "NAME" if "NAME" in accepted and word in _IS_KEYWORD and not _IS_KEYWORD[word](ahead) else keyword

    def _bracket(self, index: int) -> str:
        if self._is_name(index + 1) and self._spelling(index + 2) == "IN":
            if self._spelling(index + 1) not in ("NULL", "TRUE", "FALSE") and not self._holds(index, ","):
                return "COMPREHENSION_OPEN"
        elif self._starts_pattern(index + (3 if self._spelling(index + 2) == "=" else 1)) and self._holds(index, "|"):
            return "PATHS_OPEN"
        return "LSQB"

    def _holds(self, opening: int, sign: str) -> bool:
        """Whether the sign stands directly inside this bracket."""
        index = opening + 1
        while index < self._closing[opening] and self._tokens[index].text != sign:
            index = self._closing.get(index, index) + 1
        return index < self._closing[opening]

    def _in_comprehension(self) -> bool:
        if not self._open:
            return False
        opening = self._open[-1]
        return self._tokens[opening].type in ("COMPREHENSION_OPEN", "PATHS_OPEN") or (
            self._tokens[opening - 1].type == "REDUCE"
        )

    def _starts_pattern(self, index: int) -> bool:
        """Tells `(a)-->(b)` from a sum in brackets."""
        if self._spelling(index) != "(":
            return False
        inside = self._spelling(index + 1 + self._is_name(index + 1))
        if inside not in (")", ":", "{", "WHERE"):
            return False
        after = "".join(self._spelling(self._closing[index] + distance) for distance in range(1, 6))
        return after.removeprefix("<").startswith(("-[", "--(", "-->(", "->("))


def _match_brackets(tokens: list[Token]) -> dict[int, int]:
    """For each opening bracket, the index of the one that closes it, or the end."""
    closing, opened = {}, []
    for index, token in enumerate(tokens):
        if token.kind != "SIGN":
            continue
        if token.text in _CLOSERS:
            opened.append(index)
            if len(opened) > MAX_NESTING:
                raise LimitError(f"brackets may be nested at most {MAX_NESTING} deep", token.start)
        elif token.text in ")]}" and opened:
            closing[opened.pop()] = index
    return closing | dict.fromkeys(opened, len(tokens))
