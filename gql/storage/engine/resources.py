"""How much of the machine a database may use."""

import os
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gql.errors import ArgumentError
from gql.graph.control import available_threads

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_SMALLEST_POOL = 256 * 2**20
# The engine reserves address space for the whole of each open file, 8 TiB unless told.
_LARGEST_FILE = 2**38
_LEAST_FOR_UPDATES, _USUAL_FOR_UPDATES, _MOST_FOR_UPDATES = 16 * 2**20, 64 * 2**20, 2**30
_MOST_THREADS = 1024
_MOST_OPEN_FILES = 16
_AMPLE_ADDRESS_SPACE = 32 * 2**30
_M_ARENA_MAX = -8


@dataclass(frozen=True)
class Resources:
    threads: int
    memory_limit: int

    @classmethod
    def chosen(cls, threads: int | None, memory_limit: int | str | None) -> "Resources":
        if threads is not None and (type(threads) is not int or not 1 <= threads <= _MOST_THREADS):
            raise ArgumentError(f"threads must be an integer from 1 to {_MOST_THREADS}, not {threads!r}")
        limit = _usable_memory() // 2 if memory_limit is None else _bytes(memory_limit)
        return cls(threads or available_threads(), limit)

    @property
    def buffer_pool(self) -> int:
        return min(max(self.memory_limit, _SMALLEST_POOL), _usable_memory(), _address_space() // 8)

    def room_for_updates(self, file_size: int) -> int:
        """What they may hold before a checkpoint frees it. One of a larger file can take longer, so it comes later."""
        allowed = min(self.memory_limit // 2, self.buffer_pool // 2, _MOST_FOR_UPDATES)
        return max(_LEAST_FOR_UPDATES, min(allowed, max(_USUAL_FOR_UPDATES, 4 * file_size)))

    def largest_file(self, size: int = 0) -> int:
        """How large a file of this size may grow while it is open: a power of two."""
        share = min(_LARGEST_FILE, 1 << (_address_space() // 8).bit_length() - 1)
        return max(share, 1 << (size * 3 // 2).bit_length())

    @property
    def most_open_files(self) -> int:
        """Each reserves address space for its pool and for its whole file."""
        return min(_MOST_OPEN_FILES, _address_space() // 3 // (self.buffer_pool + self.largest_file()))


def spare_address_space() -> None:
    """The C library reserves 64 MiB for each thread that allocates, which under a cap soon leaves nothing."""
    if sys.platform == "linux" and _address_space() < _AMPLE_ADDRESS_SPACE:
        import ctypes

        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


def _bytes(size: int | str) -> int:
    found = re.fullmatch(r"(\d+(?:\.\d+)?)\s*(?:([KMGT])(i?))?B?", str(size).strip(), re.IGNORECASE)
    if found is None or float(found[1]) == 0:
        raise ArgumentError(f"memory_limit must be a number of bytes or a size such as '4GiB', not {size!r}")
    power = " KMGT".index((found[2] or " ").upper())
    return int(float(found[1]) * (1024 if found[3] else 1000) ** power)


def _address_space() -> int:
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    limits = (resource.getrlimit(each)[0] for each in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=sys.maxsize)


def _usable_memory() -> int:
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else 8 * 2**30
    limits = [installed, _address_space()]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)
