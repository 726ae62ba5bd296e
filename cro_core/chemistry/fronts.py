"""The default CRO on several objectives: a container of molecules that spread along the front.

A molecule's potential energy is its level: 0 if no other beats it, 1 if only those do, and so on.
A product that beats its origin takes its place, at the wall or in a collision. One that trades an
objective for another splits off, in a decomposition. Synthesis then keeps the number of molecules,
by joining those that add least to the front with their nearest neighbours.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.adaptive import AdaptiveSettings
from cro_core.chemistry.blends import Blends
from cro_core.chemistry.dominance import Objectives, faults, levels, scaled, values_of, weakest
from cro_core.chemistry.memory import Memory
from cro_core.chemistry.moves import Operators, Point
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Molecule, Structure
from cro_core.chemistry.reactor import Reaction, Reactor
from cro_core.chemistry.scoring import LARGEST
from cro_core.chemistry.statistics import COLLISION, DECOMPOSITION, ON_WALL, SYNTHESIS
from cro_core.chemistry.ways.way import Part

_FRONT = 100  # Molecules at the end, as many as pymoo's own algorithms have.
# Few molecules advance sooner, and many cover the front. So their number starts at this share, and
# grows between these shares of the run. Constraints cut a front into pieces, and so need them all.
_FIRST_SHARE, _GROWING_FROM, _GROWN_AT = 0.7, 0.4, 0.8
_EVALUATIONS_PER_FIRST = 10  # At least, in a short run.
_BATCH = 10  # More share the work of ranking, and wait longer to build on each other.
_NEAR_SHARE, _NEAREST = 0.3, 8  # So many partners are among the nearest molecules on the front.


def _places(values: Objectives) -> Objectives:
    """For telling which lie near each other, whatever their values."""
    return scaled(np.where(np.abs(values) < LARGEST, values, 0.0))


class FrontReactor(Reactor):
    def __init__(
        self,
        settings: AdaptiveSettings,
        operators: Operators,
        rng: Generator,
        progress: Progress,
        numbers: Part | None,
        is_constrained: bool,
    ) -> None:
        super().__init__(operators, rng, progress)
        self._settings, self._left_out = settings, settings.left_out
        self._blends = Blends(
            operators, numbers, *(kind not in self._left_out for kind in (ON_WALL, COLLISION))
        )
        self._first_share = 1.0 if is_constrained else _FIRST_SHARE
        self._moves: dict[Reaction, int] = {}
        self._gains: dict[Structure, float] = {}
        self._heirs: dict[Molecule, Molecule] = {}  # Of those that decomposed in this batch.
        self.memory, self.workers = Memory(operators), 1

    def population(self) -> int:
        most = self._settings.pop_size or _FRONT
        growth = (self.progress.fraction - _GROWING_FROM) / (_GROWN_AT - _GROWING_FROM)
        if self._settings.pop_size or self.progress.open_ended or DECOMPOSITION in self._left_out:
            return most
        first = min(self._first_share * most, 2 + self.progress.horizon / _EVALUATIONS_PER_FIRST)
        return math.ceil(first + (most - first) * min(max(growth, 0), 1))

    def _first_solutions(self) -> list[Point]:
        return self.memory.first_solutions(
            self.population(), self._settings.batch(1, self.workers), self.rng
        )

    def _energise(self) -> None:
        """They start at rest."""

    def _zero_level(self, products: Sequence[Structure]) -> float:
        return 0.0

    def _kept(self, molecule: Molecule, energy: float) -> float:
        return 0.0

    def _measure(self, products: Sequence[Structure], recalled: Sequence[Structure] = ()) -> None:
        """Also notes by how much each product advances the front, in shares of its extent."""
        old = [molecule.structure for molecule in self.molecules]
        every = [*old, *products]
        violations = faults(every, values := values_of(every))
        found = levels(values, violations)
        self._supplied += float(found[: len(old)].sum()) - sum(own.potential for own in old)
        for structure, level in zip(every, found.tolist(), strict=True):
            structure.potential = level
        self._gains = {}
        is_old, is_feasible = np.arange(len(every)) < len(old), violations == 0
        if (is_feasible & is_old).any():
            usable, rows = np.flatnonzero(is_feasible), scaled(values[is_feasible])
            leads = (rows[is_old[usable]] - rows[~is_old[usable], None]).max(axis=2).min(axis=1)
            for k, lead in zip(usable[~is_old[usable]].tolist(), leads.tolist(), strict=True):
                self._gains[every[k]] = math.sqrt(max(lead, 0.0))  # Lest one leap outweigh all.

    def _parents(self, rows: Objectives, is_alone: bool) -> list[Molecule]:
        """Three, each the lower of two; or one such, and two of its neighbours."""
        rng, molecules = self.rng, self.molecules
        pairs = (len(molecules) * rng.random((3, 2))).astype(int).tolist()
        places = [min(pair, key=lambda k: molecules[k].structure.potential) for pair in pairs]
        if not is_alone and rng.random() < _NEAR_SHARE:
            near = np.abs(rows - rows[places[0]]).sum(axis=1).argsort(kind="stable")[: _NEAREST + 1]
            places[1:] = rng.permutation(near)[[0, -1]].tolist()
        return [molecules[k] for k in places]

    def _plan(self) -> list[Reaction]:
        rng, memory, structures = self.rng, self.memory, [m.structure for m in self.molecules]
        count = self._settings.batch(_BATCH, self.workers)
        rows, was_exhausted = _places(values_of(structures)), memory.is_exhausted
        self._moves, self._heirs = {}, {}
        for move in self._blends.choose(count, rng):
            parents = self._parents(rows, is_alone := move < self._blends.n_alone)
            x = self._blends.make(move, [parent.structure.x for parent in parents], rng)
            x = self.operators.repair(x, rng)
            is_repeat = not (was_exhausted or memory.claim(x))
            if is_repeat and (other := memory.claim_another(x, rng)) is not None:
                x = other
            reactants = tuple(dict.fromkeys(parents[: 2 - is_alone]))
            self._moves[Reaction(ON_WALL if is_alone else COLLISION, reactants, [x])] = move
            if memory.is_exhausted != was_exhausted:
                break
        return list(self._moves)

    def accept(self, products: list[Structure]) -> None:
        self.memory.learn(products)
        super().accept(products)
        self._thin()

    def _heir(self, molecule: Molecule) -> Molecule:
        while molecule in self._heirs:
            molecule = self._heirs[molecule]
        return molecule

    def _react(self, reaction: Reaction, products: list[Structure]) -> bool:
        (molecule, *partners), product = map(self._heir, reaction.reactants), products[0]
        before = molecule.structure
        self._blends.reward(self._moves[reaction], self._gains.get(product, 0.0))
        pairs = list(zip(product.objectives, before.objectives, strict=True))
        is_higher = product.potential > before.potential
        is_sound = all(abs(new) + abs(old) < LARGEST for new, old in pairs)
        if is_sound and not (before.violation or product.violation):
            replaces, is_beaten = all(n <= o for n, o in pairs), all(n >= o for n, o in pairs)
        else:
            replaces, is_beaten = not is_higher, False
        if replaces:
            kept = [partner.structure for partner in partners]
            return bool(
                self._carry_out(
                    COLLISION if kept else ON_WALL, [molecule, *partners], [product, *kept]
                )
            )
        is_full = SYNTHESIS in self._left_out and len(self.molecules) >= self.population()
        if DECOMPOSITION in self._left_out or is_full or is_beaten:
            return False
        if fragments := self._at_once(DECOMPOSITION, [molecule], [before, product]):
            self._heirs[molecule] = fragments[0]
        return False

    def _thin(self) -> None:
        molecules = list(self.molecules)
        if (surplus := len(molecules) - self.population()) <= 0 or SYNTHESIS in self._left_out:
            return
        structures = [molecule.structure for molecule in molecules]
        violations = faults(structures, values := values_of(structures))
        found = levels(values, violations)
        last = np.sort(found)[-surplus]
        lost, tied = np.flatnonzero(found > last).tolist(), np.flatnonzero(found == last)
        if violations[tied[0]] or surplus - len(lost) == len(tied):
            lost += tied[: surplus - len(lost)].tolist()
        else:
            lost += tied[weakest(values[tied], surplus - len(lost))].tolist()
        rows = _places(values)
        apart = np.abs(rows - rows[lost, None]).sum(axis=2)
        apart[:, lost] = np.inf
        for k, near in zip(lost, apart.argmin(axis=1).tolist(), strict=True):
            pair = [molecules[near], molecules[k]]
            molecules[near] = fused = self._at_once(SYNTHESIS, pair, [pair[0].structure])[0]
            self._carry_out(ON_WALL, [fused], [fused.structure])
