"""Numba types of 64 integers, such as int16 or int8, one for each shot of a packed word.

They are LLVM vectors, so the kernels use the machine's widest registers without depending on
what the optimiser makes of a loop. A comparison gives a uint64, with a bit for each shot.
`+` and `-` saturate, and `^` and `&` are bitwise. A kernel that takes its constants from
`fill_like` works on rows of any type.

Do not `select` by the same word all through a loop. LLVM would carry it as 64 single bits, which
is very slow without AVX-512. Store a row of 0 and -1 first, and use `&` with it in the loop.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

WIDTH = 64
SCALE_BITS = 5
REGISTER_ROWS = 8


def _vector(bits: int, count: int = WIDTH) -> Any:
    return ir.VectorType(ir.IntType(bits), count)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"distill_lanes{bits}")


@register_model(_Lanes)  # type: ignore[untyped-decorator]
def _model(manager: Any, kind: _Lanes) -> Any:
    return models.PrimitiveModel(manager, kind, _vector(kind.bits))


_LANES, _ROWS = _Lanes(16), types.Array(types.int16, 2, "C")


def empty_rows(count: int, dtype: DTypeLike = np.int16) -> NDArray[Any]:
    """Shape (count, 64), starting on a cache line."""
    space = np.empty((count + 1) * WIDTH, dtype)
    skip = -space.ctypes.data % 64 // space.itemsize
    return space[skip : skip + count * WIDTH].reshape(count, WIDTH)


def _primitive(result: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """A function for kernels, whose code `emit(builder, *arguments)` writes.

    `_LANES` and `_ROWS` stand for the integer type of the first such argument, or else int16.
    """

    def typed(*given: Any) -> Any:
        sizes = [
            actual.bits if kind is _LANES else actual.dtype.bitwidth
            for kind, actual in zip(kinds, given, strict=True)
            if kind is _LANES or kind is _ROWS
        ]
        bits = sizes[0] if sizes else 16
        sized = {_LANES: _Lanes(bits), _ROWS: _ROWS.copy(types.Integer.from_bitwidth(bits))}
        signature = sized.get(result, result)(*(sized.get(kind, kind) for kind in kinds))
        return signature, lambda _context, builder, _signature, values: emit(builder, *values)

    by_count = {
        1: lambda context, a: typed(a),
        2: lambda context, a, b: typed(a, b),
        3: lambda context, a, b, c: typed(a, b, c),
    }
    return intrinsic(by_count[len(kinds)])


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        kind = ir.FunctionType(left.type, [left.type, left.type])
        full_name = f"llvm.{name}.v{WIDTH}{left.type.element}"
        function = cgutils.get_or_insert_function(builder.module, kind, full_name)
        return builder.call(function, [left, right])

    return emit


def _comparison(symbol: str) -> Any:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return builder.bitcast(builder.icmp_signed(symbol, left, right), ir.IntType(WIDTH))

    return _primitive(types.uint64, (_LANES, _LANES), emit)


def _data(builder: Any, rows: Any) -> Any:
    return builder.extract_value(rows, 4)  # of Numba's array structure


def _address(builder: Any, rows: Any, index: Any) -> Any:
    data = _data(builder, rows)
    first = builder.gep(data, [builder.mul(index, index.type(WIDTH))])
    return builder.bitcast(first, _vector(data.type.pointee.width).as_pointer())


def _store(builder: Any, rows: Any, index: Any, value: Any) -> Any:
    builder.store(value, _address(builder, rows, index), align=1)
    return value


def _fill(builder: Any, value: Any, bits: int = 16) -> Any:
    element = builder.trunc(value, ir.IntType(bits))
    first = builder.insert_element(_vector(bits)(None), element, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _vector(32)(None))


def _fill_like(builder: Any, rows: Any, value: Any) -> Any:
    return _fill(builder, value, _data(builder, rows).type.pointee.width)


def _scaled(builder: Any, value: Any, factor: Any) -> Any:
    if value.type.element.width == 16:
        return builder.lshr(builder.mul(value, factor), value.type([SCALE_BITS] * WIDTH))
    # No processor multiplies bytes, so take the even and the odd ones of each pair by turns.
    pairs = _vector(16, WIDTH // 2)

    def each(number: int) -> Any:
        return pairs([number] * pairs.count)

    both, times = (
        builder.bitcast(value, pairs),
        builder.lshr(builder.bitcast(factor, pairs), each(8)),
    )
    even, odd = (
        builder.lshr(
            builder.add(builder.mul(half, times), each(1 << SCALE_BITS - 1)), each(SCALE_BITS)
        )
        for half in (builder.and_(both, each(255)), builder.lshr(both, each(8)))
    )
    return builder.bitcast(builder.or_(even, builder.shl(odd, each(8))), value.type)


def _negated_where(builder: Any, signs: Any, value: Any) -> Any:
    is_negative = builder.icmp_signed("<", signs, signs.type(None))
    return builder.select(is_negative, builder.neg(value), value)


def _quarter(builder: Any, value: Any) -> Any:
    two = value.type([2] * WIDTH)
    return builder.ashr(builder.add(value, two), two)


def _in_registers(builder: Any, rows: Any) -> Any:
    pointer = _data(builder, rows).type
    room = cgutils.alloca_once(builder, ir.ArrayType(_vector(pointer.pointee.width), REGISTER_ROWS))
    without_owner = builder.insert_value(rows, rows.type.elements[0](None), 0)
    return builder.insert_value(without_owner, builder.bitcast(room, pointer), 4)


def _unvectorised(builder: Any, word: Any) -> Any:
    return builder.asm(ir.FunctionType(word.type, [word.type]), "", "=r,0", [word], False)


def _prefetch(builder: Any, rows: Any, index: Any) -> Any:
    address = builder.bitcast(_address(builder, rows, index), cgutils.voidptr_t)
    options = [cgutils.int32_t(each) for each in (0, 3, 1)]  # to read, into all caches, as data
    kind = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *options)])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, *options])
    return index


def _select(builder: Any, mask: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.bitcast(mask, _vector(1)), yes, no)


load = _primitive(
    _LANES,
    (_ROWS, types.intp),
    lambda builder, *place: builder.load(_address(builder, *place), align=1),
)
store = _primitive(_LANES, (_ROWS, types.intp, _LANES), _store)
# Asks for the first 64 bytes of a row ahead of its use. The row need not exist.
prefetch = _primitive(types.intp, (_ROWS, types.intp), _prefetch)
fill = _primitive(_LANES, (types.intp,), _fill)  # int16
fill_like = _primitive(_LANES, (_ROWS, types.intp), _fill_like)
# value * factor >> SCALE_BITS, unsigned. In int8, where the last bit matters, it is rounded,
# and all lanes must have the same factor.
scaled = _primitive(_LANES, (_LANES, _LANES), _scaled)
negated_where = _primitive(
    _LANES, (_LANES, _LANES), _negated_where
)  # the second, where the first is negative
magnitude = _primitive(
    _LANES, (_LANES,), lambda builder, value: _negated_where(builder, value, value)
)
select = _primitive(_LANES, (types.uint64, _LANES, _LANES), _select)
quarter = _primitive(_LANES, (_LANES,), _quarter)  # rounded
eighth = _primitive(  # rounded down
    _LANES, (_LANES,), lambda builder, value: builder.ashr(value, value.type([3] * WIDTH))
)
# Room on the stack, which becomes registers if all indices are known. Only for `load` and `store`.
in_registers = _primitive(_ROWS, (_ROWS,), _in_registers)
# `smaller` and `larger` are for magnitudes, which can reach the sign bit.
minimum, smaller, larger = (
    _primitive(_LANES, (_LANES, _LANES), _llvm(name)) for name in ("smin", "umin", "umax")
)
less, equal = _comparison("<"), _comparison("==")
bit_count = _primitive(types.intp, (types.uint64,), lambda builder, word: builder.ctpop(word))
lowest_bit = _primitive(
    types.intp, (types.uint64,), lambda builder, word: builder.cttz(word, ir.IntType(1)(1))
)
# A word as it is. It keeps LLVM from turning a loop of look-ups into gathers, which are slower.
unvectorised = _primitive(types.uint64, (types.uint64,), _unvectorised)


def _as_operator(symbol: Any, emit: Callable[..., Any]) -> None:
    type_callable(symbol)(lambda _: lambda a, b: a if isinstance(a, _Lanes) and a == b else None)
    lower_builtin(symbol, _Lanes, _Lanes)(lambda _, builder, _types, values: emit(builder, *values))


_as_operator(operator.add, _llvm("sadd.sat"))
_as_operator(operator.sub, _llvm("ssub.sat"))
_as_operator(operator.xor, ir.IRBuilder.xor)
_as_operator(operator.and_, ir.IRBuilder.and_)
