"""A digest of what an object is, by which stored results are matched to their inputs."""

import functools
import hashlib
import inspect
import os
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

# Their code is identified by name alone, so that an upgrade does not orphan stored studies.
_KNOWN_PACKAGES = {"cro_core", "cro_classics", "comparisons", "esndp_problem"}
_KNOWN_PACKAGES |= {"builtins", "abc", "typing", "numpy", "pymoo", "scipy"}
_DATA = (int, float, complex, str, bytes, list, tuple, dict, set, np.ndarray, np.generic)


def fingerprint(value: Any) -> str:
    """A digest of data, and of the code of users' own classes and functions.

    An object can state what defines it by returning that from a `cro_fingerprint()` method.
    """
    digest = hashlib.sha256()
    for piece in _pieces(value, ()):
        data = piece if isinstance(piece, bytes) else piece.encode("utf-8", "backslashreplace")
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()[:24]


def _pieces(value: Any, path: tuple[int, ...]) -> Iterator[str | bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float | complex | str | bytes | range):
        yield repr(value)
    elif isinstance(value, os.PathLike):
        yield os.fspath(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype.kind}{value.shape}"
        yield value.astype("<i8" if value.dtype.kind in "iu" else value.dtype).tobytes()
    elif id(value) not in path:
        yield "("
        for part in _parts(value):
            yield from _pieces(part, (*path, id(value)))
        yield ")"


def _parts(value: Any) -> list[Any]:
    if isinstance(value, type | types.FunctionType | types.CodeType):
        return _code(value)
    if hasattr(value, "cro_fingerprint"):
        return [value.cro_fingerprint()]
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.ModuleType | types.BuiltinFunctionType | np.ufunc):
        return [value.__name__]
    if hasattr(value, "py_func"):  # Compiled by Numba.
        return [value.py_func]
    if hasattr(value, "to_numpy"):
        return [value.to_numpy(), list(map(str, getattr(value, "columns", ())))]
    try:
        _, arguments, *state = value.__reduce_ex__(4)
    except (TypeError, ValueError, NotImplementedError):
        return [type(value)]
    return [type(value), arguments, *(list(s) if isinstance(s, Iterator) else s for s in state)]


def _code(value: Any) -> list[Any]:
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if (value.__module__ or "").partition(".")[0] in _KNOWN_PACKAGES:
        return [value.__name__]
    if isinstance(value, type):
        members = {name: getattr(m, "__func__", m) for name, m in vars(value).items()}
        own = {
            name: member
            for name, member in members.items()
            if inspect.isfunction(member) or (isinstance(member, _DATA) and name[:1] != "_")
        }
        return [value.__name__, own, value.__bases__]
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    used = {name: value.__globals__.get(name) for name in _names(value.__code__)}
    near = {
        name: item
        for name, item in used.items()
        if isinstance(item, _DATA)
        or (inspect.isfunction(item) and item.__globals__ is value.__globals__)
    }
    return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, near]


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(const) for const in code.co_consts if isinstance(const, types.CodeType))
    return set(code.co_names).union(*inner)
