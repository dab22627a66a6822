"""What keeps a result as it was made: a dict that cannot change, and fields that are read as copies."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, NoReturn


class FrozenDict(dict[Any, Any]):
    """A dict that refuses changes. Unlike a mapping proxy, it can be pickled and written as JSON."""

    def _refuse(self, *_args: Any, **_keywords: Any) -> NoReturn:
        raise TypeError("this dict cannot be changed; change a copy, made with dict(...)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type["FrozenDict"], tuple[dict[Any, Any]]]:
        return type(self), (dict(self),)


def frozen(value: Any) -> Any:
    """A mapping as a `FrozenDict`, at every depth. Anything else as it is."""
    if isinstance(value, Mapping):
        return FrozenDict({key: frozen(inner) for key, inner in value.items()})
    return value


class HandsOutCopies:
    """A frozen dataclass whose public frames, dicts and lists are copied each time that they are read."""

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        is_public_field = not name.startswith("_") and name in super().__getattribute__("__dict__")
        return deepcopy(value) if is_public_field and not isinstance(value, tuple) else value
