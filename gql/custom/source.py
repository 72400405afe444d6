"""The code of a stored procedure: one Python file, or a `.gar`, which is a zip archive of a few."""

import builtins
import io
import itertools
import shutil
import sys
import tempfile
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import ModuleType
from typing import Any

from gql.errors import FileError, LimitError
from gql.graph import forks
from gql.graph.control import size_text
from gql.procedures.guard import UNPACKED_PREFIX

MOST_BYTES = 16 * 2**20
_MOST_FILES = 1000
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)

_package_numbers = itertools.count(1)


@dataclass(frozen=True)
class Source:
    name: str  # of the file that was read
    content: bytes

    @classmethod
    def read(cls, path: Path) -> "Source":
        if path.suffix.lower() not in (".py", ".gar"):
            raise FileError(f"a procedure is read from a .py or a .gar file, not from {path.name}")
        try:
            if path.exists() and not path.is_file():
                raise FileError(f"{path} is not a file")
            with path.open("rb") as file:
                content = file.read(MOST_BYTES + 1)
        except OSError as error:
            raise FileError(f"cannot read {path}: {error.strerror}") from None
        if len(content) > MOST_BYTES:
            raise LimitError(f"{path.name} is larger than {size_text(MOST_BYTES)}, the limit for a procedure")
        return cls(path.name, content)

    def files(self) -> dict[str, bytes]:
        """By relative path. A folder that holds everything is left out of the paths."""
        if self.name.lower().endswith(".py"):
            return {self.name[:-3] + ".py": self.content}
        try:
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                files = self._unzipped(archive)
        except _DAMAGED:
            raise FileError(f"{self.name} is not a zip archive, or is damaged or encrypted") from None
        if len({path.parts[0] for path in files}) == 1 and all(len(path.parts) > 1 for path in files):
            return {"/".join(path.parts[1:]): content for path, content in files.items()}
        return {str(path): content for path, content in files.items()}

    def _unzipped(self, archive: zipfile.ZipFile) -> dict[PurePosixPath, bytes]:
        members = archive.infolist()
        if len(members) > _MOST_FILES:
            raise LimitError(f"{self.name} holds more than {_MOST_FILES} files")
        if sum(member.file_size for member in members) > MOST_BYTES:
            raise LimitError(f"{self.name} expands to more than {size_text(MOST_BYTES)}, the limit for a procedure")
        files = {}
        for member in members:
            path = PurePosixPath(member.filename.replace("\\", "/"))
            if not path.parts or ".." in path.parts or any(PureWindowsPath(part).anchor for part in path.parts):
                raise FileError(f"{self.name} holds the path {member.filename!r}, which leaves its folder")
            if member.is_dir() or path.parts[0] == "__MACOSX":
                continue
            if path in files:
                raise FileError(f"{self.name} holds {member.filename!r} twice")
            # zipfile expands the other methods without a bound, whatever size the archive declares.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise FileError(f"{self.name} must be compressed with deflate, or not at all")
            with archive.open(member) as file:
                files[path] = file.read(member.file_size + 1)
        return files


class Unpacked:
    """The files in a temporary folder. Its modules import each other by name, and nothing else can see them."""

    def __init__(self, source: Source) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix=UNPACKED_PREFIX))
        self._prefix = f"_gql_procedure_{next(_package_numbers)}_"
        forks.finalizer(self, _remove, self._folder, self._prefix)
        try:
            for name, content in source.files().items():
                (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self._folder / name).write_bytes(content)
        except OSError as error:
            raise FileError(f"cannot unpack {source.name}: {error.strerror}") from None

    def path(self, name: str) -> Path:
        return self._folder / name

    def module(self, name: str) -> ModuleType:
        """Runs its code on first use."""
        return _module(self._folder, self._prefix, name)


def _module(folder: Path, prefix: str, name: str) -> ModuleType:
    def import_sibling(wanted: str, own: Any = None, local: Any = None, names: Any = (), level: int = 0) -> Any:
        if level == 0 and (folder / f"{wanted}.py").is_file() and wanted != name:
            return _module(folder, prefix, wanted)
        return builtins.__import__(wanted, own, local, names, level)

    if (module := sys.modules.get(prefix + name)) is None:
        file = folder / f"{name}.py"
        module = sys.modules[prefix + name] = ModuleType(prefix + name)
        vars(module).update(__file__=str(file), __builtins__=vars(builtins) | {"__import__": import_sibling})
        try:
            exec(compile(file.read_bytes(), str(file), "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[prefix + name]
            raise
    return module


def _remove(folder: Path, prefix: str) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    for name in [name for name in list(sys.modules) if name.startswith(prefix)]:
        del sys.modules[name]
