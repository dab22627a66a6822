"""The cache of compiled kernels, tried on a kernel that compiles in a moment."""

import errno
import importlib.util
import os
import sys

import numba
import pytest
from numba.core import cpu

from routing.methods.runtime import compiling

SOURCE = """
from routing.methods.runtime.compiling import entry

@entry
def doubled(number):
    return 2 * number
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives the kernel as a new run would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "tiny.py").write_text(SOURCE)

    def kernel():
        spec = importlib.util.spec_from_file_location("tiny", tmp_path / "tiny.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "tiny", module)
        spec.loader.exec_module(module)
        return module.doubled

    return kernel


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
    ],
)
def test_a_damaged_cache_is_rebuilt(tmp_path, load, suffix, damage):
    load()(1)
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    rebuilt = load()
    assert (rebuilt(21), len(rebuilt.stats.cache_hits)) == (42, 0)
    cached = load()
    assert (cached(21), len(cached.stats.cache_hits)) == (42, 1)


def test_a_cache_that_cannot_be_saved_is_done_without(load, monkeypatch, capsys):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    kernel = load()
    monkeypatch.setattr(type(kernel._cache), "said_unsaved", False, raising=False)
    monkeypatch.setattr(os, "replace", full_disk)
    assert (kernel(21), kernel(0.25)) == (42, 0.5)
    assert capsys.readouterr().err.count("No space left") == 1


def test_a_numba_without_the_internals_that_we_use_still_compiles(load, monkeypatch):
    monkeypatch.setattr(cpu, "CPUTargetOptions", object)
    monkeypatch.setitem(sys.modules, f"{compiling.__package__}.caching", None)
    kernel = load()
    assert "_nrt" not in kernel.targetoptions
    assert kernel(21) == 42
