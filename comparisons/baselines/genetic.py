"""The paper's genetic algorithm, on DEAP's operators."""

import math
import random
import types
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from deap import tools

from cro_core.algorithm import Point, Scorer, Search, Structure
from cro_core.operators import assemble
from cro_core.support import require_integer, require_number


class _Fitness(NamedTuple):
    values: tuple[float]


class _Ticket(NamedTuple):
    """All that DEAP's roulette needs of an individual, with no class from `deap.creator`."""

    fitness: _Fitness
    place: int


def _drawing_from(source: random.Random, operator: types.FunctionType) -> types.FunctionType:
    """A DEAP operator that draws from `source`, and leaves the global `random` state alone."""
    scope = {**operator.__globals__, "random": source}
    return types.FunctionType(operator.__code__, scope, argdefs=operator.__defaults__)


def wheel_weights(costs: Sequence[float]) -> list[float]:
    """Positive weights that favour low cost: in proportion to 1 / cost, if all are positive.

    Otherwise costs are first moved so that the lowest equals their range, or 1 if they have none.
    """
    lowest, highest = min(costs), max(costs)
    if lowest > 0:
        return [lowest / cost for cost in costs]
    span = highest - lowest or 1.0
    return [span / (cost - lowest + span) for cost in costs]


def roulette(costs: Sequence[float], count: int, source: random.Random) -> list[int]:
    """Draw `count` positions, the cheaper the likelier."""
    tickets = [_Ticket(_Fitness((w,)), place) for place, w in enumerate(wheel_weights(costs))]
    spin, drawn = _drawing_from(source, tools.selRoulette), list[int]()
    while len(drawn) < count:  # Rounding can make a spin land on nothing.
        drawn += [ticket.place for ticket in spin(tickets, count - len(drawn))]
    return drawn


class GA(Search):
    """Roulette selection, one-point crossover of every pair, bit flips, no elitism.

    It starts and repairs as `CRO.paper()` does. Permutations get DEAP's ordered crossover and
    shuffle; other variables are drawn anew where a bit would be flipped.

    Args:
        pop_size: Individuals in a generation.
        mutation_rate: The chance that each variable mutates.
    """

    def __init__(
        self,
        *,
        pop_size: int = 100,
        mutation_rate: float = 0.01,
        variables: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(options, ["pop_size", "mutation_rate", "variables"])
        self.pop_size = require_integer("pop_size", pop_size, at_least=2)
        self.mutation_rate = require_number("mutation_rate", mutation_rate, at_least=0, at_most=1)
        self.variables = variables
        self._generation: list[Structure] = []
        self._score = Scorer()

    def _prepare(self) -> None:
        chosen = {"variables": self.variables}
        self._space, self._operators = assemble(self.problem, chosen, problem_moves=False)

    def _propose(self) -> list[Point]:
        rng, space = self.random_state, self._space
        if not self._generation:
            return self._operators.first_solutions(self.pop_size, rng)
        source = random.Random(int(rng.integers(2**63)))
        costs = [self._score(individual) for individual in self._generation]
        drawn = roulette(costs, 2 * math.ceil(self.pop_size / 2), source)
        parents = [space.encode(self._generation[place].x).tolist() for place in drawn]
        children = [space.decode(np.array(genes)) for genes in self._breed(parents, source)]
        if space.kind not in ("binary", "permutation"):
            kept = rng.random((len(children), space.size)) >= self.mutation_rate
            children = [
                space.blend(x, space.sample(rng), k) for x, k in zip(children, kept, strict=True)
            ]
        return [self._operators.repair(child, rng) for child in children[: self.pop_size]]

    def _breed(self, genomes: list[list[float]], source: random.Random) -> list[list[float]]:
        kind = self._space.kind
        if self._space.size > 1:
            cross = _drawing_from(
                source, tools.cxOrdered if kind == "permutation" else tools.cxOnePoint
            )
            for first, second in zip(genomes[::2], genomes[1::2], strict=True):
                cross(first, second)
        if kind == "binary" or (kind == "permutation" and self._space.size > 1):
            mutate = _drawing_from(
                source, tools.mutFlipBit if kind == "binary" else tools.mutShuffleIndexes
            )
            for genome in genomes:
                mutate(genome, self.mutation_rate)
        return genomes

    def _accept(self, structures: list[Structure]) -> None:
        self._score.observe(structures)
        self._score.adapt(
            structures, self.progress.fraction, min(1.0, len(structures) * self.progress.pace)
        )
        self._generation = structures

    def _end_generation(self) -> Sequence[Structure]:
        return self._generation
