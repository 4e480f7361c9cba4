"""Machine instructions that numba does not expose."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic as _intrinsic
from numpy import uintp

from abm.support.jit import inline

intrinsic: Any = _intrinsic  # Its type hints keep the typing context, which callers do not pass.


@intrinsic
def _wide_product(_typing: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        product = builder.mul(builder.zext(args[0], wide), builder.zext(args[1], wide))
        halves = [builder.lshr(product, wide(64)), product]
        return context.make_tuple(
            builder, signature.return_type, [builder.trunc(half, word) for half in halves]
        )

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), generate


@intrinsic
def _leading_zeros(_typing: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.ctlz(args[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate


@intrinsic
def _prefetch(_typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        to_read, to_keep_near, as_data = flag(0), flag(3), flag(1)
        builder.call(function, [builder.inttoptr(args[0], pointer), to_read, to_keep_near, as_data])
        return context.get_dummy_value()

    return types.void(types.uintp), generate


@inline
def prefetch(vector: Any, index: Any) -> None:
    """Have an element brought into the cache, without waiting for it. It changes no result."""
    _prefetch(vector.ctypes.data + uintp(index * vector.itemsize))


@inline
def wide_product(a: Any, b: Any) -> tuple[Any, Any]:
    """Return the high and low words of the 128-bit product of two uint64."""
    return _wide_product(a, b)


@inline
def bit_length(word: Any) -> int:
    """Return the position of a uint64's highest set bit, counted from 1, or 0 for 0."""
    return 64 - _leading_zeros(word)
