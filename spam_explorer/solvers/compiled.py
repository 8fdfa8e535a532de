"""Compile the two path-following kernels with Numba, once per installation."""

import inspect
import os
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from spam_explorer.arrays import Floats, Ints
from spam_explorer.solvers import homotopy, qr, screening, simplex

Kernel: TypeAlias = Callable[[Floats, Ints, Floats, Floats, Floats, Floats, Ints], None]

_ARGUMENTS = "f8[:, ::1], i8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1], i1[::1]"
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
}

_MARKER = "SPAM_EXPLORER_COMPILING"  # names a file that exists while another process compiles

_NO_SIGNS = np.empty((0, 0), dtype=np.float32)
_PLAIN_HOMOTOPY = partial(homotopy.solve_all, _NO_SIGNS)

_lock = threading.Lock()
_in_background = threading.Event()


def kernel(norm: int) -> Kernel:
    """Return the kernel for (P1) if `norm` is 2, and for (P2) if it is 1."""
    if not is_ready():
        return fallback_kernel(norm)
    with _lock:
        return partial(_compile(homotopy), _NO_SIGNS) if norm == 2 else _compile(simplex)


def screening_kernel(signs: Floats) -> Kernel:
    """Return the kernel for (P1) on all columns of a float32 matrix of signs."""
    with _lock:
        return partial(_compile(homotopy), signs)


def fallback_kernel(norm: int) -> Kernel:
    """Return a slower kernel for the same program, which needs no compiler."""
    from spam_explorer.solvers import highs

    return _PLAIN_HOMOTOPY if norm == 2 else highs.solve_all


def is_ready() -> bool:
    """Say whether compiled kernels are in use, as they are unless a warm-up is under way."""
    return not _in_background.is_set()


def warm_up() -> None:
    """Compile both kernels, or load them from Numba's cache."""
    with _lock:
        _compile(homotopy)
        _compile(simplex)


def warm_up_in_background(timeout: float) -> None:
    """Start `warm_up`, and wait up to `timeout` seconds. Until it ends, fallback kernels serve."""

    def work() -> None:
        try:
            while _compiling_elsewhere():
                time.sleep(0.2)
            warm_up()
        finally:
            _in_background.clear()

    _in_background.set()
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(0 if _compiling_elsewhere() else timeout)


@contextmanager
def compiling_for_children() -> Iterator[None]:
    """Fill Numba's cache in a process of its own, so that this one's children need not compile."""
    handle, marker = tempfile.mkstemp(prefix="spam-explorer-compiling-")
    os.close(handle)
    os.environ[_MARKER] = marker
    command = [sys.executable, "-P", "-c", f"from {__name__} import warm_up; warm_up()"]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def watch() -> None:
        process.wait()
        Path(marker).unlink(missing_ok=True)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        process.kill()
        watcher.join()
        del os.environ[_MARKER]


@contextmanager
def on_first_compilation(notify: Callable[[], object]) -> Iterator[None]:
    """Call `notify` once if Numba starts to compile within the block. Its cache needs no notice."""
    from numba.core import event

    once = cache(notify)

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            once()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _compiling_elsewhere() -> bool:
    return _MARKER in os.environ and Path(os.environ[_MARKER]).exists()


@cache
def _compile(module: ModuleType) -> Callable[..., None]:
    from numba.extending import register_jitable

    modules = [homotopy, qr, screening] if module is homotopy else [module]
    for source in modules:
        for _, helper in inspect.getmembers(source, inspect.isfunction):
            if helper.__module__ == source.__name__ and helper is not module.solve_all:
                register_jitable(**_OPTIONS)(helper)
    # Numba notices changes only in the function's own file, and names its cache by the function.
    sources = b"".join(Path(inspect.getfile(source)).read_bytes() for source in modules)
    module.solve_all.__qualname__ = f"solve_all_{zlib.crc32(sources):08x}"
    signature = f"void({'f4[:, ::1], ' * (module is homotopy)}{_ARGUMENTS})"
    compiled: Callable[..., None] = compile_cached(module.solve_all, signature)
    return compiled


def compile_cached(function: Callable[..., Any], signature: str) -> Any:
    """Compile a function, through Numba's cache on disk if that works and without it if not.

    The cache may be read-only, full or damaged, and unpickling a damaged file can raise anything.
    """
    from numba import njit

    with suppress(Exception):
        cached = njit(cache=True, nogil=True, **_OPTIONS)(function)
        with suppress(Exception):
            cached.compile(signature)
        if not cached.signatures:  # loading failed; had saving failed, the code would be there
            cached.recompile()  # empties the cache, so that later processes find a sound one
            cached.compile(signature)
        cached.disable_compile()
        return cached
    return njit(signature, nogil=True, **_OPTIONS)(function)
