"""The graphs of a database, by name."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from weakref import WeakKeyDictionary

from gql.errors import ConstraintError, UnknownNameError, suggestion
from gql.graph import forks
from gql.storage.database.folder import Folder
from gql.storage.database.records import GraphRecord
from gql.storage.disk.durability import DRAFT_PREFIX
from gql.storage.engine.connection import Engines
from gql.storage.engine.resources import Resources
from gql.storage.graphs.graph import SNAPSHOTS, Graph
from gql.storage.graphs.graph_file import GraphFile
from gql.storage.graphs.replica import Replica
from gql.storage.snapshot.cache import Cache

DEFAULT_GRAPH = "default"

# The graphs of all databases, in the order in which their files were opened: they share one address space.
_opened: WeakKeyDictionary[Graph, None] = WeakKeyDictionary()
_opened_lock = threading.RLock()


def _forget_inherited() -> None:
    global _opened, _opened_lock
    _opened, _opened_lock = WeakKeyDictionary(), threading.RLock()


forks.in_child(_forget_inherited)


class Graphs:
    def __init__(self, folder: Folder, resources: Resources) -> None:
        self._folder, self._resources = folder, resources
        # The other half of the limit is for the statements at work, which take from this half if they need more.
        self.cache = Cache(resources.memory_limit // 2)
        self._lock = threading.RLock()
        self._by_name: dict[str, Graph] = {}
        if folder.read_only:
            self.renew()
            return
        self._by_name = {record.name: self._graph(record) for record in folder.records.graphs()}
        for abandoned in folder.graphs.glob(f"{DRAFT_PREFIX}*"):
            with suppress(OSError):
                abandoned.unlink()
        known = {str(graph.record.id) for graph in self._by_name.values()}
        for snapshot in folder.path.glob(f"{SNAPSHOTS}/*"):
            if snapshot.name not in known:  # its graph was dropped by an older release
                shutil.rmtree(snapshot, ignore_errors=True)

    def renew(self) -> None:
        """Of a read-only database: take in the graphs that another process has made or dropped."""
        with self._lock:
            if (records := self._folder.records.graphs_if_changed()) is None:
                return
            known = {each.record.id: each for each in self._by_name.values() if isinstance(each, Replica)}
            renewed: dict[str, Graph] = {}
            for record in records:
                graph = known.pop(record.id) if record.id in known else self._followed(record)
                graph.record, renewed[record.name] = record, graph
            self._by_name = renewed
            for dropped in known.values():
                dropped.note_dropped()

    def records(self) -> list[GraphRecord]:
        with self._lock:
            return [graph.record for _, graph in sorted(self._by_name.items())]

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def find(self, name: str) -> Graph:
        if (graph := self._by_name.get(name)) is None:
            raise UnknownNameError(f"there is no graph {name}{suggestion(name, list(self._by_name))}")
        return graph

    def create(self, name: str, partition_num: int = 1, comment: str = "") -> None:
        with self._lock:
            self._require_free(name)
            self._by_name[name] = self._graph(self._folder.records.add_graph(name, partition_num, comment))

    @contextmanager
    def creating(self, name: str, partition_num: int, comment: str) -> Iterator[GraphFile]:
        """A draft to fill. The graph exists only once the block has succeeded."""
        with self._writable(DEFAULT_GRAPH).draft(empty=True) as draft:
            yield draft
            draft.seal()
            with self._lock:
                self._require_free(name)
                records = self._folder.records
                graph = self._graph(GraphRecord(records.next_graph_id(), name, partition_num, comment, has_file=True))
                graph.take_file(draft)
                records.add_filled_graph(graph.record)
                self._by_name[name] = graph

    def drop(self, name: str) -> None:
        if name == DEFAULT_GRAPH:
            raise ConstraintError("the graph default cannot be dropped; drop its types instead")
        graph = self._writable(name)
        with graph.exclusive(), self._lock:
            if self._by_name.get(name) is graph:
                self._folder.records.remove_graph(graph.record)
                del self._by_name[name]
                graph.delete()

    def close(self) -> None:
        with ExitStack() as closing:
            for graph in self._by_name.values():
                closing.callback(graph.close)
                closing.callback(self.cache.drop, graph.record.id)

    def _require_free(self, name: str) -> None:
        if name in self._by_name:
            raise ConstraintError(f"there is already a graph {name}")

    def _writable(self, name: str) -> GraphFile:
        graph = self.find(name)
        assert isinstance(graph, GraphFile)
        return graph

    def _graph(self, record: GraphRecord) -> GraphFile:
        return GraphFile(record, self._path(record), self._engines(record), self._folder, self.cache)

    def _followed(self, record: GraphRecord) -> Replica:
        return Replica(record, self._path(record), self._engines(record), self._folder, self.cache, self.renew)

    def _path(self, record: GraphRecord) -> Path:
        return self._folder.graphs / f"{record.id}.graph"

    def _engines(self, record: GraphRecord) -> Engines:
        return Engines(self._folder.engine, self._resources, partial(self._make_room, record.name))

    def _make_room(self, name: str) -> None:
        with _opened_lock:
            others = [graph for graph in _opened if graph.is_open]
            if own := self._by_name.get(name):
                _opened.pop(own, None)
                _opened[own] = None
        for graph in others:
            if sum(each.is_open for each in others) >= self._resources.most_open_files:
                graph.close_if_idle()
