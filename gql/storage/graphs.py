"""The graphs of a database, by name."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from weakref import WeakValueDictionary

from gql.errors import ConstraintError, UnknownNameError, suggestion
from gql.graph import forks
from gql.storage.cache import Cache
from gql.storage.engine import EngineFile
from gql.storage.folder import Folder
from gql.storage.graph_file import DRAFT_PREFIX, SNAPSHOTS, GraphFile
from gql.storage.records import GraphRecord
from gql.storage.resources import Resources

DEFAULT_GRAPH = "default"

# The graphs of all databases, in the order in which their files were opened: they share one address space.
_opened: WeakValueDictionary[Path, GraphFile] = WeakValueDictionary()
_opened_lock = threading.RLock()


def _forget_inherited() -> None:
    global _opened, _opened_lock
    _opened, _opened_lock = WeakValueDictionary(), threading.RLock()


forks.in_child(_forget_inherited)


class Graphs:
    def __init__(self, folder: Folder, resources: Resources) -> None:
        self._folder, self._resources = folder, resources
        # The other half of the limit is for the statement at work.
        self._cache = Cache(resources.memory_limit // 2)
        self._lock = threading.RLock()
        self._by_name = {record.name: self._graph(record) for record in folder.records.graphs()}
        for abandoned in () if folder.read_only else folder.graphs.glob(f"{DRAFT_PREFIX}*"):
            with suppress(OSError):
                abandoned.unlink()
        known = {str(graph.record.id) for graph in self._by_name.values()}
        for snapshot in () if folder.read_only else folder.path.glob(f"{SNAPSHOTS}/*"):
            if snapshot.name not in known:  # its graph was dropped by an older release
                shutil.rmtree(snapshot, ignore_errors=True)

    def records(self) -> list[GraphRecord]:
        with self._lock:
            return [graph.record for _, graph in sorted(self._by_name.items())]

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def find(self, name: str) -> GraphFile:
        with self._lock:
            if name not in self._by_name:
                raise UnknownNameError(f"there is no graph {name}{suggestion(name, self._by_name)}")
            return self._by_name[name]

    def create(self, name: str, partition_num: int = 1, comment: str = "") -> GraphFile:
        with self._lock:
            self._require_free(name)
            self._by_name[name] = self._graph(self._folder.records.add_graph(name, partition_num, comment))
            return self._by_name[name]

    @contextmanager
    def creating(self, name: str, partition_num: int, comment: str) -> Iterator[GraphFile]:
        """A draft to fill. The graph exists only once the block has succeeded."""
        with self.find(DEFAULT_GRAPH).draft(empty=True) as draft:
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
        graph = self.find(name)
        with graph.exclusive(), self._lock:
            if self._by_name.get(name) is graph:
                self._folder.records.remove_graph(graph.record)
                del self._by_name[name]
                graph.delete()

    def close(self) -> None:
        with ExitStack() as closing:
            for graph in self._by_name.values():
                closing.callback(graph.close)

    def _require_free(self, name: str) -> None:
        if name in self._by_name:
            raise ConstraintError(f"there is already a graph {name}")

    def _graph(self, record: GraphRecord) -> GraphFile:
        path = self._folder.graphs / f"{record.id}.graph"
        return GraphFile(record, path, self._open_file, self._folder, self._cache)

    def _open_file(self, path: Path) -> EngineFile:
        with _opened_lock:
            others = [graph for graph in _opened.values() if graph.file.is_open]
            _opened.pop(path, None)
            _opened.update({graph.path: graph for graph in list(self._by_name.values()) if graph.path == path})
        for graph in others:
            if sum(each.file.is_open for each in others) >= self._resources.most_open_files:
                graph.close_if_idle()
        opened = EngineFile(self._folder.engine, path, self._resources, read_only=self._folder.read_only)
        self._folder.note_storage_version()
        return opened
