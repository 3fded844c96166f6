"""Hands a named tuple of arrays to the kernels as one pointer, through Numba's interface for new types.

Numba itself would spread it over seven arguments for each array, at every call, which makes compiling a fifth longer.
A kernel reads such a tuple's fields by name. It cannot make, unpack or return one, and must not count references.
"""

import hashlib
from typing import Any, TypeVar

from llvmlite import ir
from numba import extending, types

from gscn_pyomo.compiler.arrays import Covers, Facilities, Graph, PricedLanes, Routes, Rows, Sites, Tariffs
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.kernels.numba_internals import AttributeTemplate

Tuple = TypeVar("Tuple", bound=type)
BIT, INT32, INT64 = map(ir.IntType, (1, 32, 64))


class Pointer(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        # Numba tells types apart by name, and writes that into every symbol.
        spelled_out = " ".join(f"{field}:{kind}" for field, kind in fields.items())
        super().__init__(f"{name}_{hashlib.sha256(spelled_out.encode()).hexdigest()[:16]}")


extending.register_model(Pointer)(extending.models.OpaqueModel)


def by_pointer(named_tuple: Tuple) -> Tuple:
    """Decorates the class."""
    extending.typeof_impl.register(named_tuple)(_type_of)
    return named_tuple


def _type_of(value: Any, typing: Any) -> Pointer:
    fields = {name: extending.typeof_impl(field, typing) for name, field in value._asdict().items()}
    return Pointer(type(value).__name__, fields)


def _layout(context: Any, kind: Pointer) -> Any:
    return ir.LiteralStructType([context.get_value_type(field) for field in kind.fields.values()])


def _address(context: Any, builder: Any, kind: Pointer, block: Any, name: str) -> Any:
    """Of a field, within the tuple's block of memory."""
    fields = builder.bitcast(block, _layout(context, kind).as_pointer())
    return builder.gep(fields, [INT32(0), INT32(list(kind.fields).index(name))], inbounds=True)


@extending.unbox(Pointer)
def _pack(kind: Pointer, value: Any, call: Any) -> Any:
    """Fill a block that lasts as long as the call. It is Python's, so that LLVM cannot take the stores for unused."""
    context, builder, python = call.context, call.builder, call.pyapi
    size = context.get_constant(types.intp, context.get_abi_sizeof(_layout(context, kind)))
    owner = python.bytes_from_string_and_size(context.get_constant_null(types.voidptr), size)
    block = python.bytes_as_string(owner)

    has_failed, cleanups = BIT(0), []
    for number, (name, field_kind) in enumerate(kind.fields.items()):
        field = call.unbox(field_kind, python.tuple_getitem(value, number))
        builder.store(field.value, _address(context, builder, kind, block, name))
        has_failed = builder.or_(has_failed, field.is_error)
        if field.cleanup:
            cleanups.append(field.cleanup)

    def release() -> None:
        for cleanup in cleanups:
            cleanup()
        python.decref(owner)

    return extending.NativeValue(block, is_error=has_failed, cleanup=release)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = Pointer

    def generic_resolve(self, kind: Pointer, name: str) -> Any:
        return kind.fields.get(name)


@extending.lower_getattr_generic(Pointer)
def _read(context: Any, builder: Any, kind: Pointer, block: Any, name: str) -> Any:
    """The block is marked as constant, or LLVM would read it again after each store, and could vectorise no loop."""
    field = builder.load(_address(context, builder, kind, block, name))
    module = builder.module
    tag = module.add_metadata(["by pointer", module.add_metadata(["gscn_pyomo"])])
    offset, is_constant = INT64(0), INT64(1)
    field.set_metadata("tbaa", module.add_metadata([tag, tag, offset, is_constant]))
    return field


# The compiler must not load Numba, so its classes are declared here.
for _class in (Graph, Sites, Rows, PricedLanes, Facilities, Covers, Routes, Tariffs, Compressed):
    by_pointer(_class)
