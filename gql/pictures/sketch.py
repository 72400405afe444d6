"""The small part of a job's subgraph that is kept beside its result, so that it can be drawn as the job saw it."""

import base64
import json
from dataclasses import asdict, dataclass

import numpy as np

from gql.pictures.result_kinds import ResultKind

MOST_VERTICES = 300


@dataclass(frozen=True)
class Sketch:
    """Vertices are numbered by their place in `names`, the most important first."""

    meaning: ResultKind
    directed: bool
    names: list[str]
    types: list[str]
    # Estimates, in a large graph.
    degrees: list[int]
    # Whether an edge runs from one vertex to another.
    linked: np.ndarray
    # The rule that chose the vertices: "result" or "degree", or "region" for the surroundings of a few.
    chosen_by: str
    # Rows of the result, and the vertices that each names. A long row may have lost its end.
    rows: list[int]
    row_vertices: list[list[int]]

    def encoded(self) -> bytes:
        linked = base64.b64encode(np.packbits(self.linked).tobytes()).decode()
        return json.dumps(vars(self) | {"meaning": asdict(self.meaning), "linked": linked}).encode()

    @classmethod
    def decoded(cls, data: bytes) -> "Sketch":
        stored = json.loads(data)
        count, bits = len(stored["names"]), np.frombuffer(base64.b64decode(stored["linked"]), np.uint8)
        linked = np.unpackbits(bits)[: count * count].reshape(count, count).astype(bool)
        return cls(**stored | {"meaning": ResultKind(**stored["meaning"]), "linked": linked})
