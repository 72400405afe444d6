"""Prepares a CALL that runs on fragments: in threads of this process or of one for native code, or on MPI ranks."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pyarrow as pa

from gql.custom.native.process import NativeProcess
from gql.errors import FileError, UnsupportedError
from gql.execution.calls.edge_values import PerEdge
from gql.execution.calls.kept_fragments import Kept, Shelf, surroundings
from gql.execution.calls.partition import WEIGHT, Partitioned
from gql.graph import forks
from gql.graph.table_parts import Parts
from gql.pie.cluster import result_files, run_on_ranks
from gql.pie.hosts import Hosts, work_parent
from gql.pie.layout import property_column
from gql.pie.threads import run_in_threads
from gql.pie.worker import Assignment, Outcome, adopt_remarks, combined, work
from gql.planner.steps import GraphProjection
from gql.procedures.binding import WEIGHT_KINDS, Binding
from gql.procedures.definition import CUSTOM, Procedure
from gql.procedures.distribution import DISTRIBUTED, Bound, Distribution, built_in_distribution
from gql.storage.schema.catalog import Catalog
from gql.syntax import tree


class FragmentRun:
    """Has a work folder until it has run, or until nothing refers to it, as when a queued job is stopped."""

    def __init__(self, binding: Binding, partition_num: int) -> None:
        self._binding, self.distribution = binding, _distribution(binding.procedure)
        for parameter in (each for each in binding.expressions if each.kind not in WEIGHT_KINDS):
            raise UnsupportedError(f"{binding.procedure.name} takes no {parameter.name} on several workers")
        self.hosts = hosts = Hosts.configured() if binding.run_options.get("engine") == "mpi" else None
        self.fragment_count = binding.run_options.get("workers", (hosts and hosts.allocated) or partition_num)
        if hosts:
            hosts.require_room(self.fragment_count)
        self._parent = work_parent(hosts)
        # Of a subgraph that only the ranks see, once they have ended.
        self.vertex_count = self.edge_count = 0
        self._shelf: Shelf | None = None
        self._kept: Kept | None = None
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

    def kept_cut(self, cached: Callable[[Callable[[], Shelf]], Shelf], cut: Callable[[], Partitioned]) -> Partitioned:
        """For native code here: the fragments that an earlier run has left in the cache, or else new ones."""
        cut_once = cache(cut)
        self._shelf = cached(lambda: Shelf(cut_once()))
        self._kept = self._shelf.take()
        return self._kept.cut if self._kept else cut_once()

    def run(self, graph: Partitioned) -> pa.Table:
        distribution = self.distribution
        task = Bound(distribution.task, self._binding.arguments)
        own = partial(work, graph.layout, task, with_rows=not distribution.explain_crash)
        with self.preparing():
            if self.hosts:
                code = distribution.module, distribution.explain_crash
                table = combined(run_on_ranks(self.hosts, self.folder, self.fragment_count, own, *code))
            elif distribution.explain_crash:
                table = combined(self._run_native(graph, task, distribution.explain_crash))
            else:
                table = combined(run_in_threads(self.fragment_count, own))
        self._remove_folder()
        found = dict(zip(table.column_names, table.columns, strict=True))
        found |= {
            name: graph.without_edges.vertex_column(found[name].to_numpy())
            for name in distribution.named
            if name in found
        }
        return self._binding.procedure.table(graph.without_edges, found)

    def run_from_files(self, call: Assignment) -> Parts:
        assert self.hosts is not None
        with self.preparing():
            adopt_remarks(outcomes := run_on_ranks(self.hosts, self.folder, self.fragment_count, call))
        self.vertex_count, self.edge_count = outcomes[0].size or (0, 0)
        weakref.finalize(parts := Parts(result_files(self.folder, self.fragment_count)), self._remove_folder)
        return parts

    def _run_native(self, graph: Partitioned, task: Bound, explain_crash: Callable[[str], str]) -> list[Outcome]:
        kept, shelf, self._kept, self._shelf = self._kept, self._shelf, None, None
        if kept is None:
            kept = Kept(graph, NativeProcess(graph.layout), surroundings())
            self._remove_folder.detach()
        outcomes = kept.process.run(task, explain_crash)
        if shelf:
            shelf.put(kept)
        return outcomes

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
    return built_in_distribution(procedure.name)
