"""Makes the tree of an expression: one method for each rule of the grammar."""

import math
import re
from typing import Any

from lark import Transformer, v_args

from gql.errors import ParseError
from gql.syntax.chains import Link, chained
from gql.syntax.lexer import Token, string_value, unquoted
from gql.syntax.tree import (
    Call,
    Case,
    Comprehension,
    Constant,
    Expression,
    HasLabel,
    Labels,
    ListOf,
    MapOf,
    MapProjection,
    Name,
    Parameter,
    Property,
    Reduce,
    SimpleCase,
    Variable,
)


def name(token: Token) -> Name:
    text = unquoted(token.text)
    if not text:
        raise ParseError("a name must be text that is not empty", token.start)
    if token.kind == "QUOTED" and (found := re.search("[\0\ud800-\udfff]", text)):
        raise ParseError(f"a name cannot hold the code U+{ord(found.group()):04X}", token.start)
    return Name(text, offset=token.start)


def integer_value(token: Token) -> int:
    text = token.text.lstrip("0") or "0"
    if len(text) > 25:
        raise ParseError("this integer does not fit in 64 bits", token.start)
    return int(text) if text.isdigit() else int(token.text, 0)


def words(parts: Any) -> list[str]:
    """The keywords and signs among the parts of a rule."""
    return [part.text.upper() for part in parts if isinstance(part, Token)]


def nodes(parts: Any) -> tuple[Any, ...]:
    return tuple(part for part in parts if not isinstance(part, Token))


def _joined(operator: str, operands: tuple[Expression, ...]) -> Expression:
    return operands[0] if len(operands) == 1 else Call(operator, operands, offset=operands[0].offset)


@v_args(inline=True)
class ExpressionBuilder(Transformer[Any, Any]):
    def expression(self, *operands: Expression) -> Expression:
        return _joined("OR", operands)

    def exclusive(self, *operands: Expression) -> Expression:
        return _joined("XOR", operands)

    def conjunction(self, *operands: Expression) -> Expression:
        return _joined("AND", operands)

    def negated(self, word: Token, operand: Expression) -> Expression:
        return Call("NOT", (operand,), offset=word.start)

    def compared(self, *parts: Any) -> Expression:
        links = (self.binary(*parts[place : place + 3]) for place in range(0, len(parts) - 1, 2))
        return _joined("AND", tuple(links))

    def tested(self, *parts: Any) -> Expression:
        operator = words(parts)
        test = Call(" ".join(word for word in operator if word != "NOT"), nodes(parts), offset=parts[1].start)
        return Call("NOT", (test,), offset=test.offset) if "NOT" in operator else test

    def binary(self, left: Expression, sign: Token, right: Expression) -> Expression:
        return Call("<>" if sign.text == "!=" else sign.text, (left, right), offset=sign.start)

    def arithmetic(self, first: Expression, *rest: Any) -> Expression:
        pairs = zip(rest[::2], rest[1::2], strict=True)
        return chained(first, [Link(sign.text, operand, sign.start) for sign, operand in pairs])

    def sign(self, sign: Token, operand: Expression) -> Expression:
        if isinstance(operand, Constant) and type(operand.value) in (int, float):
            return Constant(-operand.value if sign.text == "-" else operand.value, offset=sign.start)
        return Call(f"unary {sign.text}", (operand,), offset=sign.start)

    def property(self, subject: Expression, key: Token) -> Expression:
        return Property(subject, name(key).text, offset=key.start)

    def element_at(self, subject: Expression, index: Expression) -> Expression:
        return Call("[]", (subject, index), offset=index.offset)

    def slice(self, subject: Expression, start: Expression | None, end: Expression | None) -> Expression:
        return Call("[..]", (subject, start or Constant(0), end or Constant(2**63 - 1)), offset=subject.offset)

    def has_label(self, subject: Expression, labels: Labels) -> Expression:
        if isinstance(subject, HasLabel):
            return HasLabel(subject.subject, self.all_labels(subject.labels, labels), offset=subject.offset)
        return HasLabel(subject, labels, offset=subject.offset)

    def named_label(self, token: Token) -> Labels:
        return Labels("name", name(token).text, offset=token.start)

    def negated_label(self, operand: Labels) -> Labels:
        return Labels("not", operands=(operand,), offset=operand.offset)

    def wildcard_label(self) -> Labels:
        return Labels("some")

    def any_label(self, *operands: Labels) -> Labels:
        return Labels("any", operands=operands, offset=operands[0].offset)

    def all_labels(self, *operands: Labels) -> Labels:
        return operands[0] if len(operands) == 1 else Labels("all", operands=operands, offset=operands[0].offset)

    labels = all_labels

    def integer(self, token: Token) -> Expression:
        return Constant(integer_value(token), offset=token.start)

    def decimal(self, token: Token) -> Expression:
        if math.isinf(value := float(token.text)):
            raise ParseError("this number is too large", token.start)
        return Constant(value, offset=token.start)

    def string(self, token: Token) -> Expression:
        return Constant(string_value(token), offset=token.start)

    def constant(self, word: Token) -> Expression:
        return Constant({"TRUE": True, "FALSE": False, "NULL": None}[word.type], offset=word.start)

    def parameter(self, token: Token) -> Expression:
        return Parameter(unquoted(token.text[1:]), offset=token.start)

    def variable(self, token: Token) -> Variable:
        return Variable(name(token).text, offset=token.start)

    def bracketed(self, inside: Expression) -> Expression:
        return Variable(inside.name, True, offset=inside.offset) if isinstance(inside, Variable) else inside

    def star(self, token: Token) -> Token:
        return token

    def distinct(self, token: Token) -> Token:
        return token

    def function_call(self, function: Token, distinct: Token | None, *arguments: Any) -> Expression:
        called = name(function).text
        counts_rows = called.lower() == "count" and distinct is None
        if "*" in words(arguments) and not counts_rows:
            raise ParseError("only count takes *", arguments[0].start)
        if called.lower() == "count" and not arguments:
            raise ParseError("count needs * or an expression", function.start)
        return Call(called.lower(), nodes(arguments), distinct is not None, offset=function.start)

    def list(self, *parts: Any) -> Expression:
        return ListOf(nodes(parts), offset=parts[0].start)

    def entry(self, key: Token, value: Expression) -> tuple[Name, Expression]:
        return (Name(string_value(key), offset=key.start) if key.kind == "STRING" else name(key)), value

    def map(self, *parts: Any) -> MapOf:
        entries, seen = nodes(parts), set()
        for key, _ in entries:
            if key.text in seen:
                raise ParseError(f"{key.text} is given twice", key.offset)
            seen.add(key.text)
        return MapOf(tuple(key for key, _ in entries), tuple(value for _, value in entries), offset=parts[0].start)

    def property_selector(self, key: Token) -> tuple[Name, None]:
        return name(key), None

    def variable_selector(self, key: Token) -> tuple[Name, Expression]:
        return name(key), self.variable(key)

    def all_selector(self) -> None:
        return None

    def map_projection(self, token: Token, *selectors: tuple[Name, Expression | None] | None) -> Expression:
        subject, at = self.variable(token), token.start
        entries = {
            key: value or Property(subject, key.text, offset=key.offset) for key, value in filter(None, selectors)
        }
        result: Expression = MapOf(tuple(entries), tuple(entries.values()), offset=at)
        if None in selectors:
            result = Call("+", (Call("properties", (subject,), offset=at), result), offset=at)
        return MapProjection((Call("IS NULL", (subject,)),), (Constant(None),), result, subject, offset=at)

    def branch(self, condition: Expression, result: Expression) -> tuple[Expression, Expression]:
        return condition, result

    def case(self, word: Token, subject: Expression | None, *parts: Any) -> Expression:
        *branches, otherwise = nodes(parts)
        conditions, results = zip(*branches, strict=True)
        if subject is not None:
            return SimpleCase(subject, conditions, results, otherwise or Constant(None), offset=word.start)
        return Case(conditions, results, otherwise or Constant(None), offset=word.start)

    def comprehension(
        self, opening: Token, item: Token, source: Expression, condition: Expression | None, result: Expression | None
    ) -> Expression:
        return Comprehension(name(item).text, source, condition, result or self.variable(item), offset=opening.start)

    def quantifier(self, word: Token, item: Token, source: Expression, condition: Expression) -> Expression:
        truths = Comprehension(name(item).text, source, None, condition, offset=word.start)
        return Call(word.text.lower(), (truths,), offset=word.start)

    def reduce(
        self, word: Token, total: Token, initial: Expression, item: Token, source: Expression, step: Expression
    ) -> Expression:
        return Reduce(name(total).text, initial, name(item).text, source, step, offset=word.start)
