"""CRO as published: one reaction at a time, with the objective itself as potential energy."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.random import Generator

from cro_core.chemistry.moves import Operators
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Molecule, Structure
from cro_core.chemistry.reactor import Reaction, Reactor
from cro_core.chemistry.statistics import COLLISION, DECOMPOSITION, ON_WALL, SYNTHESIS
from cro_core.support.validation import require_integer, require_number


@dataclass(frozen=True)
class PublishedSettings:
    """The six parameters of the paper, at its values.

    Attributes:
        initial_ke: Each first molecule's kinetic energy, as a multiple of `reference`.
        beta: Two molecules fuse if both have at most this multiple as kinetic energy.
        pop_size: How many molecules there are at first.
        initial_buffer: The buffer's first energy, as a multiple of `reference`.
        mole_coll: The share of reactions that involve two molecules.
        ke_loss_rate: The least share of its energy that a molecule keeps at the wall.
        reference: An objective value. By default the problem's own, or else the largest
            magnitude among the first molecules.
        alpha: None for the enhanced rule. Otherwise the rule of 2010: try decomposition
            after more than this many collisions without a new best for the molecule.
    """

    initial_ke: float = 4.0
    beta: float = 2.0
    pop_size: int = 100
    initial_buffer: float = 0.0
    mole_coll: float = 0.6
    ke_loss_rate: float = 0.6
    reference: float | None = None
    alpha: int | None = None

    def __post_init__(self) -> None:
        for name in ("initial_ke", "beta", "initial_buffer"):
            require_number(name, getattr(self, name), at_least=0)
        for name in ("mole_coll", "ke_loss_rate"):
            require_number(name, getattr(self, name), at_least=0, at_most=1)
        require_integer("pop_size", self.pop_size, at_least=1)
        if self.reference is not None:
            require_number("reference", self.reference)
        if self.alpha is not None:
            require_integer("alpha", self.alpha, at_least=0)


class PublishedReactor(Reactor):
    def __init__(
        self, settings: PublishedSettings, operators: Operators, rng: Generator, progress: Progress
    ) -> None:
        super().__init__(operators, rng, progress)
        self._settings = settings
        self._beta = 0.0
        self._unsplit: Molecule | None = None  # It failed to decompose, so it hits the wall next.

    def population(self) -> int:
        return int(self._settings.pop_size)

    def _energise(self) -> None:
        settings = self._settings
        largest = max(abs(molecule.structure.potential) for molecule in self.molecules)
        reference = largest if settings.reference is None else abs(settings.reference)
        for molecule in self.molecules:
            molecule.kinetic = settings.initial_ke * reference
        self.buffer = settings.initial_buffer * reference
        self._beta = settings.beta * reference

    def _zero_level(self, products: Sequence[Structure]) -> float:
        return 0.0

    def _kept(self, molecule: Molecule, energy: float) -> float:
        least = self._settings.ke_loss_rate
        return least + (1 - least) * self.rng.random()

    def _plan(self) -> list[Reaction]:
        return [self._repaired(self._choose())]

    def _choose(self) -> Reaction:
        rng, operators, alpha = self.rng, self.operators, self._settings.alpha
        if self._unsplit is not None:
            molecule, self._unsplit = self._unsplit, None
            return self._nudge(ON_WALL, molecule)
        if rng.random() > self._settings.mole_coll or len(self.molecules) == 1:
            molecule = self.molecules[int(rng.random() * len(self.molecules))]
            if alpha is not None and molecule.idle <= alpha:
                return self._nudge(ON_WALL, molecule)
            fragments = operators.decomposition(molecule.structure.x, rng)
            return Reaction(DECOMPOSITION, (molecule,), list(fragments))
        first, second = self._draw_two(self.molecules)
        if first.kinetic <= self._beta and second.kinetic <= self._beta:
            fused = operators.crossover(first.structure.x, second.structure.x, rng)
            return Reaction(SYNTHESIS, (first, second), [fused])
        return self._nudge(COLLISION, first, second)

    def _nudge(self, kind: str, *molecules: Molecule) -> Reaction:
        neighbours = [self.operators.mutation(m.structure.x, self.rng) for m in molecules]
        return Reaction(kind, molecules, neighbours)

    def _react(self, reaction: Reaction, products: list[Structure]) -> bool:
        happened = bool(self._carry_out(reaction.kind, reaction.reactants, products))
        if reaction.kind == DECOMPOSITION and not happened and self._settings.alpha is None:
            self._unsplit = reaction.reactants[0]
        for molecule in reaction.reactants:
            molecule.idle += 1
            if molecule.structure.potential < molecule.lowest:
                molecule.lowest, molecule.idle = molecule.structure.potential, 0
        return happened
