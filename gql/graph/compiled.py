"""The `kernel` decorator, and the machine instructions that kernels need but numba does not offer."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.extending import intrinsic

from gql.graph import control
from gql.graph.kernel_cache import KernelCache


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache folder can be written
        compiled._cache = KernelCache(function)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    return _compile(function, no_cfunc_wrapper=True)


def inlined(function: Callable[..., Any]) -> Any:
    """A small helper that only kernels call. It cannot allocate, which spares its arrays the reference counting."""
    return _compile(function, no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True, _nrt=False)


class _CompileListener(event.Listener):
    """Tells the active `Control` why nothing seems to happen."""

    depth = 0  # numba compiles under one global lock, so only nesting needs counting

    def on_start(self, _: Any) -> None:
        self.depth += 1
        self._tell()

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        self._tell()

    def _tell(self) -> None:
        own = control.current()
        own.compiling = (own.whole or own).compiling = self.depth > 0


event.register("numba:compile", _CompileListener())


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], index_type, types.intp)
    return cgutils.get_item_pointer(context, builder, array_type, array, [index])


@intrinsic
def atomic_load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]`, read afresh even though another thread is the one that changes it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load_atomic(address, "monotonic", array.dtype.bitwidth // 8)

    return array.dtype(array, index), generate


@intrinsic
def atomic_add(_: Any, array: Any, index: Any, amount: Any) -> Any:
    """Add to an integer element, and return what it held before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", _address(context, builder, signature, arguments), arguments[2], "monotonic")

    return array.dtype(array, index, array.dtype), generate


@intrinsic
def compare_and_swap(_: Any, array: Any, index: Any, expected: Any, value: Any) -> Any:
    """Store `value` in an integer element if it still holds `expected`, and say whether it did."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.extract_value(builder.cmpxchg(address, arguments[2], arguments[3], "monotonic"), 1)

    return types.boolean(array, index, array.dtype, array.dtype), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]` into the cache. An index past the end does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        hints = [cgutils.int32_t(hint) for hint in (0, 3, 1)]  # for reading, into every level, as data
        shape = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *hints)])
        builder.call(cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0"), [address, *hints])

    return types.void(array, index), generate


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.uint64), generate


@inlined
def stop_requested(stop_flag: Any) -> bool:
    """For a kernel that cannot be cut into chunks: poll `control.current().stop_flag`, and return early if set."""
    return atomic_load(stop_flag, 0) != 0
