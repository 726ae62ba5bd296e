"""The default CRO's walkers: the four reactions, on an energy scale learnt from the problem.

Potential energy is measured from the best score seen. The wall takes whatever kinetic energy
exceeds a ceiling, which follows the small uphill steps lately seen and falls as the run goes on.
In a long run the wall is warm: it also lends from the buffer, so a walker can climb on and on.
Collisions pool energy and pass good parts between molecules, synthesis thins the population on
a schedule, and decomposition spends the buffer on molecules that are stuck.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.descent import Descent
from cro_core.chemistry.memory import Memory
from cro_core.chemistry.moves import Operators, Point
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Molecule, Structure, surplus
from cro_core.chemistry.reactor import Reaction, Reactor
from cro_core.chemistry.scoring import UphillSteps
from cro_core.chemistry.statistics import COLLISION, DECOMPOSITION, ON_WALL, REACTIONS, SYNTHESIS
from cro_core.support.errors import InputError, suggest
from cro_core.support.validation import require_flag, require_integer, require_number

# The ceiling is a multiple of a low quantile of uphill steps, which falls geometrically. A higher
# first quantile explores for longer, and a lower last one polishes more finely.
_FIRST_QUANTILE, _LAST_QUANTILE = 0.06, 0.003
_CEILING = math.sqrt(3)  # Irrational, so that whole-number objectives never tie with it.
# The mean energy that a warm wall leaves, as a share of the ceiling. It is about the quantile
# itself, so that about that share of the uphill steps is taken.
_WARMTH = 0.6

# Molecules spread the risk of a poor basin, but divide the budget. Their number is the square
# root of the evaluations per variable, over this divisor.
_POPULATION_DIVISOR = 5
_FEWEST_AT_START, _MOST_AT_START = 2, 12
_MOST_GROWTH = 2  # Decomposition stops at this multiple of the first population.
_THINNED_AT = 0.9  # The share of the run by which one molecule is left, to polish the answer.

# A batch shares pymoo's cost per call, but its steps cannot build on each other. A short run
# has too few steps to spare.
_BATCH, _SHORT_RUN_BATCH = 8, 4
_SHORT_RUN = 4000  # Evaluations.

_GUIDED_SHARE = 0.4  # Of collisions, those that take a part of the partner, at a cost in variety.
_PATIENCE = 8  # Stuck is this many times the usual wait for an affordable step. Less kicks sooner.
_LAST_DECOMPOSITION = 0.95  # A fragment made later in the run would have no time to descend.


@dataclass(frozen=True)
class AdaptiveSettings:
    """Settings of the default CRO, as `CRO` describes them."""

    pop_size: int | None = None
    batch_size: int | None = None
    mole_coll: float = 0.1
    without: str | Sequence[str] = ()
    noisy: bool | None = None
    eliminate_duplicates: bool | None = None

    def __post_init__(self) -> None:
        for name in ("pop_size", "batch_size"):
            if getattr(self, name) is not None:
                require_integer(name, getattr(self, name), at_least=1)
        for name in ("noisy", "eliminate_duplicates"):
            if getattr(self, name) is not None:
                require_flag(name, getattr(self, name))
        require_number("mole_coll", self.mole_coll, at_least=0, at_most=1)
        if unknown := self.left_out - set(REACTIONS):
            name = min(unknown)
            raise InputError(f"without: '{name}' is no reaction. {suggest(name, REACTIONS)}")
        if {ON_WALL, COLLISION} <= self.left_out:
            raise InputError("without: keep 'on-wall' or 'collision', which take the small steps.")

    def batch(self, least: int, workers: int) -> int:
        """The `batch_size` given, or else `least` rounded up to keep the workers busy."""
        return self.batch_size or math.ceil(least / workers) * workers

    @property
    def left_out(self) -> set[str]:
        names = self.without if isinstance(self.without, list | tuple) else [self.without]
        return {part.strip() for name in names for part in str(name).split(",")}


class DefaultReactor(Reactor):
    """What the default CRO has for any number of objectives: settings, a memory and workers."""

    def __init__(
        self, settings: AdaptiveSettings, operators: Operators, rng: Generator, progress: Progress
    ) -> None:
        super().__init__(operators, rng, progress)
        self._settings = settings
        self._used = set(REACTIONS) - settings.left_out
        self.memory = Memory(operators)
        self.workers = 1  # The default batch is a multiple of it.

    def _first_count(self) -> int:
        return self.population()

    def _first_solutions(self) -> list[Point]:
        busy = self._settings.batch(1, self.workers)
        return self.memory.first_solutions(self._first_count(), busy, self.rng)

    def accept(self, products: list[Structure]) -> None:
        self.memory.learn(products)
        super().accept(products)


class AdaptiveReactor(DefaultReactor):
    def __init__(
        self, settings: AdaptiveSettings, operators: Operators, rng: Generator, progress: Progress
    ) -> None:
        super().__init__(settings, operators, rng, progress)
        self._fewest = 1 if ON_WALL in self._used else 2
        self._uphill = UphillSteps()
        self._quantile = _FIRST_QUANTILE
        self._ceiling = 0.0
        self._turn = 0
        self._descent = Descent(operators.merge)

    @property
    def is_short(self) -> bool:
        return self.progress.horizon < _SHORT_RUN

    @property
    def batch_size(self) -> int:
        usual = _SHORT_RUN_BATCH if self.is_short else _BATCH
        return self._settings.batch(usual, self.workers)

    def population(self) -> int:
        return self._most_walkers()

    def _walkers(self) -> list[Molecule]:
        """The molecules that step by the operators: here, all."""
        return self.molecules

    def _most_walkers(self) -> int:
        per_variable = self.progress.horizon / self.operators.n_variables
        fitted = round(math.sqrt(per_variable) / _POPULATION_DIVISOR)
        fitted = min(max(fitted, _FEWEST_AT_START), _MOST_AT_START)
        return max(int(self._settings.pop_size or fitted), self._fewest)

    def _energise(self) -> None:
        """The best become molecules, at rest. Their first steps downhill set them moving."""
        kept = sorted(self.molecules, key=lambda m: m.structure.rank)[: self.population()]
        self.molecules = [molecule for molecule in self.molecules if molecule in kept]

    def _zero_level(self, products: Sequence[Structure]) -> float:
        lowest = min(map(self._score, (self._best, *products)))
        return min([lowest, *(self._score(molecule.structure) for molecule in self.molecules)])

    def _kept(self, molecule: Molecule, energy: float) -> float:
        return self._ceiling / energy if energy > self._ceiling else 1.0

    def _refit(self) -> None:
        progress = self.progress
        self._quantile = _FIRST_QUANTILE * (_LAST_QUANTILE / _FIRST_QUANTILE) ** progress.fraction
        steps = self._uphill.latest(self._quantile, progress)
        if steps:
            place = int(self._quantile * len(steps))
            self._ceiling = _CEILING * float(np.partition(steps, place)[place])

    def _plan(self) -> list[Reaction]:
        return self._plan_walk(self.batch_size)

    def _plan_walk(self, count: int) -> list[Reaction]:
        """So many new solutions, and any repeats that react for nothing."""
        if self._uphill.is_due(self.progress):
            self._refit()
        plan, room, memory = list[Reaction](), count, self.memory
        was_exhausted = memory.is_exhausted
        for reaction in map(self._repaired, self._reactions()):
            for place, x in enumerate(reaction.candidates):
                if was_exhausted or memory.claim(x):
                    continue
                if len(reaction.candidates) == 1 and (known := memory.recall(x)):
                    reaction.candidates, reaction.recalled = [], known
                elif (other := memory.claim_another(x, self.rng)) is not None:
                    reaction.candidates[place], reaction.guided = other, True
            plan.append(reaction)
            room -= len(reaction.candidates)
            if room <= 0 or memory.is_exhausted != was_exhausted:
                break
        return plan if room < count else self._plan_walk(count)

    def _reactions(self) -> Iterator[Reaction]:
        walkers = self._walkers()
        if vigorous := self._plan_vigorous(walkers):
            yield vigorous
        free = [m for m in walkers if not vigorous or m not in vigorous.reactants]
        if len(free) < self._fewest:
            return
        leader = min(range(len(free)), key=lambda k: free[k].structure.potential)
        if ON_WALL in self._used:
            yield from self._descent.follow_ups(free, free[leader], self.rng)
        focus = self._descent.focus
        while True:
            in_turn = self.rng.random() >= focus
            self._turn += in_turn
            yield self._plan_gentle(free, self._turn % len(free) if in_turn else leader)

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

    def _plan_vigorous(self, walkers: list[Molecule]) -> Reaction | None:
        """A synthesis if there are too many molecules, or a decomposition if one is due."""
        count, most = len(walkers), self._most_walkers()
        wanted = math.ceil(1 + (most - 1) * max(0.0, 1 - self.progress.fraction / _THINNED_AT))
        wanted = max(wanted, self._fewest)
        if count > wanted and SYNTHESIS in self._used:
            pair = sorted(self._draw_two(walkers), key=lambda m: m.structure.potential)
            fused = self.operators.crossover(pair[0].structure.x, pair[1].structure.x, self.rng)
            return Reaction(SYNTHESIS, tuple(pair), [fused])
        is_late = self.progress.fraction > _LAST_DECOMPOSITION
        if DECOMPOSITION not in self._used or count >= _MOST_GROWTH * most or is_late:
            return None
        molecule = max(walkers, key=lambda m: m.idle)
        is_due = molecule.idle > _PATIENCE / self._quantile or count < wanted
        # Fragments seldom lie lower than a stuck molecule: below this, [24] would fail anyway.
        if is_due and molecule.kinetic + self.buffer >= molecule.structure.potential:
            x = molecule.structure.x
            fragments = [f for f in self.operators.decomposition(x, self.rng) if f is not x]
            molecule.idle = 0
            return Reaction(DECOMPOSITION, (molecule,), fragments) if fragments else None
        return None

    def _warm(self, molecule: Molecule) -> None:
        """Trade energy with the buffer, to a random amount, as in Andersen's thermostat (1980)."""
        wanted = _WARMTH * self._ceiling * self.rng.standard_exponential()
        at_hand = molecule.kinetic + self.buffer
        molecule.kinetic = min(wanted, at_hand)
        self.buffer = at_hand - molecule.kinetic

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
        if reaction.kind == ON_WALL and not self.is_short:
            self._warm(molecule)
        outcome = self._carry_out(reaction.kind, reaction.reactants, products)
        if outcome and product.potential != before.potential:
            molecule.idle = 0
        if reaction.kind != ON_WALL and ON_WALL in self._used:
            for heated in outcome:  # It hits the wall unchanged, to shed its excess.
                self._carry_out(ON_WALL, [heated], [heated.structure])
        return bool(outcome)
