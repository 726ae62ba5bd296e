"""The source of a user's own modules, for workers on machines that lack them."""

import ast
import contextlib
import importlib.abc
import importlib.util
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

_OWN_PACKAGES = ("cro_core", "cro_classics", "comparisons", "esndp_problem", "__main__")


class ModuleSource(NamedTuple):
    code: bytes
    file: str
    is_package: bool


def _find(name: str) -> ModuleSource | None:
    """None for a module that is installed, and so must be installed on a worker too."""
    if (top := name.partition(".")[0]) in (*_OWN_PACKAGES, "") or top in sys.stdlib_module_names:
        return None
    spec = getattr(sys.modules.get(name), "__spec__", None)
    parent = sys.modules.get(name.rpartition(".")[0])
    if spec is None and (name == top or hasattr(parent, "__path__")):  # Nothing is run to find it.
        with contextlib.suppress(ImportError, ValueError):
            spec = importlib.util.find_spec(name)
    if spec is None:
        return None
    folders = list(spec.submodule_search_locations or ())
    place = spec.origin or next(iter(folders), "")
    if re.search(r"(site|dist)-packages", place) or place.startswith(sysconfig.get_path("stdlib")):
        return None
    if spec.origin is None:
        return ModuleSource(b"", place, True) if folders else None
    is_source = place.endswith(".py") and Path(place).is_file()
    return ModuleSource(Path(place).read_bytes(), place, bool(folders)) if is_source else None


def _imported(name: str, source: ModuleSource) -> Iterator[str]:
    package = name if source.is_package else name.rpartition(".")[0]
    yield name.rpartition(".")[0]
    with contextlib.suppress(SyntaxError, ImportError, ValueError):
        for node in ast.walk(ast.parse(source.code)):
            if isinstance(node, ast.Import):
                yield from (
                    part for own in node.names for part in (own.name, own.name.split(".")[0])
                )
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def sources_of(names: Iterable[str]) -> dict[str, ModuleSource]:
    """Those of these modules that are the user's own, and all of that kind that they import."""
    waiting, found = sorted(names), dict[str, ModuleSource]()
    for name in waiting:
        if source := _find(name):
            found[name] = source
            waiting += sorted(set(_imported(name, source)) - set(waiting))
    return found


class _Fallback(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """It is asked last, so a module that is here is used as it is."""

    def __init__(self) -> None:
        self.sources: dict[str, ModuleSource] = {}

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        source = self.sources.get(name)
        return source and ModuleSpec(name, self, origin=source.file, is_package=source.is_package)

    def exec_module(self, module: ModuleType) -> None:
        code, module.__file__, _ = self.sources[module.__name__]
        exec(compile(code, module.__file__, "exec"), vars(module))


_FALLBACK = _Fallback()


def offer_sources(sources: Mapping[str, ModuleSource]) -> None:
    """Make modules importable. A worker that has loaded older versions of them starts afresh."""
    if any(_FALLBACK.sources.get(name, source) != source for name, source in sources.items()):
        for name in _FALLBACK.sources:
            if getattr(sys.modules.get(name), "__loader__", None) is _FALLBACK:
                del sys.modules[name]
    _FALLBACK.sources.update(sources)
    if sources and _FALLBACK not in sys.meta_path:
        sys.meta_path.append(_FALLBACK)
