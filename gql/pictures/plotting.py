"""Draws a job or the graph in a result, with the labels and colours that were asked for."""

import os
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError, UnknownNameError, suggestion
from gql.graph import control
from gql.jobs.runner import Jobs
from gql.pictures.composition import Attribute, compose
from gql.pictures.picture import Picture, format_of
from gql.pictures.result_kinds import kind_of_result, main_column
from gql.pictures.result_scene import scene_of
from gql.pictures.sketch import MOST_VERTICES, Sketch
from gql.pictures.styles import Findings
from gql.results.elements import Elements
from gql.storage.elements.lookup import find_vertices
from gql.storage.graphs.registry import Graphs
from gql.storage.transactions.access import GraphAccess
from gql.values import convert
from gql.values.columns import whole

_OPTIONS = {
    "label": ((str,), "the name of a vertex property"),
    "color": ((str, int), "the name of a vertex property, or the number of a job"),
    "limit": ((int,), f"a number of vertices from 1 to {MOST_VERTICES}"),
}
_RESULT_OPTIONS = _OPTIONS | {
    "color": ((str,), "the name of a vertex property"),
    "edge_label": ((str,), "the name of an edge property"),
}


def plot_job(
    jobs: Jobs,
    graphs: Graphs,
    access: GraphAccess,
    job_number: int,
    path: str | os.PathLike[str] | None,
    options: Mapping[str, Any],
) -> Picture:
    """Waits for the job. With a path, the picture is also saved."""
    options = _checked(options, _OPTIONS)
    if isinstance(path, str | Path):
        format_of(Path(path))
    table, job, sketch = jobs.result(job_number), jobs.state(job_number), jobs.sketch(job_number, Sketch.decoded)
    names = sketch.names[: options.get("limit", MOST_VERTICES)]

    def attribute(source: str | int | None) -> Attribute | None:
        if isinstance(source, str):
            return _property(graphs, access, job.graph, source, names) if names else None
        return None if source is None else _job_values(jobs, jobs.number(source), names)

    label, color = attribute(options.get("label")), attribute(options.get("color"))
    found = Findings(sketch, table, label.values if label else [None] * len(names))
    picture = Picture(compose(job, found, label, color))
    if path is not None:
        picture.save(path)
    for warning in picture.warnings:
        control.warn(warning)
    return picture


def plot_elements(elements: Elements, path: str | os.PathLike[str] | None, options: Mapping[str, Any]) -> Picture:
    """With a path, the picture is also saved."""
    options = _checked(options, _RESULT_OPTIONS)
    if isinstance(path, str | Path):
        format_of(Path(path))
    picture = Picture(scene_of(elements, **options))
    if path is not None:
        picture.save(path)
    return picture


def _checked(options: Mapping[str, Any], known: Mapping[str, tuple[tuple[type, ...], str]]) -> dict[str, Any]:
    given = {name.lower(): convert.plain(value) for name, value in options.items() if value is not None}
    for name, value in given.items():
        if name not in known:
            *others, last = known
            nearest = "" if name in _RESULT_OPTIONS else suggestion(name, known)
            whose = " of a job" * (name in _RESULT_OPTIONS)
            hint = nearest or f"; it has {', '.join(others)} and {last}"
            raise ArgumentError(f"a picture{whose} has no option {name}{hint}")
        types, wanted = known[name]
        if type(value) not in types or (name == "limit" and not 1 <= value <= MOST_VERTICES):
            raise ArgumentError(f"{name} must be {wanted}, not {convert.shown(value)}")
    return given


def _property(graphs: Graphs, access: GraphAccess, graph_name: str, name: str, vertices: list[str]) -> Attribute:
    """As it is now: a job keeps no properties."""
    if graph_name not in graphs:
        raise UnknownNameError(f"cannot read {name}, since the job's graph {graph_name} has been dropped")
    values: list[Any] = [None] * len(vertices)
    with ExitStack() as stack:
        if access.graph is not graphs.find(graph_name):
            access = stack.enter_context(closing(GraphAccess(graphs.find(graph_name))))
        graph = stack.enter_context(access.reading())
        types = graph.catalog.of_kind("vertex")
        tables = [graph.catalog.tables[each.id] for each in types if name in each.columns_of]
        if not tables:
            known = {known for each in types for known in each.columns_of}
            raise UnknownNameError(f"no vertex type has a property {name}{suggestion(name, known)}")
        for places, found in find_vertices(convert.from_python(vertices), tables, graph, named=True):
            for place, value in zip(places, convert.to_python(graph.property_of(pa.array(found), name)), strict=True):
                values[place] = value
    return Attribute(name, values)


def _job_values(jobs: Jobs, number: int, vertices: list[str]) -> Attribute:
    table, procedure = jobs.result(number), jobs.state(number).procedure
    if "id" not in kind_of_result(procedure, table).vertices or (column := main_column(table)) is None:
        raise ArgumentError(
            f"color needs a job that gives each vertex a value, which job {number} ({procedure}) does not"
        )
    rows = pc.index_in(pa.array(vertices, pa.large_string()), whole(table["id"]).cast(pa.large_string()))
    return Attribute(f"{procedure} (job {number})", convert.to_python(whole(table[column]).take(rows)))
