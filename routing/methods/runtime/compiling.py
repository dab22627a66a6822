"""How numba compiles the kernels, and how their machine code is cached on disk.

An entry is a kernel that Python calls, through `run_kernel`. A build is its machine code for one set of
argument types. numba caches an entry together with every kernel that it calls. But numba notices changes only
in the entry's own source file, and it loads damaged machine code without a check. So the names of an entry's
cache files include a checksum of all the kernels' source, and a further file, the seal, holds a checksum of
the cache files.
"""

import inspect
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import overload, register_jitable

from coefficient_tables.display.console import say
from coefficient_tables.errors import InputError, Note

from .. import arcs, clock
from .helpers import NO_SOLVER

METHODS = Path(__file__).parents[1]
WATCH_SECONDS = 0.25
_entries: list[Any] = []
_said: set[str] = set()

# `_nrt` turns the counting of references to arrays on or off. It is the only one of these options that
# numba does not document. A kernel that makes no array needs no counting, and without the counting the
# search is four times as fast. A kernel would inherit `_nrt` and `forceinline` from its caller, so both
# are always given.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "_nrt": True, "forceinline": False}
_INLINED: Any = _OPTIONS | {"_nrt": False, "forceinline": True}

# The decorators for kernels that only other kernels call.
kernel = register_jitable(**_OPTIONS)  # may make arrays
allocation_free = register_jitable(**_OPTIONS | {"_nrt": False})  # makes no array
inlined = register_jitable(**_INLINED)  # makes no array, and is compiled into its callers


def _is_turned_off() -> bool:
    return bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


def _checksum(paths: list[Path], version: str = "") -> str:
    content = version.encode() + b"".join(path.read_bytes() for path in sorted(paths))
    return f"{zlib.crc32(content):08x}"


@cache
def _source_checksum() -> str:
    """Return a checksum of numba's version and of all the source that kernels can depend on."""
    return _checksum([METHODS.parent / "problem.py", *METHODS.rglob("*.py")], numba.__version__)


def _cache_files(compiled: Any) -> list[Path]:
    """List an entry's files of machine code and their indexes, from any version of the source."""
    return list(Path(compiled.stats.cache_path).glob(f"*.{compiled.__name__}[.-]*.nb[ic]"))


def _seal_path(compiled: Any) -> Path:
    return Path(compiled.stats.cache_path) / f"{compiled.__name__}.seal"


def _seal(compiled: Any) -> bytes:
    """Return what an entry's seal must hold for its present cache files."""
    return _checksum(_cache_files(compiled), _source_checksum()).encode()


def _discard_invalid_cache(compiled: Any) -> None:
    """Delete an entry's files if they are damaged, or were compiled from other source."""
    with suppress(OSError):
        if _seal_path(compiled).read_bytes() == _seal(compiled):
            return
    for path in _cache_files(compiled):
        path.unlink(missing_ok=True)


def entry(function: Callable[..., Any]) -> Any:
    """Make a kernel that Python calls through `run_kernel`, and that other kernels call directly.

    numba caches it beside the source or, in a read-only install, in the user's cache folder.
    If neither can be written, the kernel is compiled in every run.
    """
    if _is_turned_off():
        return function  # which `run_kernel` refuses to call
    function.__qualname__ += f".{_source_checksum()}"  # numba names the cache files after this
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
        _discard_invalid_cache(compiled)
    except (RuntimeError, OSError):
        compiled = numba.njit(**_OPTIONS)(function)
    _entries.append(compiled)
    return compiled


def _say_once(topic: str, text: str) -> None:
    if topic not in _said:
        _said.add(topic)
        say(text)


def _compilations() -> int:
    """Count the compilations of entries that have begun in this process."""
    return sum(compiled.stats.cache_misses.total() for compiled in _entries)


@contextmanager
def announcing_compilation(on_start: Callable[[], None] = lambda: None) -> Iterator[None]:
    """If an entry has to be compiled during the block, tell the user, and call `on_start`."""
    before = _compilations()
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(WATCH_SECONDS):
            if _compilations() > before:
                _say_once("compiling", "Compiling the solver. This takes about a minute, once.")
                on_start()
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


def _builds() -> list[int]:
    """Return the number of builds that each entry has loaded or compiled."""
    return [len(compiled.overloads) for compiled in _entries]


def _run_and_seal(compiled: Any, arguments: tuple[Any, ...]) -> Any:
    """Call an entry, and write the seal of every entry that was compiled during the call."""
    before = _builds()
    try:
        return compiled(*arguments)
    except OSError as error:
        if _builds() == before:
            raise
        text = (
            f"The compiled solver cannot be saved in {compiled.stats.cache_path} ({error}), so the next "
            "run compiles it again; make room there, or set NUMBA_CACHE_DIR to another folder."
        )
        _say_once("unsaved", text)
        return _run_and_seal(compiled, arguments)  # numba has kept the build that it could not save
    finally:
        for other, builds in zip(_entries, before, strict=False):
            if len(other.overloads) > builds and other.stats.cache_misses and other.stats.cache_path:
                with suppress(OSError):
                    _seal_path(other).write_bytes(_seal(other))


def run_kernel(compiled: Any, *arguments: Any) -> Any:
    """Call an entry, which numba first loads or compiles if the types of the arguments are new."""
    if _is_turned_off():
        text = "the solver runs only when it is compiled; unset the environment variable NUMBA_DISABLE_JIT"
        raise InputError(Note(text, NO_SOLVER))
    if compiled.overloads:
        return _run_and_seal(compiled, arguments)
    with announcing_compilation():
        return _run_and_seal(compiled, arguments)


def _let_kernels_call_rules() -> None:
    """Let kernels call the functions of `arcs` and `clock`, which stay plain functions for Python."""
    for module in (arcs, clock):
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__ and function not in (arcs.later, arcs.earlier):
                inlined(function)
    # Kernels give these two only numbers, for which the built-in functions are quicker than numpy's.
    overload(arcs.later, jit_options=_INLINED, strict=False)(lambda *_: lambda a, b: max(a, b))
    overload(arcs.earlier, jit_options=_INLINED, strict=False)(lambda *_: lambda a, b: min(a, b))


_let_kernels_call_rules()


@allocation_free
def sort_by(keys: Any, order: Any, count: int) -> None:
    """Fill `order` with the indexes that sort the first `count` keys in ascending order.

    This is a Shell sort with Ciura's ratio of gaps. numba's own argsort takes seconds to compile.
    """
    for n in range(count):
        order[n] = n
    gap = count
    while gap > 1:
        gap = 1 if gap < 9 else int(gap / 2.25) | 1
        for n in range(gap, count):
            moved = order[n]
            position = n
            while position >= gap and keys[order[position - gap]] > keys[moved]:
                order[position] = order[position - gap]
                position -= gap
            order[position] = moved
