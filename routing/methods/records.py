"""Records that kernels change in place: each is declared as a class, and held in a structured array."""

from typing import TYPE_CHECKING, Any, Protocol, TypeVar, get_type_hints, overload

import numpy as np

if TYPE_CHECKING:
    Index = int
else:
    Index = np.uint32  # unsigned, which spares numba the test for a negative index in the hottest loops

Record = TypeVar("Record", covariant=True)


class Records(Protocol[Record]):
    """A structured array. A number picks a record, and a field's name picks a column."""

    @overload
    def __getitem__(self, key: int) -> Record: ...
    @overload
    def __getitem__(self, key: str) -> Any: ...
    def __setitem__(self, key: Any, value: Any) -> None: ...
    def __len__(self) -> int: ...


def dtype_of(record: type) -> np.dtype:
    """The fields that a class and its bases annotate."""
    fields = [(name, np.int64 if kind is int else kind) for name, kind in get_type_hints(record).items()]
    return np.dtype(fields, align=True)


def blank(record: type, shape: int | tuple[int, ...]) -> Any:
    """An array of records whose fields are all zero."""
    return np.zeros(shape, dtype_of(record))
