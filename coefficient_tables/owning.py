"""The means by which results and problems own their data.

A result copies its frames and dicts once, when it is made. An edit of such a copy is kept, and reaches no
input and no other result. Data from which other figures were worked out, such as settings and matrices,
refuses an edit.
"""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray


class FrozenDict(dict[Any, Any]):
    """A dict that refuses changes. Unlike a mapping proxy, it can be pickled and written as JSON."""

    def _refuse(self, *_args: Any, **_keywords: Any) -> NoReturn:
        raise TypeError("this dict cannot be changed; change a copy, made with dict(...)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type["FrozenDict"], tuple[dict[Any, Any]]]:
        return type(self), (dict(self),)


def frozen(value: Any) -> Any:
    """Return a mapping as a `FrozenDict`, at every depth. Any other value is returned unchanged."""
    if isinstance(value, Mapping):
        return FrozenDict({key: frozen(inner) for key, inner in value.items()})
    return value


def read_only(values: ArrayLike) -> NDArray[Any]:
    """Return a copy that cannot be written to. The copy is a view, so nobody can make it writeable again."""
    owner = np.array(values, order="C")
    owner.flags.writeable = False
    return owner.view()


def own_copy(value: Any) -> Any:
    """Copy a dict, a list, a DataFrame or a Dataset at every depth. Any other value is returned unchanged."""
    if hasattr(value, "attrs") and hasattr(value, "copy"):
        return value.copy(deep=True)
    if isinstance(value, Mapping):
        return {key: own_copy(inner) for key, inner in value.items()}
    return [own_copy(inner) for inner in value] if isinstance(value, list) else value


class OwnsData:
    """The base of a frozen dataclass that copies its public fields when it is made."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not name.startswith("_"):
                object.__setattr__(self, name, own_copy(value))
