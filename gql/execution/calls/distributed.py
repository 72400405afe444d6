"""Prepares a CALL that runs on fragments: in threads of this process, or on MPI ranks."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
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
from gql.planner.steps import GraphProjection
from gql.procedures.binding import Binding
from gql.procedures.definition import CUSTOM, Procedure
from gql.procedures.distribution import DISTRIBUTED, Bound, Distribution
from gql.storage.schema.catalog import Catalog
from gql.syntax import tree


class FragmentRun:
    """Has a work folder until it has run, or until nothing refers to it, as when a queued job is stopped."""

    def __init__(self, binding: Binding, partition_num: int) -> None:
        self._procedure = binding.procedure
        self.distribution = _distribution(binding.procedure)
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
        procedure, distribution = self._procedure, self.distribution
        arguments = {each.name: each.default for each in procedure.parameters} | dict(given)
        task = Bound(distribution.task, arguments)
        with self.preparing():
            if self.cluster:
                table = self.cluster.run(graph.layout, task, distribution.module)
            else:
                table = run_in_threads(graph.layout, task)
        self._remove_folder()
        return procedure.table(graph.without_edges, distribution.finish(graph.without_edges, table, arguments))

    @contextmanager
    def _reporting_file_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise FileError(f"cannot keep fragments in {self._parent}: {cause}; set GQL_WORK_FOLDER") from None


def with_properties(weight: PerEdge | None, projection: GraphProjection, catalog: Catalog) -> PerEdge | None:
    """A map of each edge's weight and properties, or None if the edges have no properties."""
    names = sorted({name for each in catalog.of_kind("edge") for name in each.plain})
    slots = [edge.slot for edge in projection.edges if edge.slot] or ["edge"] * len(projection.paths)
    if not names or not slots:
        return None
    slot = weight.edge if weight and weight.edge else slots[0]
    entries: dict[str, tree.Expression] = {
        property_column(name): tree.Property(tree.Variable(slot), name) for name in names
    }
    if weight:
        entries[WEIGHT] = weight.value
    both = tree.MapOf(tuple(map(tree.Name, entries)), tuple(entries.values()))
    return replace(weight, value=both, edge=slot) if weight else PerEdge(both, slot)


def _distribution(procedure: Procedure) -> Distribution:
    if procedure.distribution:
        return procedure.distribution
    if procedure.family == CUSTOM or procedure.name not in DISTRIBUTED:
        raise UnsupportedError(
            f"{procedure.name} cannot run on several workers; PIE programs can, and so can {', '.join(DISTRIBUTED)}"
        )
    distribution: Distribution = import_module(f"gql.procedures._distributed.{procedure.name}").DISTRIBUTION
    return distribution
