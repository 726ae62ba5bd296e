"""What every search here owes pymoo: an exact budget, the best ever seen, clear refusals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from numpy.random import Generator
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.fmin import MinimumFunctionValueTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.util.display.single import SingleObjectiveOutput

from cro_core.algorithm.violations import Violations
from cro_core.chemistry.moves import Point
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Structure
from cro_core.support.errors import InputError, OptionError, suggest

_PYMOO_OPTIONS = (
    *("termination", "output", "display", "callback", "archive", "return_least_infeasible"),
    *("save_history", "verbose", "seed", "evaluator"),
)

# Convergence criteria count generations, and pymoo's defaults suppose about this many
# evaluations in each. So a generation here is several small batches.
GENERATION = 100


def _criteria(termination: Termination) -> Iterator[Termination]:
    """The criteria of which any one ends the run."""
    if isinstance(termination, TerminateIfAny | DefaultTermination):
        yield from chain.from_iterable(map(_criteria, termination.criteria))
    elif isinstance(termination, TerminationCollection):
        yield from chain.from_iterable(map(_criteria, termination.terminations))
    else:
        yield termination


def _read_limits(termination: Termination, n_variables: int) -> Progress:
    evaluations = generations = seconds = math.inf
    open_ended = False
    for criterion in _criteria(termination):
        if isinstance(criterion, MaximumFunctionCallTermination):
            if criterion.n_max_evals is not None:
                evaluations = min(evaluations, criterion.n_max_evals)
        elif isinstance(criterion, MaximumGenerationTermination):
            generations = min(generations, criterion.n_max_gen or math.inf)
        elif isinstance(criterion, TimeBasedTermination):
            seconds = min(seconds, criterion.max_time)
        elif not isinstance(criterion, MinimumFunctionValueTermination):
            open_ended = True
    if evaluations < 1 or seconds <= 0 or (evaluations < math.inf and evaluations % 1):
        raise InputError("The budget must be a whole number of evaluations, or a time, above 0.")
    planned = min(evaluations, max(1, generations - 1) * GENERATION)
    return Progress(n_variables, evaluations, planned, seconds, open_ended)


def read_individual(individual: Individual, constrained: bool) -> Structure:
    """An evaluated pymoo individual, with a violation of 0 if pymoo deems it feasible."""
    violation = 0.0 if not constrained or individual.feas else float(individual.CV[0])
    violation = math.inf if math.isnan(violation) else violation
    return Structure(individual.X, float(individual.F[0]), violation, record=individual)


def require_single_objective(problem: Problem, name: str) -> None:
    """Refuse a problem with several objectives, on behalf of what is called `name`."""
    if problem.n_obj != 1:
        raise InputError(
            f"{name} minimises one objective, and {type(problem).__name__} has {problem.n_obj}. "
            "Combine them into one, or use a multi-objective algorithm such as pymoo's NSGA2."
        )


class Search(Algorithm, ABC):
    """A pymoo algorithm that proposes solutions and accepts them, evaluated.

    A subclass fills in `_prepare`, `_propose`, `_accept` and `_end_generation`, as one of pymoo's
    `Problem` fills in `_evaluate`. It then spends a budget exactly and returns its best ever.

    Attributes:
        progress: Once it is set up: the `evaluations` used, and the `fraction` of the run done.
    """

    progress: Progress
    # pymoo fills these in at `setup`, before any method of a subclass is called.
    problem: Problem
    random_state: Generator
    termination: Termination

    def __init__(self, options: dict[str, Any], known: Iterable[str] = ()) -> None:
        """`options` are those of pymoo's `Algorithm`; `known` are the subclass's own names."""
        self.check_options(options, known)
        options.setdefault("output", SingleObjectiveOutput())
        super().__init__(**options)
        self._best: Structure | None = None
        self._asked: Population | None = None
        self._generation_ends = 0
        self._violations = Violations()

    @classmethod
    def check_options(cls, options: Iterable[str], known: Iterable[str]) -> None:
        """Refuse an option that pymoo lacks, and suggest the nearest of its own and the `known`."""
        for name in options:
            if name not in _PYMOO_OPTIONS:
                advice = suggest(name, [*known, *_PYMOO_OPTIONS])
                raise OptionError(f"{cls.__name__} has no option '{name}'. {advice}")

    def cro_fingerprint(self) -> tuple[type, dict[str, object]]:
        """The settings alone, so that stored studies outlive changes to the internals."""
        return type(self), {key: v for key, v in self.own_options().items() if v is not None}

    def own_options(self) -> dict[str, object]:
        """The settings that decide a run: by default, the public attributes that pymoo lacks."""
        inherited = vars(Algorithm())
        return {k: v for k, v in vars(self).items() if k not in inherited and k[0] != "_"}

    @abstractmethod
    def _prepare(self) -> None:
        """Get ready for `self.problem`."""

    @abstractmethod
    def _propose(self) -> list[Point]:
        """The next solutions to evaluate, at least one."""

    @abstractmethod
    def _accept(self, structures: list[Structure]) -> None:
        """Learn from the solutions last proposed, or from as many as the budget allowed."""

    @abstractmethod
    def _end_generation(self) -> Sequence[Structure]:
        """The present population."""

    def _setup(self, problem: Problem, **options: Any) -> None:
        require_single_objective(problem, type(self).__name__)
        self.progress = _read_limits(self.termination, max(1, problem.n_var))
        self._prepare()

    def _infill(self) -> Population:
        if self._asked is None:
            if self.progress.remaining <= 0:  # The run is being continued under new limits.
                self._extend()
            solutions = self._propose()
            count = int(min(len(solutions), self.progress.remaining))
            config = Individual.default_config()
            self._asked = Population([Individual(config, X=x) for x in solutions[:count]])
        return self._asked

    def _extend(self) -> None:
        limit = _read_limits(self.termination, self.progress.n_variables).max_evaluations
        if limit <= self.progress.evaluations:
            raise InputError("The evaluation budget is spent. Check has_next() before ask().")
        self.progress.max_evaluations = self.progress.planned_evaluations = limit
        self.progress.open_ended = True

    def _initialize_infill(self) -> Population:
        self.progress.start_clock()
        return self._infill()

    def _initialize_advance(self, infills: Population | None = None, **options: Any) -> None:
        self._advance(infills)

    def _advance(self, infills: Population | None = None, **options: Any) -> bool:
        """Take a batch. Returns whether it ends a generation, which pymoo then reports."""
        asked = self._asked
        if asked is None or infills is None or len(infills) != len(asked):
            raise InputError("tell(infills=...) needs all that ask() returned, in the same order.")
        if any(individual.F is None or len(individual.F) == 0 for individual in infills):
            raise InputError("Evaluate the solutions from ask() before passing them to tell().")
        constrained = self.problem.has_constraints()
        structures = [read_individual(individual, constrained) for individual in infills]
        self._asked = None
        progress = self.progress
        progress.record(len(structures))
        # A caller of ask and tell may have used an evaluator of their own.
        self.evaluator.n_eval = max(self.evaluator.n_eval, progress.evaluations)
        best = min(structures, key=lambda structure: structure.rank)
        if self._best is None or best.rank < self._best.rank:
            self._best = best
            self._set_optimum()
        if self.problem.n_constr > 1:
            structures = self._violations.rescale(structures)
        self._accept(structures)
        stops = progress.remaining <= 0 or progress.out_of_time
        stops = stops or self.termination.force_termination
        if progress.evaluations < self._generation_ends and not stops:
            return False
        self._generation_ends = (progress.evaluations // GENERATION + 1) * GENERATION
        self.pop = Population([structure.record for structure in self._end_generation()])
        return True

    def _set_optimum(self) -> None:
        # pymoo would take it from the population, which may have walked uphill since.
        assert self._best is not None
        self.opt = Population([self._best.record])
