"""Copying users' problems and algorithms, with the code of their script, to where runs happen."""

import contextlib
import functools
import io
from collections.abc import Callable, Iterable, Iterator

import cloudpickle

_CACHED_FUNCTION = type(functools.cache(int))


def _cached_function(
    function: Callable[..., object], size: int | None, typed: bool
) -> Callable[..., object]:
    return functools.lru_cache(size, typed)(function)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.classes: list[type] = []

    def reducer_override(self, item: object) -> object:
        # cloudpickle would send the first by name, and fail on the lock inside the second.
        if isinstance(item, _CACHED_FUNCTION) and item.__module__ == "__main__":
            return _cached_function, (item.__wrapped__, *item.cache_parameters().values())
        if type(item) is functools.cached_property:
            return functools.cached_property, (item.func,), {"attrname": item.attrname}
        reduced = super().reducer_override(item)
        if isinstance(item, type) and reduced is not NotImplemented:
            self.classes.append(item)
        return reduced


def to_pickle(item: object) -> tuple[bytes, tuple[type, ...]]:
    """A pickle, and the classes whose code it holds."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(item)
    return file.getvalue(), tuple(pickler.classes)


@contextlib.contextmanager
def preserved(classes: Iterable[type]) -> Iterator[None]:
    """Undo what loading a pickle does to its classes, in the process that made it.

    Their methods are replaced by copies, which would not see later changes to the script's globals.
    """
    before = {cls: dict(vars(cls)) for cls in classes}
    try:
        yield
    finally:
        for cls, members in before.items():
            for name, member in members.items():
                if vars(cls).get(name) is not member:
                    type.__setattr__(cls, name, member)
