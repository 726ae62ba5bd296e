"""The container: it carries out reactions and accounts for their energy.

Which reactions to try, and where potential energy has its zero, is left to its two kinds.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

from numpy.random import Generator

from cro_core.chemistry.moves import Operators, Point
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import (
    Molecule,
    Structure,
    collide,
    decompose,
    hit_wall,
    surplus,
    synthesise,
)
from cro_core.chemistry.scoring import Scorer
from cro_core.chemistry.statistics import (
    COLLISION,
    DECOMPOSITION,
    ON_WALL,
    Snapshot,
    Statistics,
)

# The molecules whose leader steers the penalty. More would slow a large population's every step.
_MOST_POLLED = 32


@dataclass(slots=True, eq=False)
class Reaction:
    """A reaction that waits for its `candidates` to be evaluated."""

    kind: str
    reactants: tuple[Molecule, ...]
    candidates: list[Point]
    guided: bool = False  # It is no plain neighbour, so it says nothing of their scale.
    recalled: Structure | None = None  # Its product, if that is known and needs no evaluation.
    origin: Structure = field(init=False)

    def __post_init__(self) -> None:
        self.origin = self.reactants[0].structure


class Reactor(ABC):
    """Use it in two steps, again and again: `propose` solutions, then `accept` them evaluated."""

    def __init__(self, operators: Operators, rng: Generator, progress: Progress) -> None:
        self.operators, self.rng, self.progress = operators, rng, progress
        self.molecules: list[Molecule] = []
        self.buffer = 0.0
        self.statistics = Statistics()
        self._score = Scorer()
        self._zero = 0.0
        self._scale: tuple[float, tuple[float, float]] | None = None
        self._supplied = 0.0
        self._waiting: list[Reaction] = []
        self._best: Structure

    @abstractmethod
    def population(self) -> int:
        """How many molecules to start with."""

    @abstractmethod
    def _energise(self) -> None:
        """Give the first molecules their kinetic energy, and the buffer its own."""

    @abstractmethod
    def _plan(self) -> list[Reaction]:
        """The next reactions, with their candidates repaired."""

    @abstractmethod
    def _react(self, reaction: Reaction, products: list[Structure]) -> bool:
        """Settle a reaction whose candidates are evaluated; True if it took place."""

    @abstractmethod
    def _kept(self, molecule: Molecule, energy: float) -> float:
        """The share of `energy` that a molecule keeps when it hits the wall."""

    @abstractmethod
    def _zero_level(self, products: Sequence[Structure]) -> float:
        """The score at which potential energy is zero."""

    def _first_solutions(self) -> list[Point]:
        return self.operators.first_solutions(self.population(), self.rng)

    def _repaired(self, reaction: Reaction) -> Reaction:
        reaction.candidates = [self.operators.repair(x, self.rng) for x in reaction.candidates]
        return reaction

    def propose(self) -> list[Point]:
        if not self.molecules:
            return self._first_solutions()
        self._waiting = self._plan()
        return [x for reaction in self._waiting for x in reaction.candidates]

    def accept(self, products: list[Structure]) -> None:
        """Take the proposed solutions in order. The budget may have cut off the last ones."""
        if not self.molecules:
            self._best = min(products, key=lambda product: product.rank)
            self._measure(products)
            self.molecules = [Molecule(p, 0.0, lowest=p.potential) for p in products]
            self._energise()
            return
        self._measure(products, [r.recalled for r in self._waiting if r.recalled])
        taken = 0
        for reaction in self._waiting:
            own = products[taken : taken + len(reaction.candidates)]
            taken += len(own)
            counts = self.statistics.reactions[reaction.kind]
            counts.evaluations += len(own)
            for product in own:
                if product.rank < self._best.rank:
                    self._best = product
                    counts.new_best += 1
            if len(own) == len(reaction.candidates):
                counts.tried += 1
                counts.accepted += self._react(
                    reaction, [reaction.recalled] if reaction.recalled else own
                )

    def _measure(self, products: Sequence[Structure], recalled: Sequence[Structure] = ()) -> None:
        """Give new structures their potential energy, and the molecules theirs if it moved."""
        score = self._score
        score.observe(products)
        if self.molecules:
            current = [molecule.structure for molecule in self.molecules[:_MOST_POLLED]]
            score.adapt(current, self.progress.fraction, len(products) * self.progress.pace)
        products = [*products, *recalled]
        self._zero = zero = self._zero_level(products)
        if self._scale != (zero, score.state):
            self._scale = (zero, score.state)
            for structure in (molecule.structure for molecule in self.molecules):
                self._supplied += score(structure) - zero - structure.potential
            for structure in (molecule.structure for molecule in self.molecules):
                structure.potential = score(structure) - zero
        for product in products:
            product.potential = score(product) - zero

    def revalue(self, structure: Structure, objective: float) -> None:
        """Correct the value of a molecule's structure, as noise requires."""
        structure.objective, self._scale = objective, None

    def _carry_out(
        self, kind: str, reactants: Sequence[Molecule], products: Sequence[Structure]
    ) -> list[Molecule]:
        """Apply a reaction's rule. Returns the molecules that result, or none if it fails."""
        first = reactants[0]
        if kind == ON_WALL:
            left = surplus(first, products[0])
            bounced = hit_wall(first, products[0], self._kept(first, left)) if left >= 0 else None
            if bounced is None:
                return []
            self.buffer += bounced[1]
            return _change(reactants, bounced[:1])
        if kind == COLLISION:
            pair = collide(first, reactants[1], (products[0], products[1]), self.rng)
            return _change(reactants, pair) if pair else []
        if kind == DECOMPOSITION:
            split = decompose(first, products[0], products[1], self.buffer, self.rng)
            if split is None:
                return []
            self.buffer = split[2]
            return self._replace(reactants, list(split[:2]))
        fused = synthesise(first, reactants[1], products[0])
        return self._replace(reactants, [fused]) if fused else []

    def _at_once(
        self, kind: str, reactants: Sequence[Molecule], products: Sequence[Structure]
    ) -> list[Molecule]:
        """A reaction whose products need no evaluation."""
        counts, outcome = (
            self.statistics.reactions[kind],
            self._carry_out(kind, reactants, products),
        )
        counts.tried += 1
        counts.accepted += bool(outcome)
        return outcome

    def _replace(self, old: Sequence[Molecule], new: list[Molecule]) -> list[Molecule]:
        for molecule in old:
            self.molecules.remove(molecule)
        for molecule in new:
            molecule.lowest = molecule.structure.potential
        self.molecules += new
        return new

    def _draw_two(self, molecules: Sequence[Molecule]) -> tuple[Molecule, Molecule]:
        first = int(self.rng.random() * len(molecules))
        second = first + 1 + int(self.rng.random() * (len(molecules) - 1))
        return molecules[first], molecules[second % len(molecules)]

    def take_snapshot(self) -> None:
        snapshot = Snapshot(
            evaluations=self.progress.evaluations,
            best=self._best.objective,
            molecules=len(self.molecules),
            potential=sum(molecule.structure.potential for molecule in self.molecules),
            kinetic=sum(molecule.kinetic for molecule in self.molecules),
            buffer=self.buffer,
            supplied=self._supplied,
        )
        self.statistics.snapshots.append(snapshot)


def _change(molecules: Sequence[Molecule], outcomes: Sequence[Molecule]) -> list[Molecule]:
    """Update molecules in place, since other reactions of the batch refer to them."""
    for molecule, outcome in zip(molecules, outcomes, strict=True):
        molecule.structure, molecule.kinetic = outcome.structure, outcome.kinetic
    return list(molecules)
