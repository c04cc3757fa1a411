"""A Numba type of 64 int16 values, one for each shot of a packed word.

It is an LLVM vector, so the kernels use the machine's widest registers without depending on
what the optimiser makes of a loop. A comparison gives a uint64, with a bit for each shot.
`+` and `-` saturate, and `^` is bitwise.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

WIDTH = 64
SCALE_BITS = 5

_ELEMENT = ir.IntType(16)
_VECTOR = ir.VectorType(_ELEMENT, WIDTH)
_WIDE = ir.VectorType(ir.IntType(32), WIDTH)
_MASK = ir.VectorType(ir.IntType(1), WIDTH)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_LANES = _Lanes("distill_lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def empty_rows(count: int) -> NDArray[np.int16]:
    """Shape (count, 64), starting on a cache line."""
    space = np.empty((count + 1) * WIDTH, np.int16)
    skip = -space.ctypes.data % 64 // space.itemsize
    return space[skip : skip + count * WIDTH].reshape(count, WIDTH)


def _primitive(result: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """A function for kernels, whose code `emit(builder, *arguments)` writes."""

    def typed(*_: Any) -> Any:
        return result(*kinds), lambda _context, builder, _signature, values: emit(builder, *values)

    by_count = {
        1: lambda context, a: typed(),
        2: lambda context, a, b: typed(),
        3: lambda context, a, b, c: typed(),
    }
    return intrinsic(by_count[len(kinds)])


def _llvm(name: str) -> Any:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}i16")
        return builder.call(function, [left, right])

    return _primitive(_LANES, (_LANES, _LANES), emit)


def _comparison(symbol: str) -> Any:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return builder.bitcast(builder.icmp_signed(symbol, left, right), ir.IntType(WIDTH))

    return _primitive(types.uint64, (_LANES, _LANES), emit)


def _address(builder: Any, rows: Any, index: Any) -> Any:
    data = builder.extract_value(rows, 4)  # of Numba's array structure
    first = builder.gep(data, [builder.mul(index, index.type(WIDTH))])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _store(builder: Any, rows: Any, index: Any, value: Any) -> Any:
    builder.store(value, _address(builder, rows, index), align=2)
    return value


def _fill(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), builder.trunc(value, _ELEMENT), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _WIDE(None))


def _scaled(builder: Any, value: Any, factor: Any) -> Any:
    return builder.lshr(builder.mul(value, factor), _VECTOR([SCALE_BITS] * WIDTH))


def _magnitude(builder: Any, value: Any) -> Any:
    return builder.select(builder.icmp_signed("<", value, _VECTOR(None)), builder.neg(value), value)


_ROWS = types.Array(types.int16, 2, "C")

load = _primitive(_LANES, (_ROWS, types.intp), lambda b, *at: b.load(_address(b, *at), align=2))
store = _primitive(_LANES, (_ROWS, types.intp, _LANES), _store)
fill = _primitive(_LANES, (types.intp,), _fill)
scaled = _primitive(_LANES, (_LANES, _LANES), _scaled)  # value * factor >> SCALE_BITS, unsigned
magnitude = _primitive(_LANES, (_LANES,), _magnitude)
select = _primitive(
    _LANES,
    (types.uint64, _LANES, _LANES),
    lambda builder, mask, yes, no: builder.select(builder.bitcast(mask, _MASK), yes, no),
)
minimum = _llvm("smin")
smaller, larger = _llvm("umin"), _llvm("umax")  # for magnitudes, which can reach 2**15
less, equal = _comparison("<"), _comparison("==")
bit_count = _primitive(types.intp, (types.uint64,), lambda builder, word: builder.ctpop(word))
lowest_bit = _primitive(types.intp, (types.uint64,), lambda b, word: b.cttz(word, ir.IntType(1)(1)))


def _as_operator(symbol: Any, function: Any) -> None:
    overload(symbol)(lambda a, b: (lambda a, b: function(a, b)) if a == b == _LANES else None)


_as_operator(operator.add, _llvm("sadd.sat"))
_as_operator(operator.sub, _llvm("ssub.sat"))
_as_operator(operator.xor, _primitive(_LANES, (_LANES, _LANES), lambda b, x, y: b.xor(x, y)))
