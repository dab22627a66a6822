"""numba's cache on disk, made safe: a damaged one is rebuilt, and one that cannot be saved is done without.

This module stands on numba's internals. If a later numba lacks them, `compiling` goes without a cache.
"""

import pickle
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

from coefficient_tables.display.console import say


@cache
def _source_stamp() -> int:
    """A checksum of all the source that kernels are compiled from. numba would look at one file alone."""
    methods = Path(__file__).parents[1]
    rules = [
        methods / name
        for name in ("../problem.py", "network.py", "arcs.py", "clock.py", "runtime/compiling.py")
    ]
    stamp = 0
    for path in (*rules, *sorted(methods.glob("*/*.py"))):
        source = path.read_bytes()
        if path in rules or (b"runtime.compiling import" in source and path.parent.name != "runtime"):
            stamp = zlib.crc32(source, stamp)
    return stamp


class _WithChecksum(CompileResultCacheImpl):
    """Damaged machine code would load, and then crash or compute something else."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, target_context: Any, saved: tuple[int, bytes]) -> Any:
        checksum, content = saved
        if zlib.crc32(content) != checksum:
            raise ValueError("the compiled code is damaged")
        return super().rebuild(target_context, pickle.loads(content))


class SafeCache(FunctionCache):
    _impl_class = _WithChecksum
    said_unsaved = False

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _source_stamp()

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            if not SafeCache.said_unsaved:
                SafeCache.said_unsaved = True
                say(
                    f"The compiled solver cannot be saved in {self.cache_path} ({error}), so the next run "
                    "compiles it again; make room there, or set NUMBA_CACHE_DIR to another folder."
                )
