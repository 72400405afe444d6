"""The bodies of requests and responses."""

import datetime as dt
import re
from typing import Any

from fastapi.responses import Response
from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel
from pydantic_core import to_jsonable_python

import gql

_MOST_DEPTH = 250  # pydantic gives up a few levels later
_PLAIN = frozenset({type(None), bool, int, float, str})


class _Request(BaseModel):
    # A misspelt field must not quietly choose another subgraph.
    model_config = ConfigDict(alias_generator=to_camel, extra="forbid", coerce_numbers_to_str=True)


class VertexPair(_Request):
    from_name: str
    to_name: str


class EdgeType(_Request):
    edge_type_name: str
    vertex_pairs: list[VertexPair] | None = Field(None, description="Without any, all the pairs of the type.")
    props: list[str] | None = Field(None, description="A single property is the weight, if the procedure takes one.")


class VertexType(_Request):
    vertex_type_name: str
    props: list[str] | None = None


class SubGraph(_Request):
    vertex_types: list[VertexType] | None = Field(None, description="All their vertices, also those without edges.")
    edge_types: list[EdgeType] | None = Field(None, description="Without any, all edges among the vertex types.")
    directed: bool = True


class Computation(_Request):
    algorithm_name: str
    graph_name: str = "default"
    task_id: str | None = Field(None, min_length=1, max_length=200, description="The caller's own name for the job.")
    sub_graph: SubGraph | None = Field(None, description="Without it, the whole graph.")
    algorithm_params: dict[str, Any] | None = Field(None, description="The procedure's arguments, by name.")


class Query(_Request):
    statement: str = Field(description="One statement, or several separated by semicolons.")
    parameters: dict[str, Any] | None = None
    graph: str = "default"


class _Response(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="strings", ser_json_bytes="base64")


class JobStatus(_Response):
    task_id: int = Field(description="The job's number.")
    caller_task_id: str | None = Field(serialization_alias="taskId")
    graph: str
    procedure: str
    status: str = Field(description="QUEUED, RUNNING, FINISHED, FAILED or STOPPED.")
    progress: float
    vertices: int
    edges: int
    rows: int | None
    started: dt.datetime | None
    seconds: float | None
    note: str


class Started(JobStatus):
    warnings: list[str]


class Rows(_Response):
    columns: list[str]
    rows: list[Any] = Field(description="Each row is a list of values.")
    total: int = Field(description="How many rows the whole result has.")
    warnings: list[str]
    summary: str = Field(description="What a write changed.")


class Registered(_Response):
    name: str
    signature: str


class Problem(_Response):
    type: str
    message: str
    line: int | None = None
    column: int | None = None


class Failure(_Response):
    error: Problem


def for_json(value: Any, depth: int = 0) -> Any:
    """A row, with its durations in days. pydantic would write 400 days as P1Y35D, though years differ in length."""
    if isinstance(value, dt.timedelta):
        return re.sub("P[^T]+", f"P{abs(value).days}D", to_jsonable_python(value))
    if not isinstance(value, tuple | list | dict):
        return value
    if depth > _MOST_DEPTH:
        raise gql.LimitError(f"lists and maps in a response may be nested at most {_MOST_DEPTH} deep")
    if isinstance(value, dict):
        return {key: for_json(each, depth + 1) for key, each in value.items()}
    return value if _PLAIN.issuperset(map(type, value)) else [for_json(each, depth + 1) for each in value]


def reply(body: BaseModel, status: int = 200) -> Response:
    return Response(body.model_dump_json(by_alias=True), status, media_type="application/json")
