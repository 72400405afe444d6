"""Follows the parser's tables through an unfinished statement, without building a tree."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from lark.parsers.lalr_analysis import Shift

from gql.errors import LimitError
from gql.syntax import parser
from gql.syntax.lexer import Token
from gql.syntax.terminals import Terminals

Stack = list[Any]


@cache
def _tables() -> Any:
    return parser.lark_parser().parse_interactive("").parser_state.parse_conf


@cache
def keywords() -> dict[str, str]:
    """Keyword → its terminal."""
    return {word: parser.terminals_by_spelling()[word] for word in sorted(parser.keywords())}


def follow(tokens: Sequence[Token], count: int) -> Stack | None:
    """Set the `type` of the first `count` tokens, as far as they make sense. Gives the state after them, if all do."""
    stack: Stack | None = [_tables().start_state]
    try:
        terminals = Terminals(list(tokens), parser.terminals_by_spelling())
    except LimitError:
        return None
    index = 0
    while stack and index < count:
        terminal = terminals.choose(index, _tables().states[stack[-1]])
        if stack := after(stack, terminal):
            tokens[index].type = terminal
        index = 1 + (terminals.end_of_dotted(index) if terminal == "DOTTED_NAME" else index)
    return stack


def after(stack: Stack, terminal: str) -> Stack | None:
    """The state once the terminal is taken, or None if it cannot stand here."""
    states, stack = _tables().states, stack.copy()
    while terminal in states[stack[-1]]:
        action, argument = states[stack[-1]][terminal]
        if action is Shift:
            return [*stack, argument]
        del stack[len(stack) - len(argument.expansion) :]
        stack.append(states[stack[-1]][argument.origin.name][1])
    return None
