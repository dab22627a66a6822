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

METHODS = Path(__file__).parents[1]
RULES = ("../problem.py", "network.py", "arcs.py", "clock.py", "runtime/compiling.py", "runtime/linking.py")


@cache
def _source_stamp(folder: Path) -> int:
    """A checksum of the source that a folder's kernels are compiled from. numba would look at one file."""
    paths = sorted([*(METHODS / "speeds").glob("*.py"), *folder.glob("*.py")])
    sources = [(METHODS / name).read_bytes() for name in RULES]
    sources += [source for path in paths if b"runtime.compiling import" in (source := path.read_bytes())]
    return zlib.crc32(b"".join(sources))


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
        self._cache_file._source_stamp = _source_stamp(Path(function.__code__.co_filename).parent)

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            compiled = super().load_overload(signature, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None
        # Two processes that save at once may give one file's name to two builds.
        return compiled if compiled and compiled.signature.args == tuple(signature) else None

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
