"""Sixteen numbers at once, for compiled kernels.

Numba's own vectoriser gives up on loops that gather or search, and a sweep does both. This module
teaches it LLVM's vector type, which becomes AVX-512, AVX2 or NEON as the processor allows. A kernel
reads as if it handled one ray: arithmetic, comparisons, `min`, `max`, `abs` and some of `math`
act on every lane, and `where` takes the place of `if`.

The Python bodies below say what each function does in one lane. No index is checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model
from numpy.typing import NDArray

WIDTH = 16
Lanes: TypeAlias = float
Floats: TypeAlias = NDArray[np.float32]


def splat(value: float) -> Lanes:
    """The same number in every lane."""
    return value


def where(mask: bool, yes: Lanes, no: Lanes) -> Lanes:
    return yes if mask else no


def any_lane(mask: bool) -> bool:
    return mask


def load(table: Floats, row: int) -> Lanes:
    """A row of a contiguous table with one column for each lane."""
    return float(table[row, 0])


def store(table: Floats, row: int, value: Lanes) -> None:
    table[row, 0] = value


def gather(raster: Floats, row: int, column: Lanes) -> Lanes:
    return float(raster[row, int(column)])


def scatter(raster: Floats, row: int, column: Lanes, value: Lanes, mask: bool) -> None:
    if mask:
        raster[row, int(column)] = value


class _Vector(types.Type):
    pass


_LANES, _MASK = _Vector("lanes"), _Vector("lane_mask")
_TABLE, _RASTER = types.float32[:, ::1], types.float32[:, :]
_BYTE, _INT = ir.IntType(8), ir.IntType(32)
_FLOATS, _INTS, _BITS = (ir.VectorType(t, WIDTH) for t in (ir.FloatType(), _INT, ir.IntType(1)))
_POINTERS = ir.VectorType(_BYTE.as_pointer(), WIDTH)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _LANES else _BITS)  # type: ignore[no-untyped-call]


def _repeat(builder: Any, value: Any) -> Any:
    vector = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(vector, value, _INT(0))
    return builder.shuffle_vector(first, vector, _INTS(None))


def _to_lanes(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return _repeat(builder, context.cast(builder, value, kind, types.float32))


def _call(builder: Any, name: str, returns: Any, *values: Any) -> Any:
    kind = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _row(builder: Any, table: Any, row: Any) -> Any:
    return builder.gep(builder.bitcast(table.data, _FLOATS.as_pointer()), [row])


def _cells(builder: Any, raster: Any, row: Any, column: Any) -> Any:
    down, along = cgutils.unpack_tuple(builder, raster.strides)
    start = builder.gep(builder.bitcast(raster.data, _BYTE.as_pointer()), [builder.mul(row, down)])
    offsets = builder.mul(
        builder.fptosi(column, _INTS), _repeat(builder, builder.trunc(along, _INT))
    )
    # llvmlite does not know that a vector of offsets gives a vector of pointers.
    cells = builder.gep(start, [_INT(0)])
    cells.indices, cells.type = [offsets], _POINTERS
    return cells


def _gather(builder: Any, raster: Any, row: Any, column: Any) -> Any:
    cells = _cells(builder, raster, row, column)
    name = f"llvm.masked.gather.v{WIDTH}f32.v{WIDTH}p0"
    return _call(builder, name, _FLOATS, cells, _INT(4), _BITS([1] * WIDTH), _FLOATS(None))


def _scatter(builder: Any, raster: Any, row: Any, column: Any, value: Any, mask: Any) -> None:
    name = f"llvm.masked.scatter.v{WIDTH}f32.v{WIDTH}p0"
    _call(builder, name, ir.VoidType(), value, _cells(builder, raster, row, column), _INT(4), mask)


def _exp(builder: Any, x: Any) -> Any:
    """2^whole, made by writing the exponent's bits, times a series for the rest. For |x| < 87."""
    power = builder.fmul(x, _FLOATS(math.log2(math.e)))
    whole = _call(builder, f"llvm.rint.v{WIDTH}f32", _FLOATS, power)
    rest, series = builder.fsub(power, whole), _FLOATS(math.log(2) ** 4 / 24)
    for order in (3, 2, 1, 0):
        term = _FLOATS(math.log(2) ** order / math.factorial(order))
        series = _call(builder, f"llvm.fmuladd.v{WIDTH}f32", _FLOATS, series, rest, term)
    exponent = builder.shl(builder.fptosi(whole, _INTS), _INTS(23))
    return builder.bitcast(builder.add(builder.bitcast(series, _INTS), exponent), _FLOATS)


def _any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _define(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Compile `function` with `emit`. A plain number in place of lanes fills them all."""

    def fits(context: Any, given: Any, wanted: Any) -> bool:
        is_number = wanted == _LANES and isinstance(given, types.Number)
        return is_number or context.can_convert(given, wanted) is not None

    class Typing(AbstractTemplate):
        key = function

        def generic(self, given: Any, _: Any) -> Any:
            # Python's own operators keep their meaning for plain numbers.
            if function.__module__ != __name__ and not {_LANES, _MASK} & set(given):
                return None
            fit = all(
                fits(self.context, *pair) for pair in zip(given, signature.args, strict=False)
            )
            return signature if fit and len(given) == len(signature.args) else None

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value)
            if kind in (_TABLE, _RASTER)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        result = emit(builder, *values)
        return context.get_dummy_value() if signature.return_type == types.none else result

    infer_global(function)(Typing)
    lower_builtin(function, *signature.args)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("fast",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _intrinsic(name: str) -> Callable[..., Any]:
    return lambda builder, a: _call(builder, f"llvm.{name}.v{WIDTH}f32", _FLOATS, a)


lower_cast(types.Number, _LANES)(_to_lanes)
_UNARY, _BINARY = _LANES(_LANES), _LANES(_LANES, _LANES)
for _python, _llvm in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _python), _BINARY, _arithmetic(_llvm))
    _define(getattr(operator, f"i{_python}"), _BINARY, _arithmetic(_llvm))
for _python, _llvm in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _python), _MASK(_LANES, _LANES), _comparison(_llvm))
_define(operator.neg, _UNARY, lambda builder, a: builder.fneg(a))
_define(operator.and_, _MASK(_MASK, _MASK), lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, _MASK(_MASK, _MASK), lambda builder, a, b: builder.or_(a, b))
_define(operator.xor, _MASK(_MASK, _MASK), lambda builder, a, b: builder.xor(a, b))
_define(min, _BINARY, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(max, _BINARY, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(abs, _UNARY, _intrinsic("fabs"))
_define(math.sqrt, _UNARY, _intrinsic("sqrt"))
_define(math.exp, _UNARY, _exp)
_define(math.floor, _UNARY, _intrinsic("floor"))
_define(splat, _UNARY, lambda _, value: value)
_define(where, _LANES(_MASK, _LANES, _LANES), lambda builder, *values: builder.select(*values))
_define(any_lane, types.boolean(_MASK), _any)
_define(load, _LANES(_TABLE, types.intp), lambda b, *at: b.load(_row(b, *at), align=4))
_define(
    store,
    types.none(_TABLE, types.intp, _LANES),
    lambda builder, table, row, value: builder.store(value, _row(builder, table, row), align=4),
)
_define(gather, _LANES(_RASTER, types.intp, _LANES), _gather)
_define(scatter, types.none(_RASTER, types.intp, _LANES, _LANES, _MASK), _scatter)
