"""What a problem may add to pymoo's `Problem`, so that searches on it do better.

A problem need not inherit from these. It only needs the member.
"""

from abc import ABCMeta
from collections.abc import Iterable
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from numpy.random import Generator

from cro_core.chemistry.moves import Moves, X, X_co

if TYPE_CHECKING:
    _ProtocolMeta = ABCMeta
else:
    _ProtocolMeta = type(Protocol)


class _SeenThroughWrappers(_ProtocolMeta):
    """From Python 3.12, `isinstance` would miss a member that a wrapper's `__getattr__` gives."""

    def __instancecheck__(cls, item: object) -> bool:  # noqa: N805
        if cls.__module__ != __name__:  # A class that inherits from one of these.
            return super().__instancecheck__(item)
        names = (*vars(cls), *cls.__annotations__)
        return all(getattr(item, n, None) is not None for n in names if n.startswith("cro_"))


@runtime_checkable
class HasVariables(Protocol, metaclass=_SeenThroughWrappers):
    """A problem that names its kind of variable.

    Attributes:
        cro_variables: "binary", "integer", "real" or "permutation".
    """

    cro_variables: str


@runtime_checkable
class HasRepair(Protocol[X], metaclass=_SeenThroughWrappers):
    """A problem that can make any solution valid. Every search but `exhaustive` uses this."""

    def cro_repair(self, x: X, rng: Generator) -> X:
        """A valid solution near `x`, which is a copy and may be changed in place."""


@runtime_checkable
class HasMoves(Protocol[X], metaclass=_SeenThroughWrappers):
    """A problem with operators of its own, which `cro` and `annealing` use."""

    def cro_moves(self) -> Moves[X]:
        """The operators, for one run."""


@runtime_checkable
class HasReference(Protocol, metaclass=_SeenThroughWrappers):
    """A problem that sets the energy scale of `cro-paper` and `cro-2010`."""

    def cro_reference(self) -> float:
        """The objective value of which the published energies are multiples."""


@runtime_checkable
class HasSolutions(Protocol[X_co], metaclass=_SeenThroughWrappers):
    """A problem that lists its feasible solutions, so that `exhaustive` tries only those."""

    def cro_solutions(self) -> Iterable[X_co]:
        """Every feasible solution, in the same order each time."""


@runtime_checkable
class HasFingerprint(Protocol, metaclass=_SeenThroughWrappers):
    """A problem or an algorithm that says what a stored study must find unchanged in it."""

    def cro_fingerprint(self) -> object:
        """Any data that define it. They replace the check of its attributes and code."""
