"""Arithmetic on several numbers at once, for kernels. The same input gives the same bits on any thread."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

# A tile of 4 × 16 sums fills half of AVX2's registers, and its comparisons fill one word.
TILE_ROWS, LANES = 4, 16


@intrinsic
def add_product(_: Any, total: Any, left: Any, right: Any) -> Any:
    """`total + left * right`. A loop may add these up in any fixed order, which lets the compiler vectorise it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = ("reassoc", "contract", "nsz")
        return builder.fadd(arguments[0], builder.fmul(*arguments[1:], flags=flags), flags=flags)

    return total(total, total, total), generate


@intrinsic
def multiply_tile(_: Any, vectors: Any, rows: Any, panels: Any, panel: Any, floors: Any, tile: Any) -> Any:
    """Set `tile[i, j]` to the product of `vectors[rows[i]]` and column j of `panels[panel]`, plus that column's last.

    Returns a word whose bit `LANES * i + j` says whether that is at least `floors[i]`. All arrays are contiguous, and
    but for `rows`, which is int64, of float32. A panel has `LANES` columns, and one more row than a vector has numbers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors, rows, panels, floors, tile = (
            context.make_array(signature.args[place])(context, builder, arguments[place]) for place in (0, 1, 2, 4, 5)
        )
        word, wide = ir.IntType(64), ir.VectorType(ir.FloatType(), LANES)
        shape = ir.FunctionType(wide, [wide] * 3)
        multiply_add = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.v{LANES}f32")

        def item(data: Any, index: Any) -> Any:
            return builder.load(builder.gep(data, [index]))

        def line(data: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(data, [builder.mul(index, word(LANES))]), wide.as_pointer())

        def spread(number: Any) -> Any:
            first = builder.insert_element(wide(ir.Undefined), number, cgutils.int32_t(0))
            return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))

        length = builder.extract_value(vectors.shape, 1)
        first_line = builder.mul(arguments[3], builder.add(length, word(1)))
        last = builder.load(line(panels.data, builder.add(first_line, length)), align=4)
        starts = [builder.mul(item(rows.data, word(row)), length) for row in range(TILE_ROWS)]
        sums = [cgutils.alloca_once_value(builder, last) for _ in starts]
        with cgutils.for_range(builder, length) as loop:
            columns = builder.load(line(panels.data, builder.add(first_line, loop.index)), align=4)
            for start, total in zip(starts, sums, strict=True):
                factor = spread(item(vectors.data, builder.add(start, loop.index)))
                builder.store(builder.call(multiply_add, [factor, columns, builder.load(total)]), total)
        bits = word(0)
        for row, total in enumerate(map(builder.load, sums)):
            builder.store(total, line(tile.data, word(row)), align=4)
            reached = builder.fcmp_ordered(">=", total, spread(item(floors.data, word(row))))
            own = builder.zext(builder.bitcast(reached, ir.IntType(LANES)), word)
            bits = builder.or_(bits, builder.shl(own, word(LANES * row)))
        return bits

    return types.uint64(vectors, rows, panels, types.int64, floors, tile), generate
