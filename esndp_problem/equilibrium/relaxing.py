"""Relaxing one arc for a whole block of origins, in a few vector instructions.

Numba does not vectorise this loop itself. LLVM fits these vectors to any processor.
"""

from collections.abc import Callable, Sequence

import numba
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from esndp_problem.equilibrium.graph import LANES
from esndp_problem.equilibrium.records import Indices
from esndp_problem.model.arrays import Floats


def _relax(distance: Floats, entry: Indices, tail: int, head: int, cost: float, link: int) -> bool:
    """In each lane where `link` is a shorter way to `head`, take it. True if any lane did."""
    nearer = distance[tail] + cost < distance[head]
    distance[head, nearer], entry[head, nearer] = distance[tail, nearer] + cost, link
    return bool(nearer.any())


def _emit_relax(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> ir.Value:
    tail, head, cost, link = arguments[2:]
    int32, int64 = ir.IntType(32), ir.IntType(64)

    def row(which: int, node: ir.Value, item: ir.Type) -> ir.Value:
        array = context.make_array(signature.args[which])(context, builder, arguments[which])
        offset = builder.mul(builder.zext(node, int64), int64(LANES))
        vector = ir.VectorType(item, LANES)
        return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

    def in_every_lane(value: ir.Value) -> ir.Value:
        blank = ir.VectorType(value.type, LANES)(ir.Undefined)
        first = builder.insert_element(blank, value, int32(0))
        return builder.shuffle_vector(first, blank, ir.VectorType(int32, LANES)(None))

    distances, entries = row(0, head, ir.DoubleType()), row(1, head, int32)
    known = builder.load(distances, align=8)
    offer = builder.fadd(builder.load(row(0, tail, ir.DoubleType()), align=8), in_every_lane(cost))
    nearer = builder.fcmp_ordered("<", offer, known)
    builder.store(builder.select(nearer, offer, known), distances, align=8)
    entry = builder.select(nearer, in_every_lane(link), builder.load(entries, align=4))
    builder.store(entry, entries, align=4)
    mask = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(nearer, mask), mask(0))


def _type_relax(
    _: Context,
    distance: types.Array,
    entry: types.Array,
    tail: types.Integer,
    head: types.Integer,
    cost: types.Float,
    link: types.Integer,
) -> tuple[Signature, Callable[..., ir.Value]]:
    index = types.uint32
    return types.boolean(distance, entry, index, index, types.float64, index), _emit_relax


relax = _relax if numba.config.DISABLE_JIT else intrinsic(_type_relax)
