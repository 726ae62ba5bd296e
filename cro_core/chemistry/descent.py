"""Making the most of a steady descent, in which a population and batches would be a burden."""

from collections import deque

from numpy.random import Generator

from cro_core.chemistry.moves import Merge, Point, same
from cro_core.chemistry.reactions import Molecule, Structure
from cro_core.chemistry.reactor import Reaction
from cro_core.chemistry.statistics import ON_WALL

_STEADY_RATE = 0.02  # A descent is steady when this share of steps finds a new best.
_MEMORY = 300  # Steps over which that share is averaged: more is steadier, and slower to react.
_MOST_FOCUS = 0.97  # The other molecules keep a few turns, in case the leader's basin is poor.
_REPEATING_FOCUS = 0.3  # Above this, repeating the leader's changes is worth an evaluation.
_PATH_BATCHES = 3  # The changes repeated span this many batches: more go further, and go stale.


class Descent:
    """Gives the leading molecule the turns while it descends, and joins its good steps."""

    def __init__(self, merge: Merge[Point] | None) -> None:
        self._merge = merge
        self._rate = 0.0
        self._unused: dict[Molecule, list[tuple[Structure, Structure]]] = {}
        self._path: deque[Structure] = deque(maxlen=_PATH_BATCHES)

    @property
    def focus(self) -> float:
        """The share of turns that go to the leader."""
        return min(_MOST_FOCUS, (self._rate / _STEADY_RATE) ** 2)

    def count(self, is_best: bool) -> None:
        self._rate += (is_best - self._rate) / _MEMORY

    def remember(self, molecule: Molecule, origin: Structure, step: Structure) -> None:
        """Note a downhill step that lost to a better one from the same batch."""
        self._unused.setdefault(molecule, []).append((origin, step))

    def follow_ups(self, free: list[Molecule], leader: Molecule, rng: Generator) -> list[Reaction]:
        """Try the unused downhill steps together, and the leader's recent changes once more."""
        unused, self._unused = self._unused, {}
        if self._merge is None:
            return []
        trials = [(molecule, steps) for molecule, steps in unused.items() if molecule in free]
        self._path.append(leader.structure)
        if self.focus > _REPEATING_FOCUS and self._path[0] is not leader.structure:
            trials.append((leader, [(self._path[0], leader.structure)]))
        plan = []
        for molecule, steps in trials:
            x = molecule.structure.x
            for origin, step in steps:
                x = self._merge(origin.x, x, step.x, rng)
            if not same(x, molecule.structure.x):
                plan.append(Reaction(ON_WALL, (molecule,), [x], guided=True))
        return plan
