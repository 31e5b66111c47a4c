"""State that Python owns and compiled code reaches through one pointer.

numba passes a named tuple of arrays by value, seven words an array, which costs more than most
of the engine's functions do. A `Struct` is a block of words instead: a number for each scalar
field, and an address for each array or nested struct. Both sides use `struct.field`.

Arrays are unchecked pointers in compiled code, unless NUMBA_BOUNDSCHECK is set.
"""

from collections.abc import Hashable
from functools import cache
from typing import Annotated, Any, cast, get_args, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)
from numpy.typing import NDArray

from .compiler import CHECKED

F64 = Annotated[NDArray[np.float64], np.float64]
F32 = Annotated[NDArray[np.float32], np.float32]
I64 = Annotated[NDArray[np.int64], np.int64]
I32 = Annotated[NDArray[np.int32], np.int32]
U32 = Annotated[NDArray[np.uint32], np.uint32]
U8 = Annotated[NDArray[np.uint8], np.uint8]
Rows = NDArray[Any]

_WORDS_PER_FIELD = 2
_LINE, _PAGE = 64, 4096


class Record:
    """The columns of a structured array, declared as `int` and `float` annotations.

    A struct holds such an array in a field of type `Annotated[Rows, TheRecord]`.
    """

    @classmethod
    def dtype(cls) -> np.dtype[Any]:
        kinds = {int: np.int64, float: np.float64}
        return np.dtype([(name, kinds[kind]) for name, kind in get_type_hints(cls).items()])

    @classmethod
    def rows(cls, rows: list[dict[str, Any]]) -> Rows:
        """Build the array from one dictionary a row. Missing columns are zero."""
        array = np.zeros(len(rows), cls.dtype())
        for index, row in enumerate(rows):
            for name, value in row.items():
                array[name][index] = value
        return array


class Struct:
    """Fields declared as annotations: `int`, `float`, a flat array, or another struct."""

    address: int
    _words: NDArray[np.int64]

    def __init__(self, **values: Any) -> None:
        words = np.zeros(_WORDS_PER_FIELD * len(self.fields()), np.int64)
        vars(self).update(_words=words, address=words.ctypes.data)
        for name, (_, kind) in self.fields().items():
            if name in values:
                setattr(self, name, values.pop(name))
            elif isinstance(kind, np.dtype):
                setattr(self, name, np.zeros(0, kind))
            elif issubclass(kind, Struct):
                setattr(self, name, kind())
        if values:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(values)}")

    @classmethod
    def fields(cls) -> dict[str, tuple[int, Any]]:
        """Each field's word offset and its kind: int, float, a struct or a dtype."""
        return _layout(cast(Hashable, cls))

    def __getattr__(self, name: str) -> Any:
        if name not in self.fields():
            raise AttributeError(name)
        offset, kind = self.fields()[name]
        return self._words.view(np.float64 if kind is float else np.int64).item(offset)

    def __setattr__(self, name: str, value: Any) -> None:
        offset, kind = self.fields()[name]
        if isinstance(kind, np.dtype):
            array = vars(self)[name] = np.ascontiguousarray(value, kind).reshape(-1)
            self._words[offset : offset + 2] = array.ctypes.data, array.size
        elif issubclass(kind, Struct):
            vars(self)[name] = value
            self._words[offset] = value.address
        else:
            self._words.view(np.float64 if kind is float else np.int64)[offset] = value

    def reserve(self, size: int, *names: str) -> None:
        """Give array fields `size` elements, with undefined contents.

        Large arrays all start at the top of a page. Read at one index they would then compete
        for one cache set, so each field starts a different number of lines in.
        """
        for name in names:
            offset, dtype = self.fields()[name]
            memory = np.empty(size * dtype.itemsize + _PAGE, np.uint8)
            lines = 3 * offset // _WORDS_PER_FIELD + 7 * len(type(self).__name__)
            first = (lines * _LINE - memory.ctypes.data) % _PAGE
            setattr(self, name, memory[first : first + size * dtype.itemsize].view(dtype))


@cache
def _layout(struct: Any) -> dict[str, tuple[int, Any]]:
    hints = get_type_hints(struct, include_extras=True)
    fields = {}
    for index, name in enumerate(name for name in hints if name not in Struct.__annotations__):
        kind = hints[name]
        if get_args(kind):
            element = get_args(kind)[1]
            kind = element.dtype() if issubclass(element, Record) else np.dtype(element)
        fields[name] = _WORDS_PER_FIELD * index, kind
    return fields


class _StructType(types.Type):
    def __init__(self, struct: type[Struct]) -> None:
        self.struct = struct
        super().__init__(struct.__name__)

    def field_type(self, name: str) -> types.Type:
        kind = self.struct.fields()[name][1]
        if not isinstance(kind, np.dtype):
            return {int: types.int64, float: types.float64}.get(kind) or _StructType(kind)
        if kind.names or CHECKED:
            return types.Array(numba.from_dtype(kind), 1, "C")
        return types.CPointer(numba.from_dtype(kind))

    def word(self, builder: Any, struct: Any, name: str, holding: Any, shift: int = 0) -> Any:
        offset = 8 * (self.struct.fields()[name][0] + shift)
        return builder.bitcast(builder.gep(struct, [cgutils.intp_t(offset)]), holding.as_pointer())


register_model(_StructType)(models.OpaqueModel)


@infer_getattr
class _StructAttributes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:  # type: ignore[override]
        return struct.field_type(name) if name in struct.struct.fields() else None


@lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, owner: _StructType, struct: Any, name: str) -> Any:
    def load_constant(holding: Any, shift: int = 0) -> Any:
        # Only Python changes an address, so LLVM may lift its load out of any loop.
        value = builder.load(owner.word(builder, struct, name, holding, shift))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    kind = owner.field_type(name)
    if isinstance(kind, types.Number):
        return builder.load(owner.word(builder, struct, name, context.get_value_type(kind)))
    if not isinstance(kind, types.Array):
        return load_constant(context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    element = context.get_data_type(kind.dtype)
    size = cgutils.intp_t(context.get_abi_sizeof(element))
    count = load_constant(ir.IntType(64), 1)
    array.data, array.nitems, array.itemsize = load_constant(element.as_pointer()), count, size
    array.shape, array.strides = (cgutils.pack_array(builder, [one]) for one in (count, size))
    return array._getvalue()


@lower_setattr_generic(_StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    owner, given = signature.args
    kind = owner.field_type(name)
    value = context.cast(builder, arguments[1], given, kind)
    builder.store(value, owner.word(builder, arguments[0], name, value.type))


def caster(struct: type[Struct]) -> Any:
    """Return a compiled function that turns an address into a `struct`."""

    @intrinsic
    def from_address(typing: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], cgutils.voidptr_t)

        return _StructType(struct)(types.int64), emit

    return from_address
