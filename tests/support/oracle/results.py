"""Reads gql's answers into the interpreter's terms, through the public API."""

from dataclasses import replace

from support.oracle.graph import Edge, Path, Vertex

VERTICES = "MATCH (n) RETURN n"
EDGES = "MATCH ()-[e]->() RETURN e, id(e)"


def from_result(value):
    """Turns the dictionaries that stand for vertices, edges and paths into those."""
    match value:
        case {"id": name, "type": type_name, "properties": properties}:
            return Vertex(set(value.get("labels", [type_name])), properties, name, type_name)
        case {"source": source, "target": target, "type": type_name, "properties": properties}:
            return Edge(type_name, Vertex(set(), {}, source), Vertex(set(), {}, target), properties)
        case {"vertices": vertices, "edges": edges}:
            return Path(tuple(from_result(vertices)), tuple(from_result(edges)))
        case list() | tuple():
            return [from_result(item) for item in value]
        case dict():
            return {key: from_result(item) for key, item in value.items()}
    return value


def read_graph(session, model):
    """Returns all that the session sees, as a graph with the schema of the model."""
    vertices = [from_result(vertex) for (vertex,) in session.execute(VERTICES).rows]
    by_name = {each.name: each for each in vertices}
    assert len(by_name) == len(vertices), "two vertices have one name"
    edges = [
        Edge(edge["type"], by_name[edge["source"]], by_name[edge["target"]], edge["properties"], name)
        for edge, name in session.execute(EDGES).rows
    ]
    assert len({each.name for each in edges}) == len(edges), "two edges have one name"
    return replace(model, vertices=vertices, edges=edges)
