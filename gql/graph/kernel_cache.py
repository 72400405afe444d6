"""Keeps a kernel's machine code on disk, under a fingerprint of all that goes into it.

numba's own cache looks only at the kernel's file, so it would keep the old code of a helper from another.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching

_CONSTANTS = (int, float, str, bytes, np.generic, type(None))


class KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        del self._cache_file  # it is named on first use, when all that the function calls has been defined

    @cached_property
    def _cache_file(self) -> caching.IndexDataCacheFile:
        return caching.IndexDataCacheFile(self.cache_path, self._stem, source_stamp=None)

    @cached_property
    def _stem(self) -> str:
        """Such as `wcc._link-0a1b2c3d4e5f6a7b.py311`."""
        name, _, place = self._impl.filename_base.rpartition("-")
        return f"{name}-{fingerprint(self._py_func)}.{place.partition('.')[2]}"

    def save_overload(self, signature: Any, compiled: Any) -> None:
        super().save_overload(signature, compiled)
        name, _, own = self._stem.rpartition("-")
        for file in Path(self.cache_path).glob(f"{name}-*.{own.partition('.')[2]}.*nb[ic]"):
            if not file.name.startswith(self._stem):
                with suppress(OSError):
                    file.unlink()

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """As text, since an index that refers to a class cannot be read once that has moved."""
        return _described(getattr(signature, "args", signature)), codegen.magic_tuple()


def fingerprint(function: Callable[..., Any]) -> str:
    options = _digest_of_file(str(Path(__file__).with_name("compiled.py")))
    return hashlib.sha256(repr([options, *_ingredients(function, set())]).encode()).hexdigest()[:16]


def _described(types: Any) -> str:
    """The fields of a named tuple are compiled to places, so their order is part of its type."""
    if not isinstance(types, tuple) and not hasattr(types, "types"):
        return str(types)
    owner = getattr(types, "instance_class", tuple)
    return f"{owner.__module__}.{owner.__name__}{getattr(types, 'fields', '')}({', '.join(map(_described, types))})"


def _ingredients(value: Any, seen: set[int]) -> Iterator[object]:
    value = getattr(value, "py_func", getattr(value, "__wrapped__", value))  # of a kernel, or of an intrinsic
    if isinstance(value, _CONSTANTS):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, tuple | frozenset):
        for each in value if isinstance(value, tuple) else sorted(value, key=repr):
            yield from _ingredients(each, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _ingredients(value.co_consts, seen)
    elif isinstance(value, FunctionType) and id(value) not in seen:
        seen.add(id(value))
        cells = tuple(each.cell_contents for each in value.__closure__ or ())
        yield from _ingredients((value.__code__, value.__defaults__, cells, *_globals_read(value)), seen)
    else:
        yield getattr(value, "__module__", None), getattr(value, "__name__", None), getattr(value, "_fields", None)


def _globals_read(function: FunctionType) -> Iterator[Any]:
    names = sorted(_names(function.__code__))
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        if not isinstance(value, ModuleType):
            yield value
        elif value.__name__.partition(".")[0] == function.__module__.partition(".")[0]:
            yield from (vars(value)[name] for name in names if name in vars(value))


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*map(_names, filter(inspect.iscode, code.co_consts)))


@cache
def _digest_of_file(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
