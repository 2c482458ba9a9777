"""Vector instructions for compiled code: on three values, one for each axis, and for short dot products.

Each lane is rounded as a lone float would be, so results are the same to the bit. In Python, axes are arrays.
The kernel cache sees only the Python bodies here: rename a function if its instructions change.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Axes = NDArray[np.float64]

# The fourth lane is only padding.
_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_INDEX = ir.IntType(32)


def axes(x: float, y: float, z: float) -> Axes:
    return np.array((x, y, z), np.float64)


def same(value: float) -> Axes:
    return np.full(3, value, np.float64)


def along(values: Axes, axis: int) -> float:
    return float(values[axis])


def rounded(values: Axes) -> Axes:
    return np.rint(values)


def absolute(values: Axes) -> Axes:
    return np.abs(values)


def where_less(left: Axes, right: Axes, then: Axes, otherwise: Axes) -> Axes:
    return np.where(left < right, then, otherwise)


def dot_product(length: int) -> Callable[[NDArray[np.int16], NDArray[np.int16]], int]:
    """A function for the exact sum of products of the first so many values of two contiguous arrays."""

    def dot(one: NDArray[np.int16], other: NDArray[np.int16]) -> int:
        return int(one[:length].astype(np.int64) @ other[:length].astype(np.int64))

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        short, wide, widest = (ir.VectorType(ir.IntType(bits), length) for bits in (16, 32, 64))
        arrays = (context.make_array(signature.args[0])(context, builder, value) for value in values)
        loaded = (builder.load(builder.bitcast(array.data, short.as_pointer()), align=2) for array in arrays)
        products = builder.mul(*(builder.sext(vector, wide) for vector in loaded))
        kind, name = ir.FunctionType(ir.IntType(64), [widest]), f"llvm.vector.reduce.add.v{length}i64"
        total = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(total, [builder.sext(products, widest)])

    row = types.int16[::1]
    type_callable(dot)(lambda _: lambda one, other: types.int64 if one == other == row else None)
    lower_builtin(dot, types.Array, types.Array)(build)
    return dot


class _AxesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Axes")


@register_model(_AxesType)
class _AxesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_AXES, _FLOAT = _AxesType(), types.float64


def _define(function: Any, result: Any, arguments: tuple[Any, ...], build: Callable[..., Any]) -> None:
    """`build` takes LLVM's builder and the values of the arguments."""

    def result_of(*given: Any) -> Any:
        return result if tuple(map(types.unliteral, given)) == arguments else None

    typers = [
        lambda a: result_of(a),
        lambda a, b: result_of(a, b),
        lambda a, b, c: result_of(a, b, c),
        lambda a, b, c, d: result_of(a, b, c, d),
    ]
    type_callable(function)(lambda _: typers[len(arguments) - 1])
    lower_builtin(function, *map(type, arguments))(lambda _, builder, __, values: build(builder, *values))


def _filled(builder: Any, *lanes: Any) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for index, lane in enumerate(lanes):
        vector = builder.insert_element(vector, lane, _INDEX(index))
    return vector


def _call(builder: Any, name: str, vector: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v4f64"), [vector])


def _select(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


_define(axes, _AXES, (_FLOAT,) * 3, _filled)
_define(same, _AXES, (_FLOAT,), lambda builder, value: _filled(builder, *[value] * 4))
_define(along, _FLOAT, (_AXES, types.int64), ir.IRBuilder.extract_element)
_define(rounded, _AXES, (_AXES,), lambda builder, vector: _call(builder, "rint", vector))
_define(absolute, _AXES, (_AXES,), lambda builder, vector: _call(builder, "fabs", vector))
_define(where_less, _AXES, (_AXES,) * 4, _select)
_define(operator.add, _AXES, (_AXES,) * 2, ir.IRBuilder.fadd)
_define(operator.sub, _AXES, (_AXES,) * 2, ir.IRBuilder.fsub)
_define(operator.mul, _AXES, (_AXES,) * 2, ir.IRBuilder.fmul)
_define(operator.truediv, _AXES, (_AXES,) * 2, ir.IRBuilder.fdiv)
