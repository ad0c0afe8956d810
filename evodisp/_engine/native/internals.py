"""Teaches numba the engine's arrays, structs and calls. Read this file after upgrading numba.

Arrays and structs are bare pointers with a length. Unlike numba's own arrays and tuples they need
no reference counts and pass in registers, which matters when a whole contest takes microseconds.

Beyond the documented `numba.extending`, this file uses the following.

- `numba.core.typing.templates`, since `numba.extending` can type neither an attribute of any name
  nor a call to a function that is compiled apart.
- `numba.core.cgutils` and the lowering `context`, to declare functions and to cast numbers.
- The order of the fields in numba's slices, in `_get_slice`.

Our pointers are opaque, and each load names its type, since llvmlite means to drop typed pointers.
"""

import operator
import typing
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from evodisp._engine.native.declarations import Routine, Struct, kind_of, layout
from evodisp._engine.native.toolchain import CHECK_BOUNDS

_WORD = ir.IntType(64)
_POINTER = ir.PointerType()
_OPEN_END = 2**63 - 1  # the stop that numba gives to `[start:]`


class SpanType(types.Type):
    def __init__(self, item: types.Type) -> None:
        self.item = item
        super().__init__(f"Span[{item}]")


class TableType(types.Type):
    def __init__(self) -> None:
        super().__init__("Table")


class StructType(types.Type):
    def __init__(self, struct: type[Struct]) -> None:
        self.struct = struct
        # numba tells types apart by name, and two folders may each have a struct of one name.
        super().__init__(f"{struct.__module__}.{struct.__name__}")


@register_model(SpanType)
@register_model(TableType)
@register_model(StructType)
class _Model(models.PrimitiveModel):
    """A span is a pointer and a length; a table also has a width; a struct is only a pointer."""

    def __init__(self, manager: Any, kind: types.Type) -> None:
        sizes = {SpanType: 1, TableType: 2, StructType: 0}[type(kind)]
        # Even a lone pointer is wrapped, since numba cannot return an opaque one.
        super().__init__(manager, kind, ir.LiteralStructType([_POINTER, *[_WORD] * sizes]))


_VECTOR = SpanType(types.float64)
_PLAIN = {
    "int": types.int64,
    "float": types.float64,
    "bool": types.boolean,
    "none": types.none,
    "vector": _VECTOR,
    "indices": SpanType(types.int64),
    "table": TableType(),
}


def numba_type(annotation: Any) -> types.Type:
    kind, parts = kind_of(annotation or type(None)), typing.get_args(annotation)
    if kind == "struct":
        return StructType(annotation)
    if kind == "list":
        return SpanType(numba_type(parts[0]))
    if kind == "tuple":
        return types.Tuple([numba_type(part) for part in parts])
    if kind == "callable":
        return types.ExternalFunctionPointer(numba_signature(*parts), get_pointer=id)
    return _PLAIN[kind]


def numba_signature(arguments: list[Any], result: Any) -> Any:
    return numba_type(result)(*map(numba_type, arguments))


def _tagged(builder: Any, access: Any, family: str) -> Any:
    """Tell LLVM that a load or store touches only memory of this family."""
    module = builder.module
    root = module.add_metadata([ir.MetaDataString(module, "evodisp")])
    node = module.add_metadata([ir.MetaDataString(module, family), root, _WORD(0)])
    access.set_metadata("tbaa", module.add_metadata([node, node, _WORD(0)]))
    return access


def _check(builder: Any, index: Any, limit: Any) -> None:
    if CHECK_BOUNDS:
        with builder.if_then(builder.icmp_unsigned(">=", index, limit), likely=False):
            name = builder.function.name
            cgutils.printf(builder, f"index %lld of %lld in {name}\n", index, limit)
            for callee, arguments in (("fflush", [_WORD(0)]), ("abort", [])):
                kind = ir.FunctionType(ir.VoidType(), [_WORD] * len(arguments))
                function = cgutils.get_or_insert_function(builder.module, kind, callee)
                builder.call(function, arguments)


def _item_type(container: types.Type, index: types.Type) -> types.Type | None:
    if isinstance(container, SpanType):
        return container if isinstance(index, types.SliceType) else container.item
    if isinstance(container, TableType):
        return types.float64 if isinstance(index, types.BaseTuple) else _VECTOR
    return None


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    return _item_type


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    return lambda container, index, value: _item_type(container, index) and types.none


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda container: types.int64 if isinstance(container, SpanType | TableType) else None


@lower_builtin(len, SpanType)
@lower_builtin(len, TableType)
def _len(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of an item, or of a table's row."""
    data, *sizes = (builder.extract_value(values[0], k) for k in range(len(values[0].type)))
    index_type = signature.args[1]
    if isinstance(index_type, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)  # type: ignore[call-overload]
    else:
        parts = zip([values[1]], [index_type], strict=True)
    indices = [context.cast(builder, value, kind, types.int64) for value, kind in parts]
    for index, size in zip(indices, sizes, strict=False):
        _check(builder, index, size)
    if len(sizes) == 2:
        data = _advance(builder, data, builder.mul(indices.pop(0), sizes[1]))
    return _advance(builder, data, indices[0]) if indices else data


def _advance(builder: Any, pointer: Any, words: Any) -> Any:
    """Every item and field takes whole words."""
    return builder.gep(pointer, [words], inbounds=True, source_etype=_WORD)


def _span(context: Any, builder: Any, kind: SpanType, data: Any, size: Any) -> Any:
    span = builder.insert_value(context.get_constant_undef(kind), data, 0)
    return builder.insert_value(span, size, 1)


@lower_builtin(operator.getitem, SpanType, types.Integer)
@lower_builtin(operator.getitem, TableType, types.BaseTuple)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    item = context.get_value_type(signature.return_type)
    load = builder.load(_pointer(context, builder, signature, values), typ=item)
    return _tagged(builder, load, str(signature.return_type))


@lower_builtin(operator.setitem, SpanType, types.Integer, types.Any)
@lower_builtin(operator.setitem, TableType, types.BaseTuple, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    item = _item_type(*signature.args[:2])
    value = context.cast(builder, values[2], signature.args[2], item)
    store = builder.store(value, _pointer(context, builder, signature, values))
    _tagged(builder, store, str(item))
    return context.get_dummy_value()


@lower_builtin(operator.getitem, TableType, types.Integer)
def _get_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = _pointer(context, builder, signature, values)
    return _span(context, builder, _VECTOR, data, builder.extract_value(values[0], 2))


@lower_builtin(operator.getitem, SpanType, types.SliceType)
def _get_slice(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, size = (builder.extract_value(values[0], k) for k in range(2))
    start, stop = (builder.extract_value(values[1], k) for k in range(2))
    stop = builder.select(builder.icmp_signed("==", stop, _WORD(_OPEN_END)), size, stop)
    _check(builder, stop, builder.add(size, _WORD(1)))
    _check(builder, start, builder.add(stop, _WORD(1)))
    data = _advance(builder, data, start)
    return _span(context, builder, signature.return_type, data, builder.sub(stop, start))


@templates.infer_getattr
class _StructFields(templates.AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: Any, name: str) -> Any:  # type: ignore[override]
        field = layout(struct.struct).get(name)
        return field and numba_type(field[2])


def _field(builder: Any, struct: StructType, value: Any, name: str) -> tuple[types.Type, Any]:
    """A field's type and address."""
    offset, _, annotation = layout(struct.struct)[name]
    start = builder.extract_value(value, 0)
    return numba_type(annotation), _advance(builder, start, _WORD(offset))


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, value: Any, name: str) -> Any:
    kind, pointer = _field(builder, struct, value, name)
    stored = _WORD if kind == types.boolean else context.get_value_type(kind)
    load = _tagged(builder, builder.load(pointer, typ=stored), f"{struct}.{name}")
    return builder.trunc(load, ir.IntType(1)) if kind == types.boolean else load


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    struct = signature.args[0]
    kind, pointer = _field(builder, struct, values[0], name)
    value = context.cast(builder, values[1], signature.args[1], kind)
    value = builder.zext(value, _WORD) if kind == types.boolean else value
    _tagged(builder, builder.store(value, pointer), f"{struct}.{name}")


@cache
def declare(routine: Routine) -> None:
    """Let compiled code call a routine by its symbol, so that numba compiles it only once."""
    signature = numba_signature(*routine.signature)

    class Template(templates.ConcreteTemplate):
        key = routine
        cases = (signature,)
        unsafe_casting = False

    templates.infer_global(routine, types.Function(Template))

    @lower_builtin(routine, *signature.args)
    def call(context: Any, builder: Any, _: Any, values: Any) -> Any:
        result = context.get_value_type(signature.return_type)
        kind = ir.FunctionType(result, [value.type for value in values])
        function = cgutils.get_or_insert_function(builder.module, kind, routine.symbol)
        function.attributes.add("nounwind")
        return builder.call(function, values)
