"""Hands a named tuple of arrays to the kernels as one pointer, by Numba's interface for new types.

Numba itself would spread it over seven arguments for each array, at every call, and half of its compiling would go on
those. A kernel reads a bundle's fields by name; it cannot make one, unpack one or return one.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import extending, types
from numba.core.typing.templates import AttributeTemplate

from gscn_pyomo.compiler import arrays, sparse

Bundled = TypeVar("Bundled", bound=type)


class Bundle(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"{name}({', '.join(f'{field}: {kind}' for field, kind in fields.items())})")


def bundle(named_tuple: Bundled) -> Bundled:
    """Decorates the class."""
    extending.typeof_impl.register(named_tuple)(_type_of)
    return named_tuple


def _type_of(value: Any, typing: Any) -> Bundle:
    fields = {name: extending.typeof_impl(field, typing) for name, field in value._asdict().items()}
    return Bundle(type(value).__name__, fields)


# The compiler must not load Numba, so its classes are declared here.
for _each in (
    arrays.Graph,
    arrays.Sites,
    arrays.Rows,
    arrays.PricedLanes,
    arrays.Facilities,
    arrays.Covers,
    sparse.Compressed,
):
    bundle(_each)

extending.register_model(Bundle)(extending.models.OpaqueModel)


def _place(context: Any, builder: Any, kind: Bundle, block: Any, name: str) -> Any:
    """The address of a field within the bundle's block of memory."""
    number = ir.Constant(ir.IntType(32), list(kind.fields).index(name))
    return builder.gep(builder.bitcast(block, _layout(context, kind).as_pointer()), [number.type(0), number], True)


def _layout(context: Any, kind: Bundle) -> Any:
    return ir.LiteralStructType([context.get_value_type(field) for field in kind.fields.values()])


@extending.unbox(Bundle)
def _pack(kind: Bundle, value: Any, call: Any) -> Any:
    """Fill a block that lasts as long as the call from Python."""
    context, builder, python = call.context, call.builder, call.pyapi
    size = context.get_constant(types.intp, context.get_abi_sizeof(_layout(context, kind)))
    owner = python.bytes_from_string_and_size(context.get_constant_null(types.voidptr), size)
    block = python.bytes_as_string(owner)
    fields = [
        call.unbox(field, python.tuple_getitem(value, number)) for number, field in enumerate(kind.fields.values())
    ]
    has_failed = ir.IntType(1)(0)
    for name, field in zip(kind.fields, fields, strict=True):
        builder.store(field.value, _place(context, builder, kind, block, name))
        has_failed = builder.or_(has_failed, field.is_error)

    def release() -> None:
        for field in fields:
            if field.cleanup:
                field.cleanup()
        python.decref(owner)

    return extending.NativeValue(block, is_error=has_failed, cleanup=release)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = Bundle

    def generic_resolve(self, kind: Bundle, name: str) -> Any:
        return kind.fields.get(name)


@extending.lower_getattr_generic(Bundle)
def _read(context: Any, builder: Any, kind: Bundle, block: Any, name: str) -> Any:
    """The block is marked as constant, or LLVM would read it again after each store, and could vectorise no loop."""
    field = builder.load(_place(context, builder, kind, block, name))
    module = builder.module
    tag = module.add_metadata(["bundle", module.add_metadata(["gscn_pyomo"])])
    field.set_metadata("tbaa", module.add_metadata([tag, tag, ir.IntType(64)(0), ir.IntType(64)(1)]))
    return field
