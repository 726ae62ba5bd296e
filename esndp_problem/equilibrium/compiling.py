"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import tempfile
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from cro_core.support.errors import CROWarning

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def cache_folder() -> Path | None:
    """The first writable folder for compiled code, or None if there is none.

    Numba notices an edit to a kernel's own file but not to the kernels it calls, so the
    folder's name carries a digest of this whole package.
    """
    package = Path(__file__).parent
    sources = b"".join(path.read_bytes() for path in sorted(package.glob("*.py")))
    name = "kernels-" + hashlib.sha256(sources).hexdigest()[:12]
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    usual = [package / "__pycache__", platformdirs.user_cache_path("cro-framework")]
    for root in [Path(chosen), *usual] if chosen else usual:
        try:
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    warnings.warn(
        "No folder is writable for compiled code, so every run compiles anew. "
        "Set NUMBA_CACHE_DIR to a folder you can write to.",
        CROWarning,
        stacklevel=1,
    )
    return None


def _compile(function: Function, **options: Any) -> Function:
    folder = cache_folder()
    settings: Any = numba.config
    previous = settings.CACHE_DIR
    settings.CACHE_DIR = str(folder or previous)  # Numba reads it once, as it decorates.
    try:
        jit = numba.njit(cache=folder is not None, nogil=True, error_model="numpy", **options)
        return cast(Function, jit(function))
    finally:
        settings.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compile(function, no_cfunc_wrapper=True)


def step(function: Function) -> Function:
    """Compile a function that only kernels call. Leaving out the wrapper shortens compiling."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def leaf(function: Function) -> Function:
    """Compile a step that allocates nothing, without the cost of reference counting."""
    return _compile(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
