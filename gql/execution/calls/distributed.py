"""Prepares a CALL that runs on fragments: in threads of this process, or on MPI ranks."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import pyarrow as pa

from gql.errors import FileError, UnsupportedError
from gql.execution.calls.edge_values import PerEdge
from gql.execution.calls.partition import WEIGHT, Partitioned
from gql.graph import forks
from gql.pie.cluster import Cluster
from gql.pie.layout import property_column
from gql.pie.threads import run_in_threads
from gql.planner.steps import Drawing
from gql.procedures.binding import Binding
from gql.procedures.definition import CUSTOM, Procedure
from gql.procedures.spread import DISTRIBUTED, Bound, Spread
from gql.storage.catalog import Catalog
from gql.syntax import tree


class FragmentRun:
    """Has a work folder until it has run, or until nothing refers to it, as when a queued job is stopped."""

    def __init__(self, binding: Binding, partition_num: int) -> None:
        self._procedure = binding.procedure
        self.spread = _spread(binding.procedure)
        self.fragment_count = binding.run_options.get("workers", partition_num)
        self.cluster = Cluster.configured(self.fragment_count) if binding.run_options.get("engine") == "mpi" else None
        self._parent = os.path.abspath(os.environ.get("GQL_WORK_FOLDER") or tempfile.gettempdir())
        with self._reporting_file_errors():
            self.folder = Path(tempfile.mkdtemp(prefix="gql-fragments-", dir=self._parent))
        self._remove_folder = forks.finalizer(self, shutil.rmtree, self.folder, ignore_errors=True)

    @contextmanager
    def preparing(self) -> Iterator[None]:
        try:
            with self._reporting_file_errors():
                yield
        except BaseException:
            self._remove_folder()
            raise

    def run(self, graph: Partitioned, given: Mapping[str, Any]) -> pa.Table:
        procedure, spread = self._procedure, self.spread
        arguments = {each.name: each.default for each in procedure.parameters} | dict(given)
        task = Bound(spread.task, arguments)
        with self.preparing():
            if self.cluster:
                table = self.cluster.run(graph.layout, task, spread.module)
            else:
                table = run_in_threads(graph.layout, task)
        self._remove_folder()
        return procedure.table(graph.without_edges, spread.finish(graph.without_edges, table, arguments))

    @contextmanager
    def _reporting_file_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise FileError(f"cannot keep fragments in {self._parent}: {cause}; set GQL_WORK_FOLDER") from None


def with_properties(weight: PerEdge | None, drawing: Drawing, catalog: Catalog) -> PerEdge | None:
    """A map of each edge's weight and properties, or None if the edges have no properties."""
    names = sorted({name for each in catalog.of_kind("edge") for name in each.by_name})
    slots = [edge.slot for edge in drawing.edges if edge.slot] or ["edge"] * len(drawing.paths)
    if not names or not slots:
        return None
    slot = weight.edge if weight and weight.edge else slots[0]
    entries: dict[str, tree.Expression] = {
        property_column(name): tree.Property(tree.Variable(slot), name) for name in names
    }
    if weight:
        entries[WEIGHT] = weight.value
    both = tree.MapOf(tuple(map(tree.Name, entries)), tuple(entries.values()))
    return PerEdge(both, slot, weight.source, weight.target) if weight else PerEdge(both, slot)


def _spread(procedure: Procedure) -> Spread:
    if procedure.spread:
        return procedure.spread
    if procedure.family == CUSTOM or procedure.name not in DISTRIBUTED:
        raise UnsupportedError(
            f"{procedure.name} cannot run on several workers; PIE programs can, and so can {', '.join(DISTRIBUTED)}"
        )
    spread: Spread = import_module(f"gql.procedures._distributed.{procedure.name}").SPREAD
    return spread
