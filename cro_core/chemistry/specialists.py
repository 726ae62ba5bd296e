"""The default CRO on numbers, choices and bits: a container of unlike molecules.

Some walk by the operators, as on any problem. The others are specialists, each with a way of
stepping, and a round of its steps is one collision with the wall. They keep the energy that a
descent releases, and spend it when their course ends:

- In a collision, one takes over another's solution, and a cloud a slope's curvature too.
- In a decomposition, a fragment starts afresh elsewhere, and the other rests in the old basin.
- In a synthesis, it joins the best resting molecule and starts afresh between the two. Resting
  molecules that share a basin are joined too.
"""

import math
from collections import Counter

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.adaptive import AdaptiveReactor, AdaptiveSettings
from cro_core.chemistry.moves import Operators
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Molecule, Structure
from cro_core.chemistry.reactor import Reaction
from cro_core.chemistry.rota import APART, Rota, Specialist
from cro_core.chemistry.statistics import COLLISION, DECOMPOSITION, ON_WALL, SYNTHESIS
from cro_core.chemistry.ways.cloud import Cloud
from cro_core.chemistry.ways.course import Course
from cro_core.chemistry.ways.forecast import Forecast
from cro_core.chemistry.ways.kit import WIDTH, Kind, Kit
from cro_core.chemistry.ways.slope import Slope
from cro_core.chemistry.ways.way import Way

# A course is given up once it lies this many times its promise above the best. A cloud often
# pauses to learn its shape.
_HOPELESS = {Kind.SLOPE: 3.0, Kind.CLOUD: 100.0}
_LATEST = 1.5  # A slope that is behind is also given up after this multiple of its usual steps.
_CLOSING = 0.75  # The share of the run at which polishing takes over. Earlier gives up more basins.
_POLISHED_WITHIN = 1e-4  # Of the ranges. A best that has moved further is worth another slope.
_FUSED_SHARE = 0.3  # Of fresh starts. They suit basins that lie in a funnel; the others, any.
_MOST_RESTING = 8
# After so many fragments that it could not pay for, each lies nearer to it: by this factor at
# first, and ever more so, since bounds may be vast.
_FAR_ATTEMPTS, _NEARER = 2, 0.9
_LEAST_BATCH = 4  # In a long run, to share pymoo's cost per call.
_MOST_EMPTY_TURNS = 20  # In one batch. A kind may have no new solution left to offer.


def _rank(molecule: Molecule) -> tuple[bool, float, float]:
    return molecule.structure.rank


class SpecialistReactor(AdaptiveReactor):
    def __init__(
        self,
        settings: AdaptiveSettings,
        operators: Operators,
        rng: Generator,
        progress: Progress,
        kit: Kit,
    ) -> None:
        super().__init__(settings, operators, rng, progress)
        self._kit, self._rota = kit, Rota(kit)
        self._kinds = kit.kinds[: max((settings.pop_size or len(Kind)) - self._fewest, 0)]
        self._specialists: dict[Kind, Specialist] = {}
        self._is_closing = False
        self._resting: list[Molecule] = []
        self._polished: Structure | None = None  # The last best that a slope took or ended on.

    def population(self) -> int:
        return self._most_walkers() + len(self._kinds)

    def _most_walkers(self) -> int:
        if self._settings.pop_size:
            return max(self._settings.pop_size - len(self._kinds), self._fewest)
        return super()._most_walkers() if self._kit.discrete_share else self._fewest

    def _walkers(self) -> list[Molecule]:
        others = {*self._resting, *(own.molecule for own in self._specialists.values())}
        return [molecule for molecule in self.molecules if molecule not in others]

    def _carrier(self, molecule: Molecule) -> Specialist | None:
        return next((own for own in self._specialists.values() if own.molecule is molecule), None)

    def _kept(self, molecule: Molecule, energy: float) -> float:
        return 1.0 if self._carrier(molecule) else super()._kept(molecule, energy)

    def _energise(self) -> None:
        first = [molecule.structure for molecule in self.molecules]
        super()._energise()
        ranked = sorted(self.molecules, key=_rank)[: -self._fewest]
        for kind, molecule in zip(self._kinds, ranked, strict=False):
            self._set_out(kind, molecule)
        for structure in sorted(first, key=lambda structure: structure.rank):
            self._tell_forecast(structure)

    def _set_out(self, kind: Kind, molecule: Molecule, way: Way | None = None) -> None:
        earlier, start = self._specialists.get(kind), molecule.structure
        way = way or self._kit.way(kind, start, self.rng, self._least_batch, self._way_of(kind))
        course = Course(way, start, self._kit.part(kind), self.operators.repair, self.memory)
        self._specialists[kind] = Specialist(kind, molecule, course, is_first=earlier is None)

    def _way_of(self, kind: Kind) -> Way | None:
        return self._specialists[kind].course.way if kind in self._specialists else None

    def _tell_forecast(self, structure: Structure) -> None:
        if isinstance(forecast := self._way_of(Kind.FORECAST), Forecast):
            forecast.note(structure)

    @property
    def _least_batch(self) -> int:
        least = 1 if self.is_short else _LEAST_BATCH
        return self._settings.batch(least, self.workers)

    def _plan(self) -> list[Reaction]:
        """Whole rounds, unless batches must have a certain size."""
        is_fixed, least = bool(self._settings.batch_size) or self.workers > 1, self._least_batch
        plan, size, taken = list[Reaction](), 0, set[Kind]()
        empty_turns = Counter[Kind]()
        while size < least and not (size and self.memory.is_exhausted):
            kind = self._rota.next([*self._specialists, Kind.WALK], taken, must_fill=is_fixed)
            if kind is None:
                break
            room = least - size if is_fixed else self.progress.room_in_time
            if kind is Kind.WALK:
                own = self._plan_walk(int(min(room, self.batch_size)))
            else:
                own = self._plan_specialist(kind, room)
            count = sum(len(reaction.candidates) for reaction in own)
            self._rota.charge(kind, max(count, 1), self._specialists.get(kind), self._best)
            plan, size = plan + own, size + count
            empty_turns[kind] += not own
            if own or (size and empty_turns[kind] > _MOST_EMPTY_TURNS):
                taken.add(kind)
        return plan

    def _close(self, own: Specialist) -> None:
        """Late in each cycle of the run, a cloud that is behind turns to polishing the best."""
        way, leader = own.course.way, min(self.molecules, key=_rank)
        if isinstance(way, Cloud) and self._takes(own.molecule, leader):
            self._set_out(
                own.kind, own.molecule, self._kit.fine_cloud(leader.structure, self.rng, way.shape)
            )

    def _is_hopeless(self, own: Specialist) -> bool:
        at, best, way = own.molecule.structure, self._best, own.course.way
        if own.kind is Kind.CLIMB:  # It may as well go on from a better place.
            return COLLISION in self._used and min(map(_rank, self.molecules)) < at.rank
        if isinstance(way, Slope) and way.lateness > _LATEST and best.rank < at.rank:
            return True
        reach = _HOPELESS.get(own.kind, math.inf) * float(way.promise)
        return at.violation == best.violation == 0 and at.objective - best.objective > reach

    def _plan_specialist(self, kind: Kind, room: float) -> list[Reaction]:
        if kind is Kind.CLOUD:
            was_closing, self._is_closing = self._is_closing, self.progress.fraction > _CLOSING
            if self._is_closing and not was_closing:
                self._close(self._specialists[kind])
        if self._is_hopeless(own := self._specialists[kind]):
            own.course.end()
        if own.course.has_ended:
            self._hand_over(own)
        if kind not in self._specialists:
            return []
        own = self._specialists[kind]
        if own.course.has_ended:
            return self._plan_afresh(own)
        if offer := own.course.offer(room, self.rng):
            return [Reaction(ON_WALL, (own.molecule,), offer)]
        own.course.take([], self.rng)
        return []

    def _takes(self, taker: Molecule, giver: Molecule) -> bool:
        is_due = COLLISION in self._used and _rank(giver) < _rank(taker)
        return is_due and bool(self._at_once(COLLISION, (taker, giver), [giver.structure] * 2))

    def _hand_over(self, own: Specialist) -> None:
        """A course has ended: pass on what it found, or take up what another has."""
        molecule, way, leader = own.molecule, own.course.way, min(self.molecules, key=_rank)
        leads = _rank(molecule) <= _rank(leader)
        if leads and own.kind is not Kind.CLIMB and not own.attempts:
            self._takes(max(self._walkers(), key=_rank), molecule)
        if own.kind in (Kind.AXES, Kind.FORECAST):
            self._rest(self._specialists.pop(own.kind).molecule)
        elif own.kind is Kind.CLIMB:
            self._takes(molecule, leader)
            self._set_out(own.kind, molecule)
        elif isinstance(way, Slope) and leads:
            self._polished = molecule.structure
            if own.is_first and not own.attempts:
                self._teach_cloud(molecule, way)
        elif (
            isinstance(way, Slope) and self._needs_polish(leader) and self._takes(molecule, leader)
        ):
            self._polished = leader.structure
            self._set_out(own.kind, molecule)

    def _teach_cloud(self, teacher: Molecule, slope: Slope) -> None:
        """It starts again where the slope ended, with the shape that the slope has learnt."""
        cloud, kit = self._specialists.get(Kind.CLOUD), self._kit
        if cloud and self._takes(cloud.molecule, teacher):
            shape = slope.shape if kit.part(Kind.CLOUD) is kit.part(Kind.SLOPE) else None
            way = kit.cloud(teacher.structure, self.rng, shape=shape)
            self._set_out(Kind.CLOUD, cloud.molecule, way)

    def _needs_polish(self, leader: Molecule) -> bool:
        """Unless it has hardly moved since it was polished, or its cloud spans several basins."""
        way = own.course.way if (own := self._carrier(leader)) else None
        if isinstance(way, Cloud) and way.wanted is not None and way.width > APART:
            return False
        return (
            not self._polished
            or self._kit.distance(self._polished.x, leader.structure.x) > _POLISHED_WITHIN
        )

    def _plan_afresh(self, own: Specialist) -> list[Reaction]:
        part, rng, x = self._kit.part(own.kind), self.rng, own.molecule.structure.x
        here, other = part.read(x), min(self._resting, key=_rank, default=None)
        own.attempts += 1
        may_fuse = SYNTHESIS in self._used and own.attempts == 1 and rng.random() < _FUSED_SHARE
        if may_fuse and other and self._kit.distance(x, other.structure.x) > APART:
            is_halfway = own.kind is Kind.CLOUD or rng.random() < 0.5
            shares = np.full(len(here), 0.5) if is_halfway else rng.integers(2, size=len(here))
            between = (1 - shares) * here + shares * part.read(other.structure.x)
            reaction = Reaction(
                SYNTHESIS, (own.molecule, other), part.write(other.structure.x, between[None])
            )
        elif DECOMPOSITION in self._used:
            share = _NEARER ** max(own.attempts - 1 - _FAR_ATTEMPTS, 0) ** 2
            elsewhere = (1 - share) * here + share * part.read(self.operators.sampling(rng))
            reaction = Reaction(
                DECOMPOSITION, (own.molecule,), part.write(self._best.x, elsewhere[None])
            )
        else:
            return []
        if self.memory.claim(self._repaired(reaction).candidates[0]):
            return [reaction]
        own.attempts = 1
        return []

    def _rest(self, molecule: Molecule) -> None:
        """It sheds its energy. If it shares a basin, or too many rest, two of them are joined."""
        self._carry_out(ON_WALL, [molecule], [molecule.structure])
        if SYNTHESIS in self._used:
            x, others = molecule.structure.x, self._resting
            pair = [
                molecule,
                *(m for m in others if self._kit.distance(x, m.structure.x) <= APART),
            ][:2]
            if len(pair) < 2 and len(others) >= _MOST_RESTING:
                pair.append(max(others, key=_rank))
            if len(pair) == 2 and (
                fused := self._at_once(SYNTHESIS, pair, [min(pair, key=_rank).structure])
            ):
                others.remove(pair[1])
                self._carry_out(ON_WALL, fused, [fused[0].structure])
                molecule = fused[0]
        self._resting.append(molecule)

    def _react(self, reaction: Reaction, products: list[Structure]) -> bool:
        molecule, best = reaction.reactants[0], min(products, key=lambda product: product.rank)
        own = self._carrier(molecule)
        if best is self._best:
            self._rota.credit(own.kind if own else Kind.WALK, best)
        if not (own and own.kind is Kind.FORECAST):
            self._tell_forecast(best)
        if own is None:
            return super()._react(reaction, products)
        if reaction.kind == SYNTHESIS:
            return self._fuse(own, reaction.reactants[1], best)
        if reaction.kind == DECOMPOSITION:
            if fragments := self._carry_out(DECOMPOSITION, [molecule], [molecule.structure, best]):
                self._set_out(own.kind, fragments[1])
                self._rest(fragments[0])
            return bool(fragments)
        own.course.take(products, self.rng)
        return best.rank < _rank(molecule) and bool(self._carry_out(ON_WALL, [molecule], [best]))

    def _fuse(self, own: Specialist, other: Molecule, product: Structure) -> bool:
        """A cloud between two basins is just wide enough to span them."""
        if other not in self._resting:  # Another reaction of the batch has taken it.
            return False
        part = self._kit.part(own.kind)
        here = part.read(product.x)
        apart = (part.read(other.structure.x) - here) / part.reach(here)
        if fused := self._carry_out(SYNTHESIS, [own.molecule, other], [product]):
            self._resting.remove(other)
            width = min(max(math.hypot(*apart) / math.sqrt(len(apart)), APART / 2), WIDTH)
            way = self._kit.cloud(product, self.rng, width) if own.kind is Kind.CLOUD else None
            self._set_out(own.kind, fused[0], way)
        return bool(fused)
