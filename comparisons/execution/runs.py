"""One run of a study: what a worker is sent, and what comes back."""

import contextlib
import dataclasses
import io
import json
import math
import platform
import random
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymoo.core.problem import LoopedElementwiseEvaluation
from threadpoolctl import threadpool_limits

from comparisons.baselines.suites import SuiteFunction
from comparisons.execution.entrants import Entrant
from cro_core import FunctionProblem, __version__, solve
from cro_core.support import spelt_out, to_json

_CURVE_POINTS = 400
_FRONT_POINTS = 300  # The most that a run keeps and is judged by. More make a folder large.
_ONE_AT_A_TIME = threading.RLock()  # A run takes over state that a whole process shares.


class Task(NamedTuple):
    problem: Entrant
    algorithm: Entrant
    seed: int
    evaluations: int

    @property
    def key(self) -> tuple[str, str, int]:
        return self.problem.label, self.algorithm.label, self.seed


@dataclass(frozen=True)
class Run:
    """`best` is the best feasible value: infinite if there was none, and NaN after an error.

    It and the curve have the problem's own sign. `suite` and `optimum` are a suite's function's.
    With several objectives, `front` has their values, all minimised, and `x` the solutions;
    `negated` has the places of the maximised ones. `best` then depends on the other runs, so it is
    left for a tally to fill in.
    """

    problem: str
    algorithm: str
    seed: int
    best: float = math.nan
    evaluations: int = 0
    seconds: float = 0.0
    x: list[object] | dict[str, object] | None = None
    curve: list[list[float]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    maximize: bool = False
    suite: str | None = None
    optimum: float | None = None
    front: list[list[float]] | None = None
    negated: list[int] = field(default_factory=list)

    @property
    def own_front(self) -> list[list[float]] | None:
        """In the problem's own signs."""
        return self.front and [
            [-value if k in self.negated else value for k, value in enumerate(row)]
            for row in self.front
        ]

    @property
    def sign(self) -> int:
        """It makes lower values the better."""
        return -1 if self.maximize else 1

    @property
    def cost(self) -> float:
        return self.sign * self.best

    @property
    def key(self) -> tuple[str, str, int]:
        return self.problem, self.algorithm, self.seed

    def best_after(self, evaluations: NDArray[np.float64]) -> NDArray[np.float64]:
        """The best feasible value after each count of evaluations; infinite before the first."""
        values = np.array([self.sign * np.inf, *(value for _, value in self.curve)])
        return values[np.searchsorted([count for count, _ in self.curve], evaluations, "right")]

    def to_dict(self) -> dict[str, object]:
        return vars(self) | {"best": spelt_out(self.best), "curve": spelt_out(self.curve)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Run":
        defaults = {"maximize": False, "suite": None, "optimum": None}
        stored = {**defaults, "front": None, "negated": [], **stored}  # Format 1 lacks these.
        run = cls(**{field.name: stored[field.name] for field in dataclasses.fields(cls)})
        curve = [[count, float(value)] for count, value in run.curve]
        return dataclasses.replace(run, best=float(run.best), curve=curve)


def _versions() -> dict[str, str]:
    # An editable install's metadata keeps the version that it was installed at.
    own = {"python": platform.python_version(), "cro-framework": __version__}
    libraries = ("pymoo", "deap", "numpy", "scipy", "numba")
    return own | {name: metadata.version(name) for name in libraries}


def _thinned(curve: list[tuple[int, float]], evaluations: int) -> list[list[float]]:
    """The points that stand at evenly and at geometrically spaced evaluations."""
    counts = [count for count, _ in curve]
    marks = [spacing(1, evaluations, _CURVE_POINTS // 2) for spacing in (np.linspace, np.geomspace)]
    kept = set(np.searchsorted(counts, np.concatenate(marks), "right") - 1) | {0, len(curve) - 1}
    return [list(point) for place, point in enumerate(curve) if place in kept]


def _spread_evenly(front: NDArray[np.float64]) -> list[int]:
    """The places of the best in each objective, and then of the farthest from those taken."""
    if len(front) <= _FRONT_POINTS:
        return list(range(len(front)))
    # By rank, so that a few far outliers do not make all the others look alike.
    rows, apart = front.argsort(axis=0).argsort(axis=0), np.full(len(front), np.inf)
    ends, kept = sorted(set(front.argmin(axis=0).tolist())), list[int]()
    while len(kept) < _FRONT_POINTS:
        kept.append(ends.pop() if ends else int(apart.argmax()))
        apart = np.minimum(apart, ((rows - rows[kept[-1]]) ** 2).sum(axis=1))
    return sorted(kept)


@contextlib.contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """pymoo seeds neither, yet users' operators and noisy objectives often draw from them."""
    python, numpy = random.getstate(), np.random.get_state()
    words = np.random.SeedSequence(seed).spawn(1)[0].generate_state(5)
    random.seed(int(words[0]))
    np.random.seed(words[1:])
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)


def perform(task: Task) -> Run:
    """Do a run. An error is recorded, not raised, so that the other runs go on."""
    with (
        _ONE_AT_A_TIME,
        contextlib.ExitStack() as stack,
        warnings.catch_warnings(record=True) as caught,
        contextlib.redirect_stdout(io.StringIO()),
    ):
        warnings.simplefilter("default")
        try:
            problem = stack.enter_context(task.problem.parcel.opened())
            algorithm = stack.enter_context(task.algorithm.parcel.opened())
            if problem.elementwise_runner is None:  # It was left out of the pickle.
                problem.elementwise_runner = LoopedElementwiseEvaluation()
            with threadpool_limits(1), _global_generators_seeded(task.seed):
                found = solve(
                    problem,
                    algorithm,
                    evaluations=task.evaluations,
                    seed=task.seed,
                    **task.problem.options,
                )
        except (Exception, SystemExit) as error:
            return Run(*task.key, error=f"{type(error).__name__}: {error}", versions=_versions())
    notes = list(dict.fromkeys(str(warning.message) for warning in caught))[:10]
    if found.evaluations < task.evaluations and not found.proven:
        notes.append("It stopped before its budget was spent, so evaluations are not equal.")
    x = found.x.astype(int) if getattr(found.x, "dtype", None) == "bool" else found.x
    if not isinstance(found.f, float):
        signs = problem.objective.signs if isinstance(problem, FunctionProblem) else 1
        values = found.f * signs
        usable = np.flatnonzero(np.isfinite(values).all(axis=1) & found.feasible)
        kept = usable[_spread_evenly(values[usable])].tolist()
        return Run(
            *task.key,
            front=values[kept].tolist(),
            negated=np.flatnonzero(np.less(signs, 0)).tolist(),
            evaluations=found.evaluations,
            seconds=found.seconds,
            x=json.loads(to_json([x[k] for k in kept])),
            warnings=notes,
            versions=_versions(),
        )
    maximize = isinstance(problem, FunctionProblem) and problem.objective.signs[0] < 0
    worst, is_listed = -math.inf if maximize else math.inf, isinstance(problem, SuiteFunction)
    return Run(
        *task.key,
        maximize=maximize,
        suite=problem.suite if is_listed else None,
        optimum=problem.optimum if is_listed else None,
        best=found.f if found.feasible and not math.isnan(found.f) else worst,
        evaluations=found.evaluations,
        seconds=found.seconds,
        x=json.loads(to_json(x)),
        curve=_thinned(found.curve, found.evaluations),
        warnings=notes,
        versions=_versions(),
    )
