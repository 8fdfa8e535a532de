"""Nobody who warms up in the background waits for the compiler, and no cache can end a run."""

import errno
import os
import subprocess
import sys
import threading
from pathlib import Path
from unittest.mock import Mock

import numba
import pytest

from spam_explorer.solvers import compiled


def start_in_background(timeout):
    others = set(threading.enumerate())
    compiled.warm_up_in_background(timeout)
    (thread,) = set(threading.enumerate()) - others
    return thread


def test_fallback_kernels_serve_while_the_compiler_works(monkeypatch, norm):
    finish = threading.Event()
    monkeypatch.setattr(compiled, "warm_up", finish.wait)
    thread = start_in_background(timeout=0)
    during = compiled.kernel(norm)
    finish.set()
    thread.join()
    assert during is compiled.fallback_kernel(norm)
    assert compiled.kernel(norm) is not during


def test_children_leave_the_compiling_to_the_launchers_process(monkeypatch):
    finish = threading.Event()
    monkeypatch.setattr(compiled.subprocess, "Popen", lambda *_, **__: Mock(wait=finish.wait))
    monkeypatch.setattr(compiled, "warm_up", warm_up := Mock())
    with compiled.compiling_for_children():
        marker = Path(os.environ["SPAM_EXPLORER_COMPILING"])
        thread = start_in_background(timeout=60)
        calls_before_the_end = warm_up.call_count
        finish.set()
        thread.join()
    assert (calls_before_the_end, warm_up.call_count) == (0, 1)
    assert not marker.exists()


def double(x):
    return 2 * x


def compile_double():
    function = compiled.compile_cached(double, "f8(f8)")
    assert function(21.0) == 42
    return function


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: bytes(len(data))],
    ids=["empty", "cut short", "zeros"],
)
def test_a_damaged_cache_is_rebuilt(cache, suffix, damage):
    compile_double()
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert not compile_double().stats.cache_hits
    assert compile_double().stats.cache_hits


def test_a_cache_that_can_be_neither_read_nor_replaced_is_left_out(cache):
    compile_double()
    (index,) = cache.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert compile_double().stats.cache_path is None


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_cache_that_cannot_be_written_costs_no_second_compilation(cache, monkeypatch, code):
    monkeypatch.setattr(os, "replace", Mock(side_effect=OSError(code, os.strerror(code))))
    function = compile_double()
    assert (function.stats.cache_misses.total(), list(cache.rglob("*.nbi"))) == (1, [])
    assert function.stats.cache_path.startswith(str(cache))


@pytest.mark.slow
def test_recover_works_where_no_file_may_grow(tmp_path):
    pytest.importorskip("resource")
    script = (
        "import resource, spam_explorer as se\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
        "assert se.recover(se.SPAM.random(20, {1: 2}, rng=0), rng=0).exact"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    ran = subprocess.run([sys.executable, "-B", "-c", script], env=environment, capture_output=True)
    assert ran.returncode == 0, ran.stderr.decode()


def test_compiling_is_announced_once_and_compiled_code_is_not():
    from numba import njit

    notices, double = [], njit(lambda x: 2 * x)
    for _ in range(2):
        with compiled.on_first_compilation(lambda: notices.append("compiling")):
            assert double(1) == double(1.0) == 2
        assert notices == ["compiling"]
