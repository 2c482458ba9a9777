"""LLVM instructions for what kernels do most often: they do what numba's do, and are far fewer.

Compiling takes time in proportion to their number, though the optimiser leaves the same either way.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba.core import cgutils, cpu, lowering, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target
from numba.core.runtime.context import NRTContext
from numba.core.typed_passes import NativeLowering
from numba.core.types.containers import BaseTuple
from numba.core.types.misc import unliteral
from numba.core.typing import npydecl

# A signature, and what writes the instructions for a call with it.
InPlace = tuple[Any, Callable[..., Any]]


class TargetContext(cpu.CPUContext):  # type: ignore[misc]
    @property
    def nrt(self) -> Any:
        return _References(self, self.enable_nrt)

    def get_getattr(self, kind: Any, name: str) -> Any:
        is_field = isinstance(kind, types.Record) and name in kind.fields
        if is_field and isinstance(kind.typeof(name), types.NestedArray):
            return _array_in_record
        return super().get_getattr(kind, name)


class _References(NRTContext):  # type: ignore[misc]
    def get_meminfos(self, builder: Any, kind: Any, value: Any) -> Any:
        """numba takes an array wholly apart to find the one member that is counted."""
        if isinstance(kind, types.Array):
            model = self._context.data_model_manager[kind]
            return [(model.get_type("meminfo"), model.get(builder, value, "meminfo"))]
        return super().get_meminfos(builder, kind, value)


class _Lower(lowering.Lower):  # type: ignore[misc]
    def delvar(self, name: str) -> None:
        """Only a variable that holds a reference needs clearing."""
        model = self.context.data_model_manager[self.typeof(name)]
        if name not in self.varmap or (self.context.enable_nrt and model.contains_nrt_meminfo()):
            super().delvar(name)


class Lowering(NativeLowering):  # type: ignore[misc]
    lowering_class = _Lower


def _array_in_record(context: Any, builder: Any, record: Any, value: Any, name: str) -> Any:
    context.sentry_record_alignment(record, name)
    kind = record.typeof(name)
    model = context.data_model_manager[kind]
    known = {"nitems": kind.nitems, "itemsize": kind.size, "shape": kind.shape, "strides": kind.strides}
    layout = model.get_value_type()
    members = [member(known.get(field)) for field, member in zip(model._fields, layout.elements, strict=True)]
    data = cgutils.get_record_member(builder, value, record.offset(name), context.get_data_type(kind.dtype))
    return model.set(builder, layout(members), data, "data")


def element_access(function: Any, signature: Any) -> Callable[..., Any] | None:
    """For the reading or writing of one element of a contiguous array."""
    if function not in (operator.getitem, operator.setitem):
        return None
    array, index = signature.args[:2]
    if not isinstance(array, types.Array) or array.layout != "C" or isinstance(array.dtype, types.Array):
        return None
    indices = _members(index)
    if len(indices) != array.ndim or any(unliteral(kind) != types.intp for kind in indices):
        return None
    return _read_element if function is operator.getitem else _write_element


def _members(index: Any) -> tuple[Any, ...]:
    return tuple(index) if isinstance(index, BaseTuple) else (index,)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (kind, index_kind), (array, index) = signature.args[:2], values[:2]
    model = context.data_model_manager[kind]
    indices = cgutils.unpack_tuple(builder, index) if isinstance(index_kind, BaseTuple) else [index]
    shape = cgutils.unpack_tuple(builder, model.get(builder, array, "shape"))
    data = model.get(builder, array, "data")
    return cgutils.get_item_pointer2(
        context, builder, data, shape, None, "C", indices, True, context.enable_boundscheck
    )


def _read_element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, address = signature.args[0], _address(context, builder, signature, values)
    element = context.unpack_value(builder, array.dtype, address, align=None if array.aligned else 1)
    return impl_ret_borrowed(context, builder, signature.return_type, element)


def _write_element(context: Any, builder: Any, signature: Any, values: Any) -> None:
    array, address = signature.args[0], _address(context, builder, signature, values)
    element = context.cast(builder, values[2], signature.args[2], array.dtype)
    context.pack_value(builder, array.dtype, element, address, align=None if array.aligned else 1)


def _extreme(beats: Any, first: Any, second: Any) -> InPlace | None:
    from numba.cpython.builtins import do_minmax

    if not all(isinstance(kind, types.Integer | types.Float) for kind in (first, second)):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return do_minmax(context, builder, signature.args, values, beats)

    return cpu_target.typing_context.unify_types(first, second)(first, second), generate


def _new_array(zeroed: bool, shape: Any, dtype: Any) -> InPlace | None:
    from numba.np import arrayobj

    dimensions = npydecl.parse_shape(shape)
    if dimensions is None or not isinstance(dtype, types.DTypeSpec):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, lengths = arrayobj._parse_empty_args(context, builder, signature, values)
        array = arrayobj._empty_nd_impl(context, builder, kind, lengths)
        if zeroed:
            cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
        return array._getvalue()

    return types.Array(dtype.dtype, dimensions, "C")(shape, dtype), generate


# Calls with two arguments for which numba would compile a function of its own.
IN_PLACE: dict[Any, Callable[[Any, Any], InPlace | None]] = {
    min: partial(_extreme, operator.lt),
    max: partial(_extreme, operator.gt),
    np.empty: partial(_new_array, False),
    np.zeros: partial(_new_array, True),
}
