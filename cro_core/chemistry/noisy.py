"""A run on noisy values, in four stages.

Molecules explore, and their values are averaged as they wait. The best solutions then race. Real
variables are refined by a cloud. Last, the answer is measured by evaluations that played no part
in choosing it, so that its value owes nothing to luck.
"""

import dataclasses
import math

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.adaptive import AdaptiveReactor, AdaptiveSettings
from cro_core.chemistry.moves import Operators, Point
from cro_core.chemistry.noise import Sample, best_of, count_measures
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.ways.averaging import NoisyCloud
from cro_core.chemistry.ways.way import Coordinates, Part

# The shares of a run at which exploring and racing end: if all variables are real, some, or none.
_STAGES_IF_REAL, _STAGES_IF_MIXED, _STAGES_IF_DISCRETE = (0.08, 0.08), (0.4, 0.55), (0.65, 1.0)
_LAST_STAGE = 0.96  # Under a time limit, measuring starts at this share of it.
_REPEATED_SHARE = 0.3  # Of exploring's evaluations. Fewer leave a lucky molecule stuck for longer.
_MOST_RACERS, _EVALUATIONS_PER_RACER = 32, 10
# The cloud starts as wide as the best solutions lie apart, within these shares of the ranges.
_ELITE_SHARE, _NARROWEST, _WIDEST = 0.2, 0.05, 0.25
_BOUND_PULL = 0.5  # A sample beyond a bound counts as lying this share of the way out.


class NoisyRun:
    """Used like a reactor. `operators` must have a `key`."""

    def __init__(
        self,
        settings: AdaptiveSettings,
        operators: Operators,
        rng: Generator,
        progress: Progress,
        reals: Part | None,
    ) -> None:
        assert operators.key
        self._key, self._repair, self._rng = operators.key, operators.repair, rng
        self._progress, self._reals = progress, reals
        stages = _STAGES_IF_REAL if reals and reals.is_all else _STAGES_IF_MIXED
        self._explored_at, self._raced_at = stages if reals else _STAGES_IF_DISCRETE
        budget, seconds = progress.planned_evaluations, progress.max_seconds
        self._measured_from = budget - count_measures(budget) if budget < math.inf else budget
        own = Progress(
            progress.n_variables, math.inf, budget * self._explored_at, seconds * self._explored_at
        )
        self.reactor = AdaptiveReactor(settings, dataclasses.replace(operators, key=None), rng, own)
        self._samples, self._racers = dict[bytes, Sample](), list[Sample]()
        self._cloud: NoisyCloud | None = None
        self._drawn: Coordinates = np.empty(0)
        self._latest: Sample | None = None  # The best of the cloud's last feasible round.
        self._measured: Sample | None = None
        self._measuring: Point | None = None
        self._next = self._note  # What takes the batch that is out.
        self._repeats_due = 0.0

    @property
    def answer(self) -> Sample:
        if self._measured and self._measured.seen:
            return self._measured
        return self._latest or best_of(self._racers or list(self._samples.values()), 1)[0]

    @property
    def leader(self) -> Sample:
        """Like `answer`, but quick while exploring."""
        if self._racers or self._measured or not self.reactor.molecules:
            return self.answer
        return best_of(
            [self._samples[self._key(m.structure.x)] for m in self.reactor.molecules], 1
        )[0]

    def propose(self) -> list[Point]:
        progress = self._progress
        left = self._measured_from - progress.evaluations
        is_late = progress.max_seconds < math.inf and progress.fraction >= _LAST_STAGE
        if self._samples and (left <= 0 or is_late):
            return self._measure()
        if progress.fraction < self._explored_at or not self._samples:
            batch = self._explore()
        elif progress.fraction < self._raced_at or not self._reals:
            batch = self._race()
        else:
            batch = self._refine(self._reals)
        return batch[: int(min(len(batch), max(left, 1)))]

    def accept(self, structures: list[Structure]) -> None:
        self._next(structures)

    def _note(self, structures: list[Structure]) -> None:
        for own in structures:
            self._samples.setdefault(self._key(own.x), Sample()).seen.append(own)

    def _explore(self) -> list[Point]:
        reactor = self.reactor
        if self._repeats_due < 1:
            self._next, self._repeats_due = self._react, self._repeats_due + _REPEATED_SHARE
            return reactor.propose()
        self._next, self._repeats_due = self._revalue, self._repeats_due - (1 - _REPEATED_SHARE)
        molecules = sorted(reactor.molecules, key=lambda molecule: molecule.structure.potential)
        return [molecules[k % len(molecules)].structure.x for k in range(reactor.batch_size)]

    def _averaged(self, structure: Structure) -> float:
        return self._samples[self._key(structure.x)].mean

    def _react(self, structures: list[Structure]) -> None:
        self._note(structures)
        self.reactor.progress.record(len(structures))
        self.reactor.accept(
            [dataclasses.replace(s, objective=self._averaged(s)) for s in structures]
        )

    def _revalue(self, structures: list[Structure]) -> None:
        self._note(structures)
        self.reactor.progress.record(len(structures))
        for molecule in self.reactor.molecules:
            self.reactor.revalue(molecule.structure, self._averaged(molecule.structure))

    def _race(self) -> list[Point]:
        """The field halves at even intervals, and the least evaluated go next."""
        progress, end = self._progress, min(self._raced_at, _LAST_STAGE)
        evaluations = progress.horizon * (end - self._explored_at)
        first = min(max(evaluations / _EVALUATIONS_PER_RACER, 2), _MOST_RACERS)
        left = max(end - progress.fraction, 0) / (end - self._explored_at)
        field = self._racers or list(self._samples.values())
        self._racers, self._next = best_of(field, math.ceil(2 * (first / 2) ** left)), self._note
        waiting = sorted(self._racers, key=lambda sample: len(sample.seen))
        return [waiting[k % len(waiting)].seen[0].x for k in range(self.reactor.batch_size)]

    def _placed(self, reals: Part, rows: Coordinates) -> list[Point]:
        return [self._repair(x, self._rng) for x in reals.write(self._racers[0].seen[0].x, rows)]

    def _refine(self, reals: Part) -> list[Point]:
        if self._cloud is None:
            every = list(self._samples.values())
            self._racers = best_of(self._racers or every, 1)
            elite = best_of(every, 2 + int(_ELITE_SHARE * len(every)))
            spread = np.std([reals.read(own.seen[0].x) for own in elite], axis=0) / reals.span
            width = np.clip(math.sqrt(np.mean(spread**2)), _NARROWEST, _WIDEST)
            centre = reals.read(self._racers[0].seen[0].x)
            self._cloud = NoisyCloud(centre, width * reals.span, self.reactor.workers)
        self._drawn, self._next = self._cloud.draw(self._rng), self._follow
        return self._placed(reals, self._drawn)

    def _follow(self, structures: list[Structure]) -> None:
        assert self._cloud
        assert self._reals
        order = sorted(range(len(structures)), key=lambda k: structures[k].rank)
        if structures[order[0]].violation == 0 and math.isfinite(structures[order[0]].objective):
            self._latest = Sample([structures[order[0]]])
        if len(structures) == len(self._drawn):
            inside = np.array([self._reals.read(own.x) for own in structures])
            ranked = (inside + _BOUND_PULL * (self._drawn - inside))[order]
            values = [own.objective if own.violation == 0 else math.inf for own in structures]
            left = min(self._measured_from, self._progress.horizon) - self._progress.evaluations
            self._cloud.learn(
                ranked, np.nan_to_num(values, nan=math.inf, posinf=math.inf).tolist(), left
            )

    def _measure(self) -> list[Point]:
        """The cloud's centre has never been evaluated, so its first batch may rule it out."""
        if self._measuring is None:
            self._measuring = self.answer.seen[0].x
            if self._cloud and self._reals:
                self._measuring = self._placed(self._reals, self._cloud.answer[None])[0]
        self._next, is_first = self._add_measures, self._measured is None
        return [self._measuring] * (self.reactor.workers if is_first else self.reactor.batch_size)

    def _add_measures(self, structures: list[Structure]) -> None:
        if self._measured is None:
            other, self._measured = self.answer, Sample()
            is_sound = all(
                own.violation == 0 and math.isfinite(own.objective) for own in structures
            )
            if self._cloud and not is_sound:
                self._measuring = other.seen[0].x
                return
        self._measured.seen += structures
