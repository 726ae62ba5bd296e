"""Copying users' objects, with the code of their script and modules, to where work is done."""

import contextlib
import functools
import io
import pickle
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import cloudpickle

from cro_core.support.sources import ModuleSource, offer_sources, sources_of

_CACHED_FUNCTION = type(functools.cache(int))


def _cached_function(
    function: Callable[..., object], size: int | None, typed: bool
) -> Callable[..., object]:
    return functools.lru_cache(size, typed)(function)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.classes: list[type] = []
        self.modules: set[str] = set()  # Those whose members go by name.

    def reducer_override(self, item: object) -> object:
        # cloudpickle would send the first by name, and fail on the lock inside the second.
        if isinstance(item, _CACHED_FUNCTION) and item.__module__ == "__main__":
            return _cached_function, (item.__wrapped__, *item.cache_parameters().values())
        if type(item) is functools.cached_property:
            return functools.cached_property, (item.func,), {"attrname": item.attrname}
        if type(item).__module__.startswith("pymoo.parallelization"):
            from pymoo.core.problem import LoopedElementwiseEvaluation

            return LoopedElementwiseEvaluation, ()  # Its pool stays here, and a worker is one core.
        if isinstance(item, types.ModuleType):
            self.modules.add(item.__name__)
        elif isinstance(item, type | types.FunctionType | _CACHED_FUNCTION):
            self.modules.add(item.__module__ or "")
        reduced = super().reducer_override(item)
        if isinstance(item, type) and reduced is not NotImplemented:
            self.classes.append(item)
        return reduced


@dataclass(frozen=True)
class Parcel:
    """An object, whole, so that whoever opens it needs none of the sender's files.

    Attributes:
        pickled: The object.
        sources: The user's modules that it needs, for a process that cannot import them.
        classes: The sender's own classes whose code is in the pickle. They stay with the sender.
    """

    pickled: bytes
    sources: dict[str, ModuleSource]
    classes: tuple[type, ...] = ()

    @classmethod
    def of(cls, item: object) -> "Parcel":
        """Raises whatever pickling does."""
        file = io.BytesIO()
        pickler = _Pickler(file)
        pickler.dump(item)
        return cls(file.getvalue(), sources_of(pickler.modules), tuple(pickler.classes))

    def __reduce__(self) -> tuple[type["Parcel"], tuple[bytes, dict[str, ModuleSource]]]:
        return Parcel, (self.pickled, self.sources)

    def load(self) -> Any:
        """A copy of the object, for a process other than the sender's."""
        offer_sources(self.sources)
        return pickle.loads(self.pickled)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Any]:
        """A copy, anywhere. It undoes what loading does to the classes in the sender's process.

        Their methods are replaced by copies, which would not see changes to the script's globals.
        """
        before = {cls: dict(vars(cls)) for cls in self.classes}
        try:
            yield self.load()
        finally:
            for cls, members in before.items():
                for name, member in members.items():
                    if vars(cls).get(name) is not member:
                        type.__setattr__(cls, name, member)
