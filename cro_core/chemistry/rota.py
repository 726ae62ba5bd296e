"""Sharing the evaluations among unlike molecules, so that more go to those that make progress."""

from collections.abc import Collection
from dataclasses import dataclass

from cro_core.chemistry.moves import Point
from cro_core.chemistry.reactions import Molecule, Structure
from cro_core.chemistry.ways.axes import Axes
from cro_core.chemistry.ways.course import Course
from cro_core.chemistry.ways.kit import Kind, Kit
from cro_core.chemistry.ways.slope import Slope

APART = 0.02  # Solutions that differ by this share of a range are taken to lie in different basins.

# Weights. A cloud shows its worth only at its end, so it has the most to begin with. Plain steps
# are a safeguard among real variables, and the main means among others.
_USUAL = {
    Kind.SLOPE: 0.35,
    Kind.CLOUD: 1.0,
    Kind.AXES: 0.3,
    Kind.CLIMB: 3.0,
    Kind.FORECAST: 3.0,
    Kind.WALK: 0.05,
}
_IF_DISCRETE = {Kind.WALK: 2.0, Kind.FORECAST: 20.0}  # Added in proportion to such variables.
_FINDER = 3  # The factor for the kind that found the best basin.
_LEADING = 20.0  # A slope that is the first or the best: it should soon end, at an optimum.
_SEPARABLE = 3.0  # The axes, once the variables have proved separate.
_EARLIEST = 4  # Evaluations of weight 1, by which a kind may go early to fill a batch.


@dataclass(eq=False)
class Specialist:
    """A molecule that carries a way of stepping."""

    kind: Kind
    molecule: Molecule
    course: Course
    is_first: bool = True  # It is on its first course.
    attempts: int = 0  # To start afresh, since its course ended.


class Rota:
    """Each kind waits in proportion to the evaluations that it took, over its weight."""

    def __init__(self, kit: Kit) -> None:
        self._kit, self._due = kit, dict.fromkeys(Kind, 0.0)
        self._finder = Kind.SLOPE
        self._basin: Point | None = None

    def next(self, kinds: Collection[Kind], taken: set[Kind], must_fill: bool) -> Kind | None:
        """The one most due of those not `taken` for this batch; None if it would be too early."""
        due = self._due
        kind = min((kind for kind in kinds if kind not in taken), key=due.__getitem__, default=None)
        is_early = kind and due[kind] > min(map(due.__getitem__, kinds)) + _EARLIEST
        return None if is_early and not must_fill else kind

    def credit(self, kind: Kind, best: Structure) -> None:
        """Note who found a new best. Polishing another's find earns nothing."""
        if self._basin is None or self._kit.distance(self._basin, best.x) > APART:
            self._finder, self._basin = kind, best.x

    def charge(self, kind: Kind, count: int, own: Specialist | None, best: Structure) -> None:
        weight = _USUAL[kind] + _IF_DISCRETE.get(kind, 0.0) * self._kit.discrete_share
        way = own.course.way if own else None
        if isinstance(way, Axes) and way.is_separable:
            weight = _SEPARABLE
        if kind is self._finder:
            weight *= _FINDER
        is_leading = own and (own.is_first or own.molecule.structure.rank <= best.rank)
        if is_leading and isinstance(way, Slope) and way.wanted is not None:
            weight = max(weight, _LEADING / (1 + way.lateness**4))
        self._due[kind] += count / weight
