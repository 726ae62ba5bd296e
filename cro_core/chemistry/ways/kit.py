"""Which ways of stepping suit a run, and setting each one out."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.moves import Point
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.ways.axes import Axes
from cro_core.chemistry.ways.climb import Climb
from cro_core.chemistry.ways.cloud import Cloud
from cro_core.chemistry.ways.covariance import usual_count
from cro_core.chemistry.ways.forecast import Forecast
from cro_core.chemistry.ways.slope import Slope
from cro_core.chemistry.ways.way import Coordinates, Part, Way

# A forecast takes about a millisecond, which pays in runs of up to so many evaluations: with real
# variables alone, and with others too. It needs several for each variable.
_SHORT_IF_REAL, _SHORT, _MOST_FORECAST = 400, 1000, 30
_MOST_DENSE = 1000  # Variables. A round of slopes or axes holds the square of their number.
WIDTH = 0.2  # Of the ranges: a new cloud's, as Hansen (2009) has it.
_FINE_WIDTH = 1e-5  # A cloud that starts too narrow grows sooner than one too wide shrinks.
# A larger cloud sees through more ripples, and takes about so many rounds whatever its size. So it
# is as large as lets it end within this share of what is left, and at most twice the last one.
_ROUNDS, _ROUNDS_PER_VARIABLE, _CLOUD_SHARE, _MOST_GROWTH = 100, 15, 0.8, 2
_MOST_FIRST_GROWTH = 16  # Times the usual size, so that a long run also answers early.


class Kind(Enum):
    SLOPE = auto()
    CLOUD = auto()
    AXES = auto()
    CLIMB = auto()
    FORECAST = auto()
    WALK = auto()  # By the operators, with no way of its own.


class Parts(NamedTuple):
    """The free variables; those of them that have an order; and the real ones."""

    free: Part
    ordered: Part | None
    real: Part | None

    @property
    def are_bits(self) -> bool:
        return bool(self.free.is_whole.all() and (self.free.span == 1).all())


class Kit:
    """`kinds` are those that suit the run, the most useful first."""

    def __init__(self, parts: Parts, is_constrained: bool, progress: Progress) -> None:
        self._parts, self._progress, self._cloud_count = parts, progress, 0
        n, n_real = len(parts.free.span), len(parts.real.span) if parts.real else 0
        self.discrete_share = 1 - n_real / n
        short = _SHORT if self.discrete_share else _SHORT_IF_REAL
        suits = {
            Kind.SLOPE: 0 < n_real <= _MOST_DENSE,
            Kind.CLOUD: parts.ordered is not None and not parts.are_bits,
            Kind.AXES: 0 < n_real <= _MOST_DENSE and not is_constrained,
            Kind.CLIMB: parts.are_bits,
            Kind.FORECAST: progress.horizon <= short and n <= _MOST_FORECAST,
        }
        self.kinds = [kind for kind, is_apt in suits.items() if is_apt]

    def part(self, kind: Kind) -> Part:
        """The variables that it moves."""
        free, ordered, real = self._parts
        return {Kind.SLOPE: real, Kind.AXES: real, Kind.CLOUD: ordered}.get(kind) or free

    def distance(self, x: Point, other: Point) -> float:
        """The greatest difference of a variable, as a share of its range."""
        free = self._parts.free
        here = free.read(x)
        return float(np.abs((here - free.read(other)) / free.reach(here)).max())

    def cloud(
        self,
        start: Structure,
        rng: Generator,
        width: float = WIDTH,
        shape: Coordinates | None = None,
    ) -> Cloud:
        part, progress = self.part(Kind.CLOUD), self._progress
        usual, left = usual_count(len(part.span)), progress.horizon * (1 - progress.fraction)
        fitting = _CLOUD_SHARE * left / (_ROUNDS + _ROUNDS_PER_VARIABLE * len(part.span))
        most = _MOST_GROWTH * self._cloud_count or _MOST_FIRST_GROWTH * usual
        self._cloud_count = int(max(usual, min(fitting, most)))
        return Cloud(part, start, self._cloud_count, width, rng, shape)

    def fine_cloud(self, start: Structure, rng: Generator, shape: Coordinates | None) -> Cloud:
        """A small one, which polishes what a slope cannot, such as the tip of a cone."""
        part = self.part(Kind.CLOUD)
        return Cloud(part, start, usual_count(len(part.span)), _FINE_WIDTH, rng, shape)

    def way(
        self, kind: Kind, start: Structure, rng: Generator, batch: int, earlier: Way | None
    ) -> Way:
        part = self.part(kind)
        if kind is Kind.CLOUD:
            return self.cloud(start, rng)
        if kind is Kind.FORECAST:
            return Forecast(part, start, batch, self._progress.horizon, rng)
        if kind is Kind.CLIMB:
            return Climb(part, start, rng, earlier if isinstance(earlier, Climb) else None)
        return Slope(part, start) if kind is Kind.SLOPE else Axes(part, start)
