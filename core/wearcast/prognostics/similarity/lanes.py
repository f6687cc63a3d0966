"""A row of numbers that a kernel computes with as with one, and keeps in the processor's vector registers.

numba vectorises only an innermost loop, through memory. A filter that runs over many curves at once is
several times faster with its state in registers. LLVM fits the row to whatever the processor has, and
rounds each lane as it would a single number.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic
LANES = 32
_INDEX = ir.IntType(32)


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


def _pick(builder: Any, vector: Any, places: Any) -> Any:
    return builder.shuffle_vector(
        vector, vector, ir.Constant(ir.VectorType(_INDEX, len(places)), list(places))
    )


def _as_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Each argument in the type of the result. A single number goes into every lane."""
    kind, found = signature.return_type, []
    shape = context.get_value_type(kind)
    for given, value in zip(signature.args, arguments, strict=True):
        if not isinstance(given, Lanes):
            number = context.cast(builder, value, given, kind.dtype)
            value = _pick(builder, builder.insert_element(shape(None), number, _INDEX(0)), [0] * LANES)
        found.append(value if value.type == shape else builder.fpext(value, shape))
    return found


def _widest(*kinds: Any) -> Lanes | None:
    return max((k for k in kinds if isinstance(k, Lanes)), key=lambda k: k.dtype.bitwidth, default=None)


def _binary(make: Callable[[Any, Any, Any], Any], *operators: Any) -> Any:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return make(builder, *_as_lanes(context, builder, signature, arguments))

        return (kind(a, b), generate) if (kind := _widest(a, b)) else None

    for each in operators:
        overload(each)(lambda a, b: (lambda a, b: apply(a, b)) if _widest(a, b) else None)
    return apply


_binary(ir.IRBuilder.fadd, operator.add)
_binary(ir.IRBuilder.fsub, operator.sub)
_binary(ir.IRBuilder.fmul, operator.mul)
_binary(ir.IRBuilder.fdiv, operator.truediv)
at_least = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def fused(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, as one instruction where the processor has it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = context.get_value_type(signature.return_type)
        name = f"llvm.fmuladd.v{LANES}f{signature.return_type.dtype.bitwidth}"
        function = builder.module.declare_intrinsic(name, (), ir.FunctionType(shape, [shape] * 3))
        return builder.call(function, _as_lanes(context, builder, signature, arguments))

    return (kind(a, b, c), generate) if (kind := _widest(a, b, c)) else None


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    """That number, in its own precision, in every lane."""
    return Lanes(number)(number), lambda *call: _as_lanes(*call)[0]


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    start = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
    return builder.bitcast(start, context.get_value_type(Lanes(array.dtype)).as_pointer())


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    """The numbers from flat place ``at`` on, of a C-contiguous array. No bounds are checked."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=4)

    return (Lanes(array.dtype)(array, types.intp), generate) if array.layout == "C" else None


@intrinsic
def store(typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.none(array, types.intp, Lanes(array.dtype)), generate) if array.layout == "C" else None


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """Added by halves, in an order that doesn't depend on the processor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        while (count := vector.type.count) > 1:
            halves = range(count // 2), range(count // 2, count)
            vector = builder.fadd(*(_pick(builder, vector, half) for half in halves))
        return builder.extract_element(vector, _INDEX(0))

    return lanes.dtype(lanes), generate
