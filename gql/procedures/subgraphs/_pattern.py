"""Reads the pattern of `graph_matching`."""

from dataclasses import dataclass

from gql.errors import ArgumentError, shortened


@dataclass(frozen=True)
class Pattern:
    vertex_types: list[str]
    edges: list[tuple[int, int, str]]  # source and target as places in `vertex_types`, and the type

    def matching_order(self) -> list[int]:
        """As written, except that a vertex waits while it is joined to none of those before it and another one is."""
        neighbors: list[set[int]] = [set() for _ in self.vertex_types]
        for source, target, _ in self.edges:
            neighbors[source].add(target)
            neighbors[target].add(source)
        order: list[int] = []
        waiting, joined = set(range(len(neighbors))), set[int]()
        while waiting:
            order.append(min(joined & waiting or waiting))
            waiting.remove(order[-1])
            joined |= neighbors[order[-1]]
        return order


def read_pattern(vertices: str, edges: str) -> Pattern:
    places: dict[str, int] = {}
    vertex_types = []
    for label, type_name in _items("vertices", vertices, "0,person"):
        if label in places:
            raise ArgumentError(f"vertices of graph_matching has {label!r} twice")
        places[label] = len(places)
        vertex_types.append(type_name)
    if not places:
        raise ArgumentError("vertices of graph_matching is empty; write it like '0,person;1,post'")
    items = _items("edges", edges, "0,1,likes")
    for label in (label for item in items for label in item[:2]):
        if label not in places:
            raise ArgumentError(f"edges of graph_matching uses {label!r}, which is not one of its vertices")
    return Pattern(vertex_types, [(places[source], places[target], name) for source, target, name in items])


def _items(parameter: str, text: str, example: str) -> list[list[str]]:
    items = [[field.strip() for field in item.split(",")] for item in text.split(";") if item.strip()]
    for fields in items:
        if len(fields) != example.count(",") + 1:
            raise ArgumentError(
                f"{parameter} of graph_matching must be items like {example!r} with ';' between them, "
                f"not {shortened(','.join(fields))!r}"
            )
    return items
