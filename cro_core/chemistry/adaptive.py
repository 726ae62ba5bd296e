"""The default CRO: the same four reactions, on an energy scale learnt from the problem.

Potential energy is measured from the best score seen. The wall takes whatever kinetic energy
exceeds a ceiling, which follows the small uphill steps lately seen and falls as the run goes on.
Collisions pool energy and pass good parts between molecules, synthesis thins the population on
a schedule, and decomposition spends the buffer on molecules that are stuck.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.descent import Descent
from cro_core.chemistry.moves import Operators
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Molecule, Structure, surplus
from cro_core.chemistry.reactor import Reaction, Reactor
from cro_core.chemistry.scoring import UphillSteps
from cro_core.chemistry.statistics import COLLISION, DECOMPOSITION, ON_WALL, REACTIONS, SYNTHESIS
from cro_core.support.errors import InputError, suggest
from cro_core.support.validation import require_integer, require_number

# The ceiling is a multiple of a low quantile of uphill steps. The quantile falls geometrically.
_FIRST_QUANTILE, _LAST_QUANTILE = 0.06, 0.003
_CEILING = math.sqrt(3)  # Irrational, so that whole-number objectives never tie with it.
_GUIDED_SHARE = 0.4  # Of collisions, those that take a part of the partner.
_PATIENCE = 8  # Stuck is this many times the usual wait for an affordable step.
_THINNED_AT = 0.9  # The share of the run by which one molecule is left.


@dataclass(frozen=True)
class AdaptiveSettings:
    """Settings of the default CRO. None of them needs tuning.

    Attributes:
        pop_size: How many molecules there are at first; by default 2 to 12, by the budget.
        batch_size: How many solutions are evaluated at once; by default 8, or 4 in short
            runs. Raise it to keep more parallel workers busy.
        mole_coll: The share of small steps that involve two molecules.
        without: Names of reactions to leave out, to study what each one adds.
    """

    pop_size: int | None = None
    batch_size: int | None = None
    mole_coll: float = 0.1
    without: str | Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("pop_size", "batch_size"):
            if getattr(self, name) is not None:
                require_integer(name, getattr(self, name), at_least=1)
        require_number("mole_coll", self.mole_coll, at_least=0, at_most=1)
        for name in sorted(self.left_out - set(REACTIONS)):
            raise InputError(f"without: '{name}' is no reaction. {suggest(name, REACTIONS)}")
        if {ON_WALL, COLLISION} <= self.left_out:
            raise InputError("without: keep 'on-wall' or 'collision', which take the small steps.")

    @property
    def left_out(self) -> set[str]:
        names = self.without if isinstance(self.without, list | tuple) else [self.without]
        return {part.strip() for name in names for part in str(name).split(",")}


class AdaptiveReactor(Reactor):
    def __init__(
        self, settings: AdaptiveSettings, operators: Operators, rng: Generator, progress: Progress
    ) -> None:
        super().__init__(operators, rng, progress)
        self._settings = settings
        self._used = set(REACTIONS) - settings.left_out
        self._fewest = 1 if ON_WALL in self._used else 2
        self._uphill = UphillSteps()
        self._quantile = _FIRST_QUANTILE
        self._ceiling = 0.0
        self._refit_at = 0
        self._turn = 0
        self._descent = Descent(operators.merge)

    def population(self) -> int:
        per_variable = self.progress.horizon / self.operators.n_variables
        fitted = min(max(round(math.sqrt(per_variable) / 5), 2), 12)
        return max(int(self._settings.pop_size or fitted), self._fewest)

    def _energise(self) -> None:
        """Molecules start at rest; their first steps downhill set them moving."""

    def _zero_level(self, products: Sequence[Structure]) -> float:
        lowest = min(map(self._score, (self._best, *products)))
        return min([lowest, *(self._score(molecule.structure) for molecule in self.molecules)])

    def _kept(self, energy: float) -> float:
        return self._ceiling / energy if energy > self._ceiling else 1.0

    def _refit(self) -> None:
        progress = self.progress
        self._quantile = _FIRST_QUANTILE * (_LAST_QUANTILE / _FIRST_QUANTILE) ** progress.fraction
        steps = self._uphill.latest(int(min(20 / self._quantile, 30 + progress.horizon / 10)))
        if steps:
            place = int(self._quantile * len(steps))
            self._ceiling = _CEILING * float(np.partition(steps, place)[place])
        self._refit_at = progress.evaluations + min(200, progress.evaluations // 10)

    def _plan(self) -> list[Reaction]:
        if self.progress.evaluations >= self._refit_at:
            self._refit()
        size = self._settings.batch_size or (8 if self.progress.horizon >= 4000 else 4)
        vigorous = self._plan_vigorous()
        plan = [vigorous] if vigorous else []
        free = [m for m in self.molecules if not vigorous or m not in vigorous.reactants]
        if len(free) < self._fewest:
            return plan
        leader = min(range(len(free)), key=lambda k: free[k].structure.potential)
        plan += self._descent.follow_ups(free, free[leader], self.rng)
        focus = self._descent.focus
        while len(plan) < size:
            in_turn = self.rng.random() >= focus
            self._turn += in_turn
            plan.append(self._plan_gentle(free, self._turn % len(free) if in_turn else leader))
        return plan

    def _plan_gentle(self, free: list[Molecule], turn: int) -> Reaction:
        rng, molecule = self.rng, free[turn]
        x = molecule.structure.x
        meets = rng.random() < self._settings.mole_coll or ON_WALL not in self._used
        if not (meets and len(free) > 1 and COLLISION in self._used):
            return Reaction(ON_WALL, (molecule,), [self.operators.mutation(x, rng)])
        partner = free[(turn + 1 + int(rng.random() * (len(free) - 1))) % len(free)]
        if rng.random() < _GUIDED_SHARE:
            borrowed = self.operators.exchange(x, partner.structure.x, rng)
            return Reaction(COLLISION, (molecule, partner), [borrowed], guided=True)
        return Reaction(COLLISION, (molecule, partner), [self.operators.mutation(x, rng)])

    def _plan_vigorous(self) -> Reaction | None:
        """A synthesis if there are too many molecules, or a decomposition if one is due."""
        count, most = len(self.molecules), self.population()
        wanted = math.ceil(1 + (most - 1) * max(0.0, 1 - self.progress.fraction / _THINNED_AT))
        wanted = max(wanted, self._fewest)
        if count > wanted and SYNTHESIS in self._used:
            pair = sorted(self._draw_two(self.molecules), key=lambda m: m.structure.potential)
            fused = self.operators.crossover(pair[0].structure.x, pair[1].structure.x, self.rng)
            return Reaction(SYNTHESIS, tuple(pair), [fused])
        if DECOMPOSITION not in self._used or count >= 2 * most or self.progress.fraction > 0.95:
            return None
        molecule = max(self.molecules, key=lambda m: m.idle)
        is_due = molecule.idle > _PATIENCE / self._quantile or count < wanted
        # Fragments seldom lie lower than a stuck molecule: below this, [24] would fail anyway.
        if is_due and molecule.kinetic + self.buffer >= molecule.structure.potential:
            x = molecule.structure.x
            fragments = [f for f in self.operators.decomposition(x, self.rng) if f is not x]
            molecule.idle = 0
            return Reaction(DECOMPOSITION, (molecule,), fragments) if fragments else None
        return None

    def _react(self, reaction: Reaction, products: list[Structure]) -> bool:
        molecule, product = reaction.reactants[0], products[0]
        before = molecule.structure
        if reaction.kind == DECOMPOSITION:
            products = [before, *products][-2:]  # An unchanged fragment needs no evaluation.
        elif reaction.kind == SYNTHESIS:
            products = [product if surplus(molecule, product) >= 0 else before]
        else:
            molecule.idle += 1
            if not reaction.guided:
                self._uphill.add(self._score(reaction.origin), self._score(product))
            self._descent.count(is_best=product is self._best)
            if before is not reaction.origin:  # An earlier reaction of the batch moved it.
                worse = before if product.potential < before.potential else product
                if worse.potential < reaction.origin.potential:
                    self._descent.remember(molecule, reaction.origin, worse)
                if worse is product:
                    return False
            # The partner lends energy but stays: two steps would seldom both be affordable.
            products = [product, *(partner.structure for partner in reaction.reactants[1:])]
        outcome = self._carry_out(reaction.kind, reaction.reactants, products)
        if outcome and product.potential != before.potential:
            molecule.idle = 0
        if reaction.kind != ON_WALL and ON_WALL in self._used:
            for heated in outcome:  # It hits the wall unchanged, to shed its excess.
                self._carry_out(ON_WALL, [heated], [heated.structure])
        return bool(outcome)
