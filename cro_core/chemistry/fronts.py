"""The default CRO on several objectives: a container of molecules that spread along the front.

A molecule's potential energy is its level: 0 if no other beats it, 1 if only those do, and so on.
A product that beats its origin takes its place, at the wall or in a collision. One that trades an
objective for another splits off, in a decomposition. Synthesis then keeps the number of molecules,
by joining those that add least to the front with their nearest neighbours.

Constraints can wall off the better part of a front. So for a while some molecules, the scouts, are
kept for their objectives alone, as in the helper population of Tian and others (2021).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.adaptive import AdaptiveSettings, DefaultReactor
from cro_core.chemistry.blends import Blends
from cro_core.chemistry.dominance import (
    LARGEST_VALUE,
    Faults,
    Objectives,
    faults,
    least_useful,
    levels,
    scaled,
    values_of,
)
from cro_core.chemistry.moves import Operators
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Molecule, Structure
from cro_core.chemistry.reactor import Reaction
from cro_core.chemistry.statistics import COLLISION, DECOMPOSITION, ON_WALL, SYNTHESIS
from cro_core.chemistry.ways.way import Part

_FRONT = 100  # Molecules at the end, as many as pymoo's own algorithms have.
# Few molecules advance sooner, and many cover the front. So their number starts at this share, and
# grows between these shares of the run. Constraints cut a front into pieces, and so need them all.
_FIRST_SHARE, _GROWING_FROM, _GROWN_AT = 0.7, 0.4, 0.8
_EVALUATIONS_PER_FIRST = 10  # At least, in a short run.
_BATCH = 10  # More share the work of ranking, and wait longer to build on each other.
_NEAR_SHARE, _NEAREST = 0.3, 8  # So many partners are among the nearest molecules on the front.
# The share of scouts at first, and the share of the run by which none is left. More of them find
# more pieces of a front, and leave less time to refine it.
_SCOUT_SHARE, _SCOUTING_UNTIL = 0.4, 0.75
# After this share of the run, the violation that they may have shrinks, in the end by this factor.
# So they come to the constraints from the good side, and find even a thin feasible region.
_ROAMING_UNTIL, _LAST_LEEWAY = 0.35, 1e-3


def _places(values: Objectives) -> Objectives:
    """For telling which lie near each other, whatever their values."""
    return scaled(np.where(np.abs(values) < LARGEST_VALUE, values, 0.0))


def _any_infeasible(violations: Faults) -> bool:
    """Among those with usable values. The others would make no scouts."""
    return bool(violations[violations < np.inf].any())


class FrontReactor(DefaultReactor):
    def __init__(
        self,
        settings: AdaptiveSettings,
        operators: Operators,
        rng: Generator,
        progress: Progress,
        numbers: Part | None,
        is_constrained: bool,
    ) -> None:
        super().__init__(settings, operators, rng, progress)
        self._blends = Blends(
            operators, numbers, *(kind in self._used for kind in (ON_WALL, COLLISION))
        )
        self._first_share = 1.0 if is_constrained else _FIRST_SHARE
        self._moves: dict[Reaction, int] = {}
        self._widest = 0.0  # The greatest violation when the scouts last roamed freely.
        self._gains: dict[Structure, float] = {}
        self._heirs: dict[Molecule, Molecule] = {}  # Of those that decomposed in this batch.

    def population(self) -> int:
        most = self._settings.pop_size or _FRONT
        growth = (self.progress.fraction - _GROWING_FROM) / (_GROWN_AT - _GROWING_FROM)
        if self._settings.pop_size or self.progress.open_ended or DECOMPOSITION not in self._used:
            return most
        first = min(self._first_share * most, 2 + self.progress.horizon / _EVALUATIONS_PER_FIRST)
        return math.ceil(first + (most - first) * min(max(growth, 0), 1))

    def _first_count(self) -> int:
        """The clock is read between batches, so a run against it samples a batch at a time."""
        return min(self.population(), _BATCH) if self.progress.is_timed else self.population()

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
        if _any_infeasible(violations) and self._n_scouts():
            found = np.minimum(found, levels(values, self._waived(violations)))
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
        is_sampling = self.progress.is_timed and self.progress.evaluations < self.population()
        self._moves, self._heirs = {}, {}
        for move in self._blends.choose(count, rng):
            parents = self._parents(rows, is_alone := move < self._blends.n_alone)
            if is_sampling:
                x = self.operators.sampling(rng)
            else:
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
        super().accept(products)
        self._thin()

    def _heir(self, molecule: Molecule) -> Molecule:
        while molecule in self._heirs:
            molecule = self._heirs[molecule]
        return molecule

    def _judge(self, product: Structure, origin: Structure) -> tuple[bool, bool]:
        """Whether the product is in no way worse, and whether it is in no way better."""
        pairs = list(zip(product.objectives, origin.objectives, strict=True))
        is_sound = all(abs(new) < LARGEST_VALUE > abs(old) for new, old in pairs)
        if not is_sound or ((origin.violation or product.violation) and not self._n_scouts()):
            return product.potential <= origin.potential, False
        pairs.append((product.violation, origin.violation))
        return all(new <= old for new, old in pairs), all(new >= old for new, old in pairs)

    def _react(self, reaction: Reaction, products: list[Structure]) -> bool:
        (molecule, *partners), product = map(self._heir, reaction.reactants), products[0]
        before = molecule.structure
        self._blends.reward(self._moves[reaction], self._gains.get(product, 0.0))
        replaces, is_beaten = self._judge(product, before)
        if replaces:
            kept = [partner.structure for partner in partners]
            return bool(
                self._carry_out(
                    COLLISION if kept else ON_WALL, [molecule, *partners], [product, *kept]
                )
            )
        is_full = SYNTHESIS not in self._used and len(self.molecules) >= self.population()
        if DECOMPOSITION not in self._used or is_full or is_beaten:
            return False
        if fragments := self._at_once(DECOMPOSITION, [molecule], [before, product]):
            self._heirs[molecule] = fragments[0]
        return False

    def _waived(self, violations: Faults) -> Faults:
        """As a scout sees them. A value of no use always counts."""
        late = (self.progress.fraction - _ROAMING_UNTIL) / (_SCOUTING_UNTIL - _ROAMING_UNTIL)
        if late <= 0:
            self._widest = float(violations[violations < np.inf].max(initial=0.0))
        return np.where(violations > self._widest * _LAST_LEEWAY ** max(late, 0), violations, 0.0)

    def _n_scouts(self) -> int:
        left = 1 - (self.progress.fraction / _SCOUTING_UNTIL) ** 2
        return int(_SCOUT_SHARE * max(left, 0.0) * self.population())

    def _thin(self) -> None:
        molecules = list(self.molecules)
        if (surplus := len(molecules) - self.population()) <= 0 or SYNTHESIS not in self._used:
            return
        structures = [molecule.structure for molecule in molecules]
        violations = faults(structures, values := values_of(structures))
        n_scouts = self._n_scouts() if _any_infeasible(violations) else 0
        lost = least_useful(values, violations, surplus + n_scouts)
        if n_scouts:
            lost = lost[least_useful(values[lost], self._waived(violations[lost]), surplus)]
        rows = _places(values)
        apart = np.abs(rows - rows[lost, None]).sum(axis=2)
        apart[:, lost] = np.inf
        for k, near in zip(lost.tolist(), apart.argmin(axis=1).tolist(), strict=True):
            pair = [molecules[near], molecules[k]]
            molecules[near] = fused = self._at_once(SYNTHESIS, pair, [pair[0].structure])[0]
            self._carry_out(ON_WALL, [fused], [fused.structure])
