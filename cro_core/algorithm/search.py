"""What every search here owes pymoo: an exact budget, the best ever seen, clear refusals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.termination import TerminateIfAny
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.fmin import MinimumFunctionValueTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.util.display.single import SingleObjectiveOutput

from cro_core.algorithm.violations import Violations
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


def _criteria(termination: Any) -> Iterator[Any]:
    """The criteria of which any one ends the run."""
    if isinstance(termination, TerminateIfAny | DefaultTermination | TerminationCollection):
        for part in getattr(termination, "criteria", None) or termination.terminations:
            yield from _criteria(part)
    else:
        yield termination


def _read_limits(termination: Any, n_variables: int) -> Progress:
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


def read_individual(individual: Any, constrained: bool) -> Structure:
    """An evaluated pymoo individual, with a violation of 0 if pymoo deems it feasible."""
    violation = 0.0 if not constrained or individual.feas else float(individual.cv)
    violation = math.inf if math.isnan(violation) else violation
    return Structure(individual.X, float(individual.F[0]), violation, record=individual)


def own_attributes(item: Any, base: type) -> dict[str, Any]:
    """An object's public attributes, without those that pymoo's `base` class gives to all."""
    inherited = vars(base())
    return {k: v for k, v in vars(item).items() if k not in inherited and k[0] != "_"}


def require_single_objective(problem: Any, name: str) -> None:
    if problem.n_obj != 1:
        raise InputError(
            f"{name} minimises one objective, and {type(problem).__name__} has {problem.n_obj}. "
            "Combine them into one, or use a multi-objective algorithm such as pymoo's NSGA2."
        )


class Search(Algorithm, ABC):  # type: ignore[misc]
    """A pymoo algorithm that proposes solutions and accepts them, evaluated."""

    def __init__(self, options: dict[str, Any], known: Iterable[str] = ()) -> None:
        """`options` are those of pymoo's `Algorithm`; `known` are the subclass's own names."""
        self.check_options(options, known)
        super().__init__(**({"output": SingleObjectiveOutput()} | options))
        self.progress: Progress
        self._best: Structure | None = None
        self._asked: Any = None
        self._generation_ends = 0
        self._violations = Violations()

    @classmethod
    def check_options(cls, options: Iterable[str], known: Iterable[str]) -> None:
        for name in options:
            if name not in _PYMOO_OPTIONS:
                advice = suggest(name, [*known, *_PYMOO_OPTIONS])
                raise OptionError(f"{cls.__name__} has no option '{name}'. {advice}")

    def cro_fingerprint(self) -> Any:
        """The settings alone, so that stored studies outlive changes to the internals."""
        return type(self), {key: v for key, v in self._settings().items() if v is not None}

    def _settings(self) -> dict[str, Any]:
        return own_attributes(self, Algorithm)

    @abstractmethod
    def _prepare(self) -> None:
        """Get ready for `self.problem`."""

    @abstractmethod
    def _propose(self) -> list[Any]:
        """The next solutions to evaluate, at least one."""

    @abstractmethod
    def _accept(self, structures: list[Structure]) -> None:
        """Learn from the solutions last proposed, or from as many as the budget allowed."""

    @abstractmethod
    def _end_generation(self) -> Sequence[Structure]:
        """The present population."""

    def _setup(self, problem: Any, **options: Any) -> None:
        require_single_objective(problem, type(self).__name__)
        self.progress = _read_limits(self.termination, max(1, problem.n_var))
        self._prepare()

    def _infill(self) -> Any:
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

    def _initialize_infill(self) -> Any:
        self.progress.start_clock()
        return self._infill()

    def _initialize_advance(self, infills: Any = None, **options: Any) -> None:
        self._advance(infills)

    def _advance(self, infills: Any = None, **options: Any) -> bool:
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
