"""How kernels are compiled, and where the compiled code is kept.

With `NUMBA_DISABLE_JIT=1` they run as plain Python, so that a debugger can step through them.
"""

import ast
import hashlib
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import ParamSpec, TypeVar

import numba
import numpy as np
import platformdirs

from cro_core import CROWarning

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _imported_names(source: bytes) -> Iterator[str]:
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names))


@cache
def _imported_files(file: Path, package: Path) -> list[Path]:
    """The files of `package` that `file` imports."""
    paths = [Path(*name.split(".")) for name in _imported_names(file.read_bytes())]
    own = [package.parent / path for path in paths if path.parts[0] == package.name]
    candidates = (c for path in own for c in (path.with_suffix(".py"), path / "__init__.py"))
    return [candidate for candidate in candidates if candidate.is_file()]


@cache
def _digest(file: Path, package: Path) -> str:
    """Of a file and all that it imports from its package, however indirectly.

    A kernel freezes the constants and the kernels that it uses, yet Numba notices an edit only to
    the kernel's own file.
    """
    files = [file]
    for known in files:
        files += set(_imported_files(known, package)) - set(files)
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()[:12]


@cache
def cache_root(package: Path) -> Path | None:
    """The first writable folder for compiled code, or None if there is none."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    usual = [package / "__pycache__", platformdirs.user_cache_path("cro-framework")]
    for root in [Path(chosen), *usual] if chosen else usual:
        try:
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    warnings.warn(
        "No folder is writable for compiled code, so every run compiles anew. "
        "Set NUMBA_CACHE_DIR to a folder you can write to.",
        CROWarning,
        stacklevel=1,
    )
    return None


def _compile(function: Callable[Arguments, Result], **options: bool) -> Callable[Arguments, Result]:
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # Compiled code overflows silently too.
    package = Path(sys.modules[function.__module__.partition(".")[0]].__path__[0])
    root, previous = cache_root(package), numba.config.CACHE_DIR
    if root:  # Numba reads the setting once, as it decorates.
        digest = _digest(Path(function.__code__.co_filename), package)
        numba.config.CACHE_DIR = str(root / f"kernels-{digest}")
    try:
        jit = numba.njit(cache=root is not None, nogil=True, error_model="numpy", **options)
        compiled: Callable[Arguments, Result] = jit(function)
    finally:
        numba.config.CACHE_DIR = previous
    return compiled


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function that Python calls."""
    return _compile(function, no_cfunc_wrapper=True)


def step(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function that only kernels call. Leaving out the wrapper shortens compiling."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def leaf(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a step that allocates nothing, without the cost of reference counting."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
