"""Turns ArcGraph's request into a statement. Names are quoted, and values travel as parameters."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import gql
from gql.server.bodies import Computation, EdgeType, SubGraph

# How DESCRIBE PROCEDURE begins to describe a parameter that takes an expression, and the variable it is over.
_WEIGHT = "a weight"
_EXPRESSIONS = {_WEIGHT: "e", "an edge expression": "e", "a vertex expression": "n"}


def quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


@dataclass
class Call:
    text: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def parameter(self, name: str, value: Any) -> str:
        self.parameters[name] = value
        return f"${quoted(name)}"


def call_for(request: Computation, session: gql.Session) -> Call:
    call, part = Call(), request.sub_graph or SubGraph.model_validate({})
    arguments = _arguments(request, part.edge_types or [], session, call)
    pattern = "(n)-[e]->(b)" if part.directed else "(n)-[e]-(b)"
    call.text = (
        f"{_matching(part, session)} CALL {quoted(request.algorithm_name)}({', '.join([pattern, *arguments])})"
        " YIELD task_id RETURN task_id"
    )
    return call


def _matching(part: SubGraph, session: gql.Session) -> str:
    vertex_types, edge_types = part.vertex_types or [], part.edge_types or []
    pairs = [pair for each in edge_types for pair in each.vertex_pairs or ()]
    listed = {each.vertex_type_name for each in vertex_types}
    ends = listed | {name for pair in pairs for name in (pair.from_name, pair.to_name)}
    for name in sorted(ends):
        props = [prop for each in vertex_types if each.vertex_type_name == name for prop in each.props or ()]
        _require_type(session, "VERTEX", name, props)
    for each in edge_types:
        _require_type(session, "EDGE", each.edge_type_name, each.props or [])
    if not listed and not all(each.vertex_pairs for each in edge_types):
        ends = set()  # an edge type without pairs may end at any type
    vertex, edge = _labels(ends), _labels({each.edge_type_name for each in edge_types})
    hop = f"-[e{edge}]->(b{vertex}){_pair_condition(edge_types, ends, session) if pairs else ''}"
    if edge_types and not listed:
        return f"MATCH (n{vertex}){hop}"
    return f"MATCH (n{vertex}) OPTIONAL MATCH (n){hop}"


def _labels(names: set[str]) -> str:
    return ":" + "|".join(map(quoted, sorted(names))) if names else ""


def _require_type(session: gql.Session, kind: str, name: str, props: list[str]) -> None:
    known = [row[0] for row in session.execute(f"DESCRIBE {kind} {quoted(name)}")]
    for prop in props:
        if prop not in known:
            raise gql.UnknownNameError(f"{name} has no property {prop}; it has {', '.join(known) or 'none'}")


def _pair_condition(edge_types: list[EdgeType], ends: set[str], session: gql.Session) -> str:
    """Nothing, where the labels leave no other pairs: a subgraph without a condition is found much sooner."""
    runs = {name: text for name, text, *_ in session.execute("SHOW EDGES")}
    reachable = ends or {row[0] for row in session.execute("SHOW VERTICES")}
    options, needed = [], False
    for each in edge_types:
        name = each.edge_type_name
        wanted = {(pair.from_name, pair.to_name) for pair in each.vertex_pairs or ()}
        # SHOW EDGES has the pairs as text, which cannot be split, since a name may hold a comma.
        stored = {(a, b) for a, b in product(reachable, repeat=2) if f", FROM {a} TO {b}, " in f", {runs[name]}, "}
        if absent := wanted - stored:
            source, target = min(absent)
            raise gql.ArgumentError(f"{name} does not run from {source} to {target}; it runs {runs[name]}")
        needed |= bool(wanted and stored - wanted)
        options += [f"e:{quoted(name)} AND n:{quoted(a)} AND b:{quoted(b)}" for a, b in sorted(wanted or stored)]
    return f" WHERE {' OR '.join(dict.fromkeys(options))}" if needed else ""


def _arguments(request: Computation, edge_types: list[EdgeType], session: gql.Session, call: Call) -> list[str]:
    described = session.execute(f"DESCRIBE PROCEDURE {quoted(request.algorithm_name)}")
    accepts = {name: description for kind, name, description in described if kind == "parameter"}
    by_spelling = {name.replace("_", "").lower(): name for name in accepts}
    arguments = {}
    for written, value in (request.algorithm_params or {}).items():
        name = written if written in accepts else by_spelling.get(written.replace("_", "").lower(), written)
        if name in arguments:
            raise gql.ArgumentError(f"{name} is given twice")
        variable = next((each for start, each in _EXPRESSIONS.items() if accepts.get(name, "").startswith(start)), None)
        is_property = variable and isinstance(value, str)
        arguments[name] = f"{variable}.{quoted(value)}" if is_property else call.parameter(name, value)
    weight = next((name for name, description in accepts.items() if description.startswith(_WEIGHT)), None)
    if weight and not {weight, "weight_name", "weighted"} & set(arguments) and any(each.props for each in edge_types):
        props = {tuple(each.props or ()) for each in edge_types}
        if len(props) == 1 and len(only := props.pop()) == 1:
            arguments[weight] = f"e.{quoted(only[0])}"
            call.warnings.append(
                f'edges are weighted by {only[0]}, their one listed property; "{weight}": null undoes this'
            )
        else:
            call.warnings.append(f'edges are not weighted; name one of their properties as "{weight}" to weigh them')
    return [f"{quoted(name)} => {value}" for name, value in arguments.items()]
