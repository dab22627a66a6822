"""The cache of compiled kernels, tried on kernels that compile in a moment."""

import errno
import importlib.util
import os
import sys
import tempfile
import threading

import numba
import pytest

from routing.methods.runtime import compiling
from routing.methods.runtime.compiling import run_kernel

from .. import folders

SOURCE = """
from routing.methods.runtime.compiling import entry
from tiny_rules import FACTOR

@entry
def doubled(number):
    return FACTOR * number

@entry
def quadrupled(number):
    return doubled(doubled(number))
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Return a function that imports the kernels as a new run would."""
    methods = tmp_path / "methods"
    methods.mkdir()
    (tmp_path / "problem.py").touch()
    (methods / "tiny.py").write_text(SOURCE)
    (methods / "tiny_rules.py").write_text("FACTOR = 2")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiling, "METHODS", methods)
    monkeypatch.setattr(compiling, "_entries", [])
    monkeypatch.setattr(compiling, "_said", set())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def kernels():
        compiling._source_checksum.cache_clear()
        for name in ("tiny_rules", "tiny"):
            spec = importlib.util.spec_from_file_location(name, methods / f"{name}.py")
            module = importlib.util.module_from_spec(spec)
            monkeypatch.setitem(sys.modules, name, module)
            spec.loader.exec_module(module)
        return module

    yield kernels
    compiling._source_checksum.cache_clear()


def result_and_hits(kernel):
    return run_kernel(kernel, 21), len(kernel.stats.cache_hits)


def one_letter_changed(content):
    assert b"doubled" in content
    return content.replace(b"doubled", b"doublex", 1)


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda content: b""),
        ("nbi", lambda content: content[:-20]),
        ("nbc", lambda content: content[: len(content) // 2]),
        ("nbc", one_letter_changed),
        ("seal", lambda content: b"\xff"),
    ],
)
def test_a_damaged_cache_is_rebuilt(tmp_path, load, suffix, damage):
    run_kernel(load().doubled, 1)
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert result_and_hits(load().doubled) == (42, 0)
    assert result_and_hits(load().doubled) == (42, 1)


def test_an_entry_that_another_entry_compiled_is_cached_too(load):
    run_kernel(load().quadrupled, 1)
    assert result_and_hits(load().doubled) == (42, 1)


def test_an_edit_of_another_file_is_compiled_even_if_an_older_run_saves_later(tmp_path, load):
    older = load()
    (tmp_path / "methods" / "tiny_rules.py").write_text("FACTOR = 3")
    newer = load()
    assert run_kernel(older.doubled, 21) == 42
    assert result_and_hits(newer.doubled) == (63, 0)


def test_the_machine_code_of_older_source_is_deleted(tmp_path, load):
    run_kernel(load().doubled, 1)
    (tmp_path / "problem.py").write_text("# edited")
    load()
    assert list(tmp_path.rglob("*.nbc")) == []


def test_a_cache_that_cannot_be_saved_is_done_without(load, monkeypatch, capsys):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    kernel = load().quadrupled
    monkeypatch.setattr(os, "replace", full_disk)
    assert (run_kernel(kernel, 21), run_kernel(kernel, 0.25)) == (84, 1)
    assert capsys.readouterr().err.count("No space left") == 1


def test_a_kernel_runs_where_no_folder_can_be_written(load, monkeypatch):
    def read_only(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "TemporaryFile", read_only)
        kernel = load().doubled
    assert (run_kernel(kernel, 21), kernel.stats.cache_path) == (42, None)


def test_compiling_is_announced(load, capsys):
    kernel = load().doubled
    started = threading.Event()
    with compiling.announcing_compilation(started.set):
        run_kernel(kernel, 1)
        assert started.wait(30)
    assert capsys.readouterr().err.count("Compiling the solver") == 1


def test_a_users_function_with_no_module_still_compiles():
    namespace = {}
    exec("def tripled(number): return 3 * number", namespace)
    assert namespace["tripled"].__module__ is None
    assert numba.njit(namespace["tripled"])(2) == 6


def test_with_compiling_turned_off_a_plan_names_the_variable(tmp_path, monkeypatch, run):
    folders.problem(tmp_path / "day")
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    result = run("routing", "plan", "day", "--table", "day/table.csv")
    assert (result.status, result.err.count("NUMBA_DISABLE_JIT")) == (3, 1)
