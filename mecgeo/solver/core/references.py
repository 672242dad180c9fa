"""Hands named tuples to kernels by reference.

Numba passes a tuple as its separate numbers, well over a hundred for `ProblemData`, and compiling
all that copying takes longer than compiling the kernels' own loops. So a tuple is laid out once for
each call from Python, and kernels pass its address. They may read its fields and hand it on, but
not index, unpack or return one. This needs numba's reference counting to be off.
"""

import hashlib
from functools import cache
from typing import Any

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class Reference(types.Type):
    """Numba's type for one kind of named tuple."""

    def __init__(self, value: Any) -> None:
        self.fields = {
            name: Reference(each) if hasattr(each, "_fields") else typeof(each)
            for name, each in zip(value._fields, value, strict=True)
        }
        digest = hashlib.sha256(repr((type(value), self.fields)).encode()).hexdigest()
        super().__init__(f"{type(value).__name__}_{digest[:12]}")


@cache
def pass_by_reference(kind: type) -> None:
    """From now on, kernels take this class of named tuple by reference."""
    typeof_impl.register(kind)(lambda value, _: Reference(value))


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        parts = [manager.lookup(each) for each in reference.fields.values()]
        self.layout: Any = ir.LiteralStructType(
            [part.layout if isinstance(part, _Model) else part.get_value_type() for part in parts]
        )
        super().__init__(manager, reference, self.layout.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        return reference.fields.get(name)


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, address, 0, list(reference.fields).index(name))
    return place if isinstance(reference.fields[name], Reference) else _read(builder, place)


def _read(builder: Any, place: Any) -> Any:
    """Load number by number, each marked as unchanging, so that it can move out of a loop."""
    layout = place.type.pointee
    if not isinstance(layout, ir.Aggregate):
        value = builder.load(place)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = layout(None)
    for index in range(len(layout.elements)):
        part = _read(builder, cgutils.gep_inbounds(builder, place, 0, index))
        value = builder.insert_value(value, part, index)
    return value


@unbox(Reference)
def _unbox(reference: Reference, given: Any, c: Any) -> Any:
    """Copy the layout into a bytes object: the optimiser must not see what it reads written."""
    layout = c.context.data_model_manager[reference].layout
    draft = cgutils.alloca_once(c.builder, layout)
    _lay_out(reference, given, draft, c)
    size = c.context.get_constant(types.intp, c.context.get_abi_sizeof(layout))
    held = c.pyapi.bytes_from_string_and_size(c.builder.bitcast(draft, c.pyapi.cstring), size)
    address = c.builder.bitcast(c.pyapi.bytes_as_string(held), draft.type)
    return NativeValue(address, c.pyapi.c_api_error(), cleanup=lambda: c.pyapi.decref(held))


def _lay_out(reference: Reference, given: Any, address: Any, c: Any) -> None:
    for index, kind in enumerate(reference.fields.values()):
        item = c.pyapi.tuple_getitem(given, index)
        place = cgutils.gep_inbounds(c.builder, address, 0, index)
        if isinstance(kind, Reference):
            _lay_out(kind, item, place, c)
        elif isinstance(kind, types.Array):
            c.pyapi.numba_array_adaptor(item, c.builder.bitcast(place, c.pyapi.voidptr))
        else:
            c.builder.store(c.unbox(kind, item).value, place)
