"""Table look-ups for eight rows at once, with an instruction that compilers do not find."""

from __future__ import annotations

import functools
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

BYTES = 4  # of each row, in one call


@functools.cache
def available() -> bool:
    features = cpu_target.target_context.codegen().magic_tuple()[2]
    return "+avx2" in features and not vars(numba.config)["DISABLE_JIT"]


def _add_eight_rows(typing: Any, y: Any, codes: Any, tables: Any, row: Any) -> Any:
    """y[r] += Σ tables[b, g, codes[b, r] >> 3g & 7] over b < 4 and g < 3, for 8 rows from `row`.

    The arrays are contiguous, and y and tables are float32.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        floats, words, octets = (
            ir.VectorType(kind, 8) for kind in (ir.FloatType(), ir.IntType(32), ir.IntType(8))
        )
        y, codes, tables = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in range(3)
        )
        row, stride = arguments[3], builder.extract_value(codes.strides, 0)
        kind = ir.FunctionType(floats, [floats, words])
        look_up = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permps")

        def pointer(array: Any, offset: Any, vector: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

        total = builder.load(pointer(y, row, floats), align=4)
        for b in range(BYTES):
            offset = builder.add(row, builder.mul(stride, row.type(b)))
            values = builder.zext(builder.load(pointer(codes, offset, octets), align=1), words)
            for g in range(3):
                table = builder.load(pointer(tables, row.type(24 * b + 8 * g), floats), align=4)
                found = builder.call(look_up, [table, builder.lshr(values, words([3 * g] * 8))])
                total = builder.fadd(total, found, flags=["reassoc", "nsz"])
        builder.store(total, pointer(y, row, floats), align=4)

    return numba.void(y, codes, tables, row), generate


add_eight_rows: Any = intrinsic(_add_eight_rows)
