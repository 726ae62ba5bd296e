"""The four elementary reactions, as rules about energy.

Equation numbers are those of Szeto, Wang and Wong, "The Chemical Reaction Optimization
Approach to Solving the Environmentally Sustainable Network Design Problem".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from cro_core.chemistry.moves import Point


class Uniform(Protocol):
    def random(self) -> float:
        """A number drawn evenly from [0, 1)."""


@dataclass(slots=True, eq=False)
class Structure:
    """An evaluated solution.

    Attributes:
        x: Its variables.
        objective: Its value.
        violation: By how much it breaks the constraints; 0 if it is feasible.
        potential: Its energy on a reactor's present scale, in the objective's units.
        record: Whatever the evaluator wants to find again, such as pymoo's `Individual`.
        excesses: By how much it breaks each constraint, if the reactor asks for that. An equality
            has one for each side.
        objectives: All its values, if there are several. `objective` is then the first.
    """

    x: Point
    objective: float
    violation: float = 0.0
    potential: float = 0.0
    record: Any = None
    excesses: Sequence[float] = ()
    objectives: Sequence[float] = ()

    @property
    def rank(self) -> tuple[bool, float, float]:
        """Sorts the best first: defined, then feasible, then low."""
        undefined = math.isnan(self.objective)
        return undefined, self.violation, 0.0 if undefined else self.objective


@dataclass(slots=True, eq=False)
class Molecule:
    structure: Structure
    kinetic: float
    idle: int = 0  # Collisions since it last made progress, as its reactor counts progress.
    lowest: float = math.inf  # The least potential energy it has had.

    @property
    def energy(self) -> float:
        return self.structure.potential + self.kinetic


def surplus(molecule: Molecule, product: Structure) -> float:
    """The kinetic energy that would be left after changing into `product`."""
    # Potentials first: a small kinetic energy would be lost in a sum with a large potential.
    return molecule.structure.potential - product.potential + molecule.kinetic


def hit_wall(molecule: Molecule, product: Structure, kept: float) -> tuple[Molecule, float] | None:
    """Change a molecule slightly [20, 21]. Returns it, and the energy lost to the buffer."""
    left = surplus(molecule, product)
    return (Molecule(product, kinetic=left * kept), left * (1 - kept)) if left >= 0 else None


def decompose(
    molecule: Molecule, first: Structure, second: Structure, buffer: float, rng: Uniform
) -> tuple[Molecule, Molecule, float] | None:
    """Split a molecule on its own energy [23] or the buffer's [24]. Also returns the buffer."""
    left = surplus(molecule, first) - second.potential
    if left >= 0:
        share = rng.random()
        return Molecule(first, left * share), Molecule(second, left * (1 - share)), buffer
    left += buffer
    if left >= 0:
        one = left * rng.random() * rng.random()
        other = (left - one) * rng.random() * rng.random()
        return Molecule(first, one), Molecule(second, other), left - one - other
    return None


def collide(
    first: Molecule, second: Molecule, products: tuple[Structure, Structure], rng: Uniform
) -> tuple[Molecule, Molecule] | None:
    """Change two molecules slightly, on their pooled energy [25]."""
    left = surplus(first, products[0]) + surplus(second, products[1])
    if left >= 0:
        share = rng.random()
        return Molecule(products[0], left * share), Molecule(products[1], left * (1 - share))
    return None


def synthesise(first: Molecule, second: Molecule, product: Structure) -> Molecule | None:
    """Fuse two molecules, unless their energy cannot pay for the product [27]."""
    left = surplus(first, product) + second.energy
    return Molecule(product, kinetic=left) if left >= 0 else None
