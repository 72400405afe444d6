"""Makes the tree of patterns, clauses and queries: one method for each rule of the grammar."""

from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from lark import v_args

from gql.errors import ParseError
from gql.syntax import lexer, tree
from gql.syntax.chains import with_keys_apart
from gql.syntax.expression_builder import ExpressionBuilder, integer_value, name, nodes, words
from gql.syntax.lexer import Token
from gql.syntax.tree import Expression, Name


@dataclass
class Cursor:
    """How far the parser has come. A column without AS is named by its text, which a rule's parts do not hold."""

    text: str
    last_taken: Token | None = None


cursor: ContextVar[Cursor] = ContextVar("cursor")

_USUAL_ROWS_PER_COMMIT = 1000
_Hops = tuple[int, int | None]


@v_args(inline=True)
class QueryBuilder(ExpressionBuilder):
    def query(self, *parts: Any) -> tree.Query:
        branches, unions = parts[::2], parts[1::2]
        for union in unions:
            if len(union) != len(unions[0]):
                raise ParseError("UNION and UNION ALL cannot be mixed", union[0].start)
        return tree.Query(branches, bool(unions) and len(unions[0]) == 2, offset=branches[0].offset)

    def union(self, *tokens: Token) -> tuple[Token, ...]:
        return tokens

    def clauses(self, *clauses: tree.Clause) -> tree.Branch:
        return tree.Branch(clauses, offset=clauses[0].offset)

    def match(self, *parts: Any) -> tree.Clause:
        paths, where = nodes(parts)
        return tree.Match(paths, where, "OPTIONAL" in words(parts), offset=parts[0].start)

    def where(self, condition: Expression) -> Expression:
        return condition

    def unwind(self, word: Token, source: Expression, _: Token, variable: Token) -> tree.Clause:
        # A dump has its data here, which no later pass should have to walk.
        if isinstance(source, tree.ListOf) and source.items and isinstance(source.items[0], tree.MapOf):
            with suppress(ValueError):
                source = tree.Constant(_plain_data(source), offset=source.offset)
        return tree.Unwind(source, name(variable), offset=word.start)

    def load_rows(self, *parts: Any) -> tree.Clause:
        source, options, where = nodes(parts)
        return tree.LoadRows("from", source, name(parts[-2]), options or (), where=where, offset=parts[0].start)

    def load_csv(self, *parts: Any) -> tree.Clause:
        source, terminator, where = nodes(parts)
        options = (tree.Option("delimiter", terminator, offset=terminator.offset),) if terminator else ()
        has_header = parts[2].type == "WITH"
        return tree.LoadRows("csv", source, name(parts[-3]), options, has_header, where, offset=parts[0].start)

    def item(self, value: Expression, alias: Token | None) -> tuple[Expression, Token | None, Token | None]:
        return value, alias, cursor.get().last_taken

    def items(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    def projection(
        self, word: Token, distinct: Token | None, parts: tuple[Any, ...], page: tree.Page, where: Any = None
    ) -> tree.Clause:
        items = []
        for before, part in zip((distinct or word, *parts[1::2]), parts[::2], strict=True):
            if not isinstance(part, Token):
                value, alias, last = part
                title = name(alias).text if alias else _title(value, before, last)
                items.append(tree.Item(value, title, alias is not None, offset=alias.start if alias else value.offset))
        star = isinstance(parts[0], Token)
        return with_keys_apart(
            tree.Projection(word.type == "RETURN", tuple(items), star, bool(distinct), page, where, offset=word.start)
        )

    def page(self, order: Any, skip: Expression | None, limit: Expression | None) -> tree.Page:
        return tree.Page(order or (), skip, limit)

    def order(self, *keys: tree.SortKey) -> tuple[tree.SortKey, ...]:
        return keys

    def sort_key(self, value: Expression, *tokens: Token) -> tree.SortKey:
        said = words(tokens)
        descending = "DESC" in said or "DESCENDING" in said
        return tree.SortKey(value, descending, "FIRST" in said if "NULLS" in said else descending, offset=value.offset)

    def named_argument(self, key: Token, value: Expression) -> tree.Option:
        return tree.Option(name(key).text, value, offset=key.start)

    def call(self, procedure: Token, *parts: Any) -> tree.Clause:
        *arguments, yielded = parts
        positional = tuple(argument for argument in arguments if not isinstance(argument, tree.Option))
        named = tuple(arguments[len(positional) :])
        for argument in named:
            if not isinstance(argument, tree.Option):
                raise ParseError("arguments by position must come before those by name", argument.offset)
        yields, where = yielded or ((), None)
        return tree.ProcedureCall(name(procedure).text, positional, named, yields, where, offset=procedure.start)

    def yields(self, *parts: Any) -> tuple[tuple[tree.Yield, ...], Expression | None]:
        return nodes(parts[:-1]), parts[-1]

    def yield_item(self, column: Token, alias: Token | None) -> tree.Yield:
        return tree.Yield(name(column).text, name(alias or column).text, offset=column.start)

    def call_block(self, word: Token, imports: Any, *parts: Any) -> tree.Clause:
        query, batching = nodes(parts)
        if imports is None:  # the older way to import variables is a leading WITH
            firsts = [branch.clauses[0] for branch in query.branches]
            leading = [clause for clause in firsts if isinstance(clause, tree.Projection) and not clause.returns]
            items = [item.value for clause in leading for item in clause.items]
            names = tuple(Name(each.name, offset=each.offset) for each in items if isinstance(each, tree.Variable))
            takes_all = any(each.star for each in leading)
        else:
            names, takes_all = tuple(name(token) for token in imports if token.kind != "SIGN"), "*" in words(imports)
        return tree.CallBlock(query, None if takes_all else names, batching, offset=word.start)

    def batching(self, size: Expression | None) -> Expression:
        return size or tree.Constant(_USUAL_ROWS_PER_COMMIT)

    def foreach(self, *parts: Any) -> tree.Clause:
        source, body = nodes(parts)
        for clause in body.clauses:
            if not isinstance(clause, tree.Insert | tree.Merge | tree.Set | tree.Delete | tree.CallBlock):
                raise ParseError("FOREACH holds only clauses that write; for others use CALL (*) { … }", clause.offset)
        at = parts[0].start
        items = tree.Unwind(source, name(parts[2]), may_shadow=True, offset=at)
        for_each_item = tree.CallBlock(tree.query_of(*body.clauses), None, offset=at)
        return tree.CallBlock(tree.query_of(items, for_each_item), None, offset=at)

    imports = union

    def insert(self, word: Token, paths: tuple[tree.Path, ...]) -> tree.Clause:
        return tree.Insert(paths, offset=word.start)

    def merge(self, word: Token, path: tree.Path, *actions: tuple[str, tree.Set]) -> tree.Clause:
        def on(event: str) -> tuple[tree.Assignment, ...]:
            return tuple(each for when, action in actions if when == event for each in action.assignments)

        return tree.Merge(path, on("CREATE"), on("MATCH"), offset=word.start)

    def merge_action(self, _: Token, event: Token, action: tree.Set) -> tuple[str, tree.Set]:
        return event.type, action

    def set(self, *parts: Any) -> tree.Clause:
        return tree.Set(tuple(each for part in nodes(parts) for each in part), offset=parts[0].start)

    def assignment(self, target: Expression, sign: Token, value: Expression) -> tuple[tree.Assignment]:
        if sign.text == "+=" and isinstance(target, tree.Property):
            return (tree.Assignment(target, tree.Call("+", (target, value), offset=sign.start), offset=target.offset),)
        return (tree.Assignment(target, value, sign.text == "+=", offset=target.offset),)

    def bare_assignment(self, target: Expression) -> tuple[tree.Assignment, ...]:
        if not isinstance(target, tree.HasLabel):
            raise ParseError("expected = and a value after this", target.offset)
        return _label_changes(target, is_set=True)

    def remove(self, *parts: Any) -> tree.Clause:
        def removals(target: Expression) -> tuple[tree.Assignment, ...]:
            if isinstance(target, tree.HasLabel):
                return _label_changes(target, is_set=False)
            if not isinstance(target, tree.Property):
                raise ParseError("REMOVE takes properties and labels, such as n.name or n:Person", target.offset)
            return (tree.Assignment(target, tree.Constant(None), offset=target.offset),)

        return self.set(parts[0], *map(removals, nodes(parts)))

    def delete(self, *parts: Any) -> tree.Clause:
        return tree.Delete(nodes(parts), "DETACH" in words(parts), offset=parts[0].start)

    def patterns(self, *paths: tree.Path) -> tuple[tree.Path, ...]:
        return paths

    def path(self, variable: Token | None, selector: Any, mode: Any, path: tree.Path) -> tree.Path:
        if path.shortest and (selector or mode):
            raise ParseError("a path takes either shortestPath, or a selector and a mode", path.offset)
        if not (variable or selector or mode):
            return path
        return replace(path, variable=name(variable) if variable else None, selector=selector, mode=mode or "trail")

    def path_selector(self, *tokens: Token) -> tree.Selector | None:
        """Where any paths will do, they are the shortest."""
        said, counts = words(tokens), [integer_value(each) for each in tokens if each.kind == "INTEGER"]
        if said[0] == "ALL" and "SHORTEST" not in said:
            return None
        if counts == [0]:
            raise ParseError("a selector takes at least one path", tokens[0].start)
        return tree.Selector(min([*counts, 2**62]) if counts else 1, said[0] == "ALL" or said[-1].startswith("GROUP"))

    def path_mode(self, word: Token, *_: Token) -> str:
        return word.type.lower()

    def shortest(self, word: Token, _opening: Token, path: tree.Path, _: Token) -> tree.Path:
        return replace(path, shortest="one" if word.type == "SHORTESTPATH" else "all", offset=word.start)

    def chain(self, *elements: Any) -> tree.Path:
        return tree.Path(elements[::2], elements[1::2], offset=elements[0].offset)

    def vertex(self, opening: Token, variable: Token | None, labels: Any, properties: Any, where: Any) -> tree.Element:
        return tree.Element(name(variable) if variable else None, labels, properties, where, offset=opening.start)

    def edge_detail(
        self, variable: Token | None, labels: Any, hops: Any, properties: Any, where: Any
    ) -> dict[str, Any]:
        named = name(variable) if variable else None
        return {"variable": named, "labels": labels, "properties": properties, "where": where, "hops": hops}

    def edge(self, *parts: Any) -> tree.Edge:
        signs = words(parts)
        detail, repeat = nodes(parts) or (None, None)
        detail = detail or {}
        if repeat:
            if detail.get("hops"):
                raise ParseError("this edge has two lengths; give either * inside or {} after it", parts[0].start)
            detail["hops"] = repeat
        direction: Any = "-" if ("<" in signs) == (">" in signs) else "<-" if "<" in signs else "->"
        return tree.Edge(direction=direction, offset=parts[0].start, **detail)

    def star_range(self, _: Token, *tokens: Token) -> _Hops:
        return _hops(tokens, least=1)

    def repeat(self, first: Token, *tokens: Token) -> _Hops:
        return _hops(tokens[:-1], least=int(first.text == "+"))

    def pattern_test(self, *elements: Any) -> Expression:
        return tree.PatternTest(self.chain(*elements), offset=elements[0].offset)

    def pattern_comprehension(self, opening: Token, path: tree.Path, where: Any, result: Expression) -> Expression:
        return _collected(tree.Match((path,), where, offset=opening.start), result)

    def shortest_value(self, path: tree.Path) -> Expression:
        match = tree.Match((replace(path, variable=Name(" shortest")),), offset=path.offset)
        paths = _collected(match, tree.Variable(" shortest"))
        return tree.Call("head", (paths,), offset=path.offset) if path.shortest == "one" else paths

    def bare_match(self, paths: tuple[tree.Path, ...], where: Expression | None) -> tree.Query:
        return tree.query_of(tree.Match(paths, where, offset=paths[0].offset))

    def subquery(self, word: Token, query: tree.Query) -> Expression:
        kind: Any = word.text.lower()
        return tree.Subquery(kind, query, offset=word.start)


def _title(value: Expression, before: Token, last: Token) -> str:
    if isinstance(value, tree.Variable):
        return value.name
    text = cursor.get().text
    return text[next(token.start for token in lexer.tokens(text, before.end) if token.kind != "COMMENT") : last.end]


def _label_changes(target: tree.HasLabel, *, is_set: bool) -> tuple[tree.Assignment, ...]:
    if (labels := target.labels.plain_names) is None:
        raise ParseError("only plain labels can be set or removed, as in n:Person:Actor", target.offset)
    return tuple(
        tree.Assignment(target.subject, tree.Constant(is_set), label=each.name, offset=target.offset) for each in labels
    )


def _hops(tokens: tuple[Token, ...], least: int) -> _Hops:
    if not tokens:
        return least, None
    low = integer_value(tokens[0]) if tokens[0].kind == "INTEGER" else least
    return low, integer_value(tokens[-1]) if tokens[-1].kind == "INTEGER" else None


def _collected(match: tree.Match, result: Expression) -> Expression:
    returned = tree.Projection(True, (tree.Item(result, "item"),), offset=result.offset)
    return tree.Subquery("collect", tree.query_of(match, returned), offset=match.offset)


def _plain_data(written: Expression, depth: int = 0) -> Any:
    """Raises ValueError for all but literals that need no check."""
    match written:
        case tree.Constant(value) if type(value) is not int or abs(value) < 2**63:
            return value
        case tree.ListOf(items) if depth < 8:
            return [_plain_data(each, depth + 1) for each in items]
        case tree.MapOf(keys, values) if depth < 8:
            return {key.text: _plain_data(each, depth + 1) for key, each in zip(keys, values, strict=True)}
    raise ValueError
