"""How a result keeps its data to itself, so that neither its inputs nor its readers can change it."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Class = TypeVar("Class", bound=type)


def read_only(values: ArrayLike) -> NDArray[Any]:
    """A copy that cannot be written. It is a view of its owner, so its flag cannot be set again."""
    owner = np.array(values, order="C")
    owner.flags.writeable = False
    return owner.view()


class _Copied:
    """A field that is copied as it is set, and each time that it is read."""

    def __init__(self, name: str, copy: Callable[[Any], Any]) -> None:
        self.name = name
        self.copy = copy

    def __get__(self, result: object, _: type | None = None) -> Any:
        return self if result is None else self.copy(vars(result)[self.name])

    def __set__(self, result: object, value: Any) -> None:
        vars(result)[self.name] = self.copy(value)


def copying(**fields: Callable[[Any], Any]) -> Callable[[Class], Class]:
    """For a frozen dataclass: the fields that could be changed in place, each with what copies it."""

    def decorate(result_class: Class) -> Class:
        for name, copy in fields.items():
            setattr(result_class, name, _Copied(name, copy))
        return result_class

    return decorate
