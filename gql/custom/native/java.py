"""Runs a jar, through JPype and the class `gql.pie.Runner` of `shell/sdk/java/`."""

import ctypes
import importlib.util
import threading
import zipfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gql.custom.native.host import MESSAGE, Host, config_of, host_of, require_version
from gql.custom.native.lines import shown_line
from gql.errors import Error, EvaluationError, LimitError, UnsupportedError
from gql.pie.part import Part
from gql.pie.program import run_supersteps

_starting = threading.Lock()
# Once Java has started: the program's own jar, and then its libraries.
_jars: list[Path] = []


def require_bridge() -> None:
    if importlib.util.find_spec("jpype") is None:
        raise UnsupportedError("a program in Java needs JPype; install gql with the extra [java]")


def run(file: Path, part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    jpype, host = _started(file), host_of(part)
    calls = _Calls(host, config_of(arguments))
    try:
        runner_class = jpype.JClass("gql.pie.Runner")
        require_version(file.stem, int(runner_class.VERSION))
        rows = [own for each in host.rows for own in (each.offsets, each.targets, each.weights)]
        sizes = [part.fid, part.layout.fragment_count, part.inner_count, part.count, part.layout.vertex_count]
        runner = runner_class(
            jpype.JProxy("gql.pie.Runner$Host", inst=calls),
            _classes(_jars[0]),
            sizes,
            [*map(_in_place, [*rows, host.numbers, host.route_offsets, host.routes])],
        )

        def superstep() -> None:
            runner.step(_in_place(host.inbox))

        def end() -> Any:
            counts = np.array(runner.counts(), np.int64)
            runner.drain(_in_place(sent := np.empty(counts.sum(), MESSAGE)))
            return host.deliver(sent, counts, int(runner.flags()))

        superstep()
        run_supersteps(superstep, end, arguments["max_round"])
        return host.result(np.array(runner.finish()))
    except jpype.JException as error:
        raise calls.failure or _reported(file, error) from None
    finally:
        jpype.JClass("java.lang.Thread").detach()


def is_worth_keeping() -> bool:
    """Whether Java has run here, and can run that program again as if for the first time, but already compiled."""
    if len(_jars) != 1:
        return False
    import jpype

    return bool(jpype.JClass("gql.pie.Runner").leavesNothing(_classes(_jars[0])))


class _Calls:
    def __init__(self, host: Host, config: dict[str, str]) -> None:
        self._host, self._config, self.find = host, config, host.find
        self.failure: Error | None = None

    def config(self, name: str) -> str | None:
        return self._config.get(name.lower())

    def keys(self) -> list[Any]:
        """Offsets, text, and a third entry that is null unless all are integers."""
        self._keys, are_integers = self._host.keys()
        offsets, text = (_in_place(np.frombuffer(each or b"", np.uint8)) for each in self._keys.buffers()[1:])
        return [offsets, text, offsets if are_integers else None]

    def reduce(self, how: int, is_integer: bool, bits: int) -> int:
        own = np.int64 if is_integer else np.float64
        try:
            return int(np.array(self._host.reduce(how, np.array(int(bits)).view(own).item()), own).view(np.int64))
        except Error as error:
            self.failure = error
            raise


def _started(file: Path) -> Any:
    """A process runs one program, so its jars can be the class path."""
    import jpype

    with _starting:
        if not jpype.isJVMStarted():
            try:
                jars = [file, *sorted(file.parent.glob("lib/*.jar"))]
                jpype.startJVM(
                    "-XX:+UseParallelGC",
                    f"-XX:ErrorFile={file.parent}/crash.log",
                    classpath=list(map(str, jars)),
                    convertStrings=True,
                    interrupt=True,
                )
            except (jpype.JVMNotFoundException, OSError):
                remedy = "install one, as by `apt install default-jdk-headless`, or set JAVA_HOME"
                raise UnsupportedError(f"a program in Java needs a Java runtime; {remedy}") from None
            _jars.extend(jars)
    return jpype


@cache  # the file is gone by the second run
def _classes(file: Path) -> list[str]:
    with zipfile.ZipFile(file) as jar:
        own = (name for name in jar.namelist() if name.endswith(".class") and not name.startswith("gql/pie/"))
        return [name.removesuffix(".class").replace("/", ".") for name in own]


def _in_place(array: np.ndarray | None) -> Any:
    import jpype.nio

    if array is None:
        return None
    if array.nbytes >= 2**31:
        raise LimitError("Java can see at most 2 GiB of one array of a fragment; use more workers")
    # JPype takes only memory that can be written. A program sees it through a view that cannot.
    memory = (ctypes.c_char * array.nbytes).from_address(array.ctypes.data) if array.nbytes else bytearray()
    return jpype.nio.convertToDirectBuffer(memory)


def _reported(file: Path, error: Any) -> Error:
    while error.getCause() is not None and str(error.getClass().getName()).endswith(
        ("ExecutionException", "TargetException", "CompletionException")
    ):
        error = error.getCause()
    frames = (each for each in error.getStackTrace() if not each.getClassName().startswith(("gql.pie.", "java.")))
    lines = (shown_line(file.parent, each.getFileName() or "", each.getLineNumber()) for each in frames)
    return EvaluationError(f"{file.stem} threw {error.toString()}{next(filter(None, lines), '')}")
