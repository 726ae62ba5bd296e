"""A digest of what an object is, by which stored results are matched to their inputs."""

import dis
import functools
import hashlib
import inspect
import os
import re
import sys
import types
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cro_core.plugins.protocols import HasFingerprint

# Their code is identified by name alone, so that an upgrade does not orphan stored studies.
_KNOWN_PACKAGES = {"cro_core", "cro_classics", "comparisons", "esndp_problem"}
_KNOWN_PACKAGES |= {"numpy", "pymoo", "scipy", "pandas"}
_KNOWN_PACKAGES |= sys.stdlib_module_names - {"__main__"}


def fingerprint(value: object) -> str:
    """A digest of data, and of the code of users' own classes and functions.

    What an object returns from a `cro_fingerprint()` method stands for its data and its code.
    """
    digest = hashlib.sha256()
    for piece in _pieces(value, ()):
        data = piece if isinstance(piece, bytes) else piece.encode("utf-8", "backslashreplace")
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()[:24]


def _pieces(value: object, path: tuple[int, ...]) -> Iterator[str | bytes]:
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


def _parts(value: object) -> Sequence[object]:
    if isinstance(value, type | types.FunctionType | types.CodeType):
        return _code(value)
    if isinstance(value, HasFingerprint):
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
    for wrapped in ("py_func", "fget", "__func__", "__wrapped__", "func"):  # Decorated code.
        if inspect.isfunction(function := getattr(value, wrapped, None)):
            return [function]
    if hasattr(value, "to_numpy"):
        labels = (list(map(str, getattr(value, axis, ()))) for axis in ("columns", "index"))
        return [value.to_numpy(), *labels]
    try:
        _, arguments, *state = tuple(value.__reduce_ex__(4))
    except (TypeError, ValueError, NotImplementedError):
        return [type(value)]
    return [type(value), arguments, *(list(s) if isinstance(s, Iterator) else s for s in state)]


def is_of_known_package(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _KNOWN_PACKAGES


def _is_installed(module: str | None) -> bool:
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return is_of_known_package(module) or bool(re.search(r"(site|dist)-packages", file))


def _code(value: type | types.FunctionType | types.CodeType) -> Sequence[object]:
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if is_of_known_package(value.__module__):
        return [value.__name__]
    if isinstance(value, type):
        own = {
            name: member
            for name, member in vars(value).items()
            if inspect.isfunction(member) or not name.startswith(("__", "_abc"))
        }
        return [value.__name__, own, value.__bases__]
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, _globals(value)]


def _globals(function: types.FunctionType) -> dict[str, object]:
    """What a function uses from outside. Installed libraries count by name alone."""
    if _is_installed(function.__module__):
        return {}
    steps = list(_instructions(function.__code__))
    names = {step.argval for step in steps if step.opcode in dis.hasname}
    loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    used = {name: function.__globals__[name] for name in loaded & function.__globals__.keys()}
    for name, item in used.items():
        if inspect.ismodule(item) and not _is_installed(item.__name__):
            used[name] = {key: vars(item)[key] for key in names & vars(item).keys()}
        elif hasattr(item, "__qualname__") and _is_installed(getattr(item, "__module__", None)):
            used[name] = item.__qualname__
    return used


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for const in code.co_consts:
        if isinstance(const, types.CodeType):
            yield from _instructions(const)
