"""Runs a shared library through the C interface of `shell/sdk/gql.hpp`."""

import ctypes
import re
import shutil
import signal
import subprocess
from collections.abc import Callable, Mapping
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_int64, c_uint32, c_uint64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from gql.custom.native.host import MESSAGE, Host, config_of, host_of, require_version
from gql.custom.native.lines import shown_line
from gql.errors import UnsupportedError
from gql.pie.part import Part
from gql.pie.program import run_supersteps

_CONFIG, _FIND = CFUNCTYPE(c_void_p, c_char_p), CFUNCTYPE(c_int64, c_char_p)
_KEYS, _REDUCE = CFUNCTYPE(c_int, POINTER(c_void_p)), CFUNCTYPE(c_int, c_int, c_int, c_void_p)


class _Fragment(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("fid", "fnum", "inner_count", "count")),
        ("total_count", c_uint64),
        # Offsets, targets and weights.
        ("outgoing", c_void_p * 3),
        ("incoming", c_void_p * 3),
        *((name, c_void_p) for name in ("route_offsets", "routes", "numbers", "values")),
        ("config", _CONFIG),
        ("find", _FIND),
        ("keys", _KEYS),
        ("reduce", _REDUCE),
        ("inbox", c_void_p),
        ("inbox_count", c_uint64),
        # For each fragment, an address and a count.
        ("outboxes", POINTER(c_uint64 * 2)),
        ("flags", c_uint64),
        ("state", c_void_p),
    )


def run(file: Path, part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    try:
        library = ctypes.CDLL(str(file))
        version, step = library.gql_version(), library.gql_step
    except AttributeError:
        raise UnsupportedError(f"{file.name} has no program; end its source with GQL_PROGRAM(YourClass)") from None
    except OSError as error:
        cause = str(error).replace(f"{file}: ", "")
        raise UnsupportedError(f"{file.name} cannot be loaded here ({cause}); package it on such a machine") from None
    require_version(file.stem, version)
    host, failures = host_of(part), list[BaseException]()
    values = np.zeros(part.count, np.int64 if library.gql_value_is_integer() else np.float64)
    rows = ((c_void_p * 3)(*map(_address, (own.offsets, own.targets, own.weights))) for own in host.rows)
    sizes = (part.fid, part.layout.fragment_count, part.inner_count, part.count, part.layout.vertex_count)
    calls = _callbacks(host, config_of(arguments), failures)
    fragment = _Fragment(*sizes, *rows, *map(_address, (host.route_offsets, host.routes, host.numbers, values)), *calls)

    def superstep() -> None:
        fragment.inbox, fragment.inbox_count = _address(host.inbox), len(host.inbox)
        step(ctypes.byref(fragment))
        if failures:
            raise failures[0]

    def end() -> Any:
        boxes = fragment.outboxes[: fragment.fnum]
        filled = [_messages_at(*each) for each in boxes if each[1]] or [np.empty(0, np.uint8)]
        sent = filled[0] if len(filled) == 1 else np.concatenate(filled)
        return host.deliver(sent.view(MESSAGE), np.array([count for _, count in boxes]), fragment.flags)

    superstep()
    run_supersteps(superstep, end, arguments["max_round"])
    ctypes.CDLL(None).fflush(None)
    return host.result(values)


def explain_crash(file: Path, log: str) -> str:
    """From the signal and the stack that the header logs. An exception that nobody catches ends in a signal too."""
    if not (crash := re.search(r"(?s)gql: signal (\d+)\n(.*)", log)):
        return ""
    thrown = re.search(r"throwing an instance of '(.*)'\n(?:\s+what\(\):\s+(.*))?", log)
    cause = (
        f"threw {': '.join(filter(None, thrown.groups()))}"
        if thrown
        else f"crashed ({signal.strsignal(int(crash[1]))})"
    )
    # After the handler's own frame comes the place of the fault itself, and then addresses to return to.
    addresses = [int(each, 16) for each in re.findall(rf"{re.escape(file.name)}\(\+0x(\w+)\)", crash[2])][1:]
    addresses = [each - (place > 0 or int(crash[1]) == signal.SIGABRT) for place, each in enumerate(addresses)]
    if not (addresses and shutil.which("addr2line")):
        return f"{file.stem} {cause}"
    found = subprocess.run(
        ["addr2line", "-i", "-e", file, *map(hex, addresses)], capture_output=True, text=True, check=False
    )
    lines = (shown_line(file.parent, name, int(line)) for name, line in re.findall(r"(?m)^(.+):(\d+)", found.stdout))
    return f"{file.stem} {cause}{next(filter(None, lines), '')}"


def _address(array: np.ndarray | None) -> int | None:
    return None if array is None else int(array.ctypes.data)


def _messages_at(address: int, count: int) -> np.ndarray:
    return np.frombuffer(memoryview((ctypes.c_char * (count * MESSAGE.itemsize)).from_address(address)), np.uint8)


def _callbacks(host: Host, config: dict[str, str], failures: list[BaseException]) -> list[Any]:
    texts = {name.encode(): ctypes.create_string_buffer(own.encode()) for name, own in config.items()}
    kept = []

    def keys(pointers: Any) -> int:
        kept.append(own := host.keys()[0])
        pointers[0], pointers[1] = (each.address if each else None for each in own.buffers()[1:])
        return 0

    def reduce(how: int, is_integer: int, address: int) -> int:
        number = (c_int64 if is_integer else c_double).from_address(address)
        number.value = host.reduce(how, number.value)
        return 0

    def failing_with(failed: int, call: Callable[..., int]) -> Callable[..., int]:
        def guarded(*given: Any) -> int:
            try:
                return call(*given)
            except BaseException as error:
                failures.append(error)
                return failed

        return guarded

    return [
        _CONFIG(lambda name: ctypes.addressof(texts[name.lower()]) if name.lower() in texts else None),
        _FIND(failing_with(-2, lambda name: host.find(name.decode(errors="replace")))),
        _KEYS(failing_with(1, keys)),
        _REDUCE(failing_with(1, reduce)),
    ]
