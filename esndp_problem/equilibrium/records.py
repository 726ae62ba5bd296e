"""Arrays of records, declared once for Numba and for the type checker."""

import typing
from collections.abc import Callable
from typing import Annotated, Protocol, Self, SupportsIndex, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from esndp_problem.model.arrays import Floats

Indices: TypeAlias = NDArray[np.uint32]  # Unsigned, so Numba emits no test for negative indices.
Keys: TypeAlias = NDArray[np.uint64]
Index: TypeAlias = Annotated[int, np.uint32]
Key: TypeAlias = Annotated[np.uint64, np.uint64]
Share: TypeAlias = tuple[int, int, int]  # Some blocks, as the arguments of `range`.

# Numba keeps a counter's sign and width only if told. To a type checker these are still `int`.
int32: Callable[[SupportsIndex], int] = np.int32  # type: ignore[assignment]
int64: Callable[[SupportsIndex], int] = np.int64  # type: ignore[assignment]
# A bare True or False would make it compile a function anew.
flag: Callable[[bool], bool] = np.bool_  # type: ignore[assignment]

Record = TypeVar("Record")


class Records(Protocol[Record]):
    """A NumPy array whose items have the fields of `Record`, and can be changed in place."""

    def __len__(self) -> int: ...

    def copy(self) -> Self: ...

    def __setitem__(self, place: SupportsIndex, record: Record, /) -> None: ...

    @overload
    def __getitem__(self, place: SupportsIndex, /) -> Record: ...
    @overload
    def __getitem__(self, places: slice, /) -> Self: ...
    @overload
    def __getitem__(self, field: str, /) -> Floats: ...


def record_type(declared: type) -> np.dtype[np.void]:
    """The dtype with a class's annotated fields. Uncompiled code can use them as attributes too."""
    hints = typing.get_type_hints(declared, include_extras=True).items()
    fields = [(name, (hint, *typing.get_args(hint))[-1]) for name, hint in hints]
    return np.dtype((np.record, np.dtype(fields, align=True)))
