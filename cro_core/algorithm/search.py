"""What every search here owes pymoo: an exact budget, the best ever seen, clear refusals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.termination import Termination
from pymoo.util.display.display import Display
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.output import Output
from pymoo.util.display.single import SingleObjectiveOutput

from cro_core.algorithm.limits import GENERATION, read_limits
from cro_core.algorithm.violations import Violations
from cro_core.chemistry.dominance import Archive
from cro_core.chemistry.moves import Point
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Structure
from cro_core.support.errors import InputError, OptionError, keep_best, suggest

_PYMOO_OPTIONS = (
    *("termination", "output", "display", "callback", "archive", "return_least_infeasible"),
    *("save_history", "verbose", "seed", "evaluator"),
)

_NOTHING_FEASIBLE = (
    "No feasible solution was found. Allow more evaluations, or pass return_least_infeasible=True "
    "for the nearest one."
)


def has_values(individual: Individual, problem: Problem) -> bool:
    """Whether its objective and all its constraints have been set."""
    sizes = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    given = {name: getattr(individual, name) for name, size in sizes.items() if size}
    return all(values is not None and np.size(values) for values in given.values())


def reshape_values(individual: Individual, problem: Problem) -> None:
    """Give the values that a caller has set the form that pymoo's evaluator gives them."""
    for name, size in (
        ("F", problem.n_obj),
        ("G", problem.n_ieq_constr),
        ("H", problem.n_eq_constr),
    ):
        values = getattr(individual, name)
        if not size or (getattr(values, "shape", None) == (size,) and values.dtype == np.float64):
            continue
        try:
            setattr(individual, name, np.array(values, np.float64).reshape(size))
        except (TypeError, ValueError):
            raise InputError(
                f"{name} must hold {size} for each solution, as numbers; one has {values!r}."
            ) from None
        individual.CV = None  # type: ignore[assignment]  # pymoo then computes it again.


def read_individual(individual: Individual, constrained: bool) -> Structure:
    """An evaluated pymoo individual, with a violation of 0 if pymoo deems it feasible."""
    violation = float(individual.CV[0]) if constrained else 0.0
    violation = 0.0 if violation == 0 or individual.feas else violation
    violation = math.inf if math.isnan(violation) else violation
    found = Structure(individual.X, float(individual.F[0]), violation, record=individual)
    if len(individual.F) > 1:
        found.objectives = individual.F.tolist()
    return found


def _population(structures: Iterable[Structure]) -> Population:
    return Population([structure.record for structure in structures])


def require_single_objective(problem: Problem, name: str) -> None:
    """Refuse a problem with several objectives, on behalf of what is called `name`."""
    if problem.n_obj != 1:
        raise InputError(
            f"{name} minimises one objective, and {type(problem).__name__} has {problem.n_obj}. "
            "Combine them into one, or use an algorithm for fronts, such as the default CRO."
        )


class Search(Algorithm, ABC):
    """A pymoo algorithm that proposes solutions and accepts them, evaluated.

    A subclass fills in `_prepare`, `_propose`, `_accept` and `_end_generation`, as one of pymoo's
    `Problem` fills in `_evaluate`. It then spends a budget exactly and returns its best ever.

    Attributes:
        progress: Once it is set up: the `evaluations` used, and the `fraction` of the run done.
        finds_fronts: Whether it takes several objectives. Its best is then all that none beats.
    """

    finds_fronts = False
    progress: Progress
    # pymoo fills these in at `setup`, before any method of a subclass is called.
    problem: Problem
    random_state: Generator
    termination: Termination
    output: Output  # type: ignore[assignment]
    display: Display

    def __init__(self, options: dict[str, Any], known: Iterable[str] = ()) -> None:
        """`options` are those of pymoo's `Algorithm`; `known` are the subclass's own names."""
        self.check_options(options, known)
        options.setdefault("output", SingleObjectiveOutput())
        super().__init__(**options)
        self._best: Structure | None = None
        self._archive = Archive()  # If there are several objectives.
        self._asked: Population | None = None
        self._arrived: list[Structure] = []  # Evaluated before the run. The first batch has them.
        self._offspring: list[Individual] = []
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
        name = type(self).__name__
        if self._best is not None:
            raise InputError(
                f"This {name} has already run. Make a new one, or give this one a new "
                "`termination` and call run() to go on."
            )
        if not self.finds_fronts:
            require_single_objective(problem, name)
        if problem.n_obj > 1 and type(self.output) is SingleObjectiveOutput:
            self.output = self.display.output = MultiObjectiveOutput()
        self._limits, self._asked = read_limits(self.termination), None
        if self._limits.target > -math.inf:
            require_single_objective(problem, "A run with a target")
        self.progress = self._limits.new_progress(max(1, problem.n_var))
        self._prepare()

    def _follow_limits(self) -> None:
        """A caller may replace or change the termination at any time."""
        if (limits := read_limits(self.termination)) != self._limits:
            self.progress.replan(limits.new_progress(self.progress.n_variables))
            self._limits = limits
            if self._best is not None:
                self.termination.update(self)

    def has_next(self) -> bool:
        """Whether the run goes on, under its termination as that now is."""
        if self.problem is not None:
            self._follow_limits()
        return super().has_next()

    def next(self) -> None:
        """Do one batch. An error gets a note on the best so far, and that as its `best`."""
        try:
            super().next()
        except Exception as error:
            if self._best is not None and not isinstance(error, InputError):
                count = self.progress.evaluations
                if self._best.objectives:
                    keep_best(error, _population(self._archive.front()), None, count)
                else:
                    keep_best(error, self._best.record, self._best.objective, count)
            raise

    def result(self) -> Result:
        """If it has no solution, its `message` says why."""
        if self._best is not None and self._best.objectives:
            self.opt = _population(self._archive.in_place_of(self._front()))
        found = super().result()
        found.success = self._best is not None and self._best.violation == 0  # type: ignore[assignment]
        if self._best is not None and self._best.violation:
            found.message = _NOTHING_FEASIBLE  # type: ignore[assignment]
        return found

    def _infill(self) -> Population:
        self._follow_limits()
        if self.progress.remaining <= 0:
            raise InputError("The evaluation budget is spent. Check has_next() before ask().")
        if self._asked is None:
            config = Individual.default_config()
            self._asked = Population([Individual(config, X=x) for x in self._propose()])
        if len(self._asked) > self.progress.remaining:
            self._asked = Population(list(self._asked)[: int(self.progress.remaining)])
        return self._asked

    def advance(self, infills: Population | None = None, **options: Any) -> Population | Result:
        """Take the solutions that `ask` gave, evaluated, in any order."""
        asked, problem = self._asked, self.problem
        told = [infills] if isinstance(infills, Individual) else [] if infills is None else infills
        if asked is None or len(told) != len(asked) or not isinstance(told[0], Individual):
            raise InputError("tell(infills=...) needs all that ask() returned, with F set in each.")
        if told is not asked:
            is_shuffled = set(map(id, told)) == set(map(id, asked))
            told = asked if is_shuffled else Population(list(told))
        for individual in told:
            if "F" in individual.evaluated and np.ndim(individual.F) == 1:
                continue  # An evaluator has set it.
            if not has_values(individual, problem):
                wanted = "F" + " and the constraints" * problem.has_constraints()
                raise InputError(f"Evaluate the solutions from ask() before tell(): set {wanted}.")
            reshape_values(individual, problem)
        return super().advance(told, **options)

    def _initialize_infill(self) -> Population:
        self.progress.start_clock()
        return self._infill()

    def _initialize_advance(self, infills: Population | None = None, **options: Any) -> None:
        self._advance(infills)

    def _advance(self, infills: Population | None = None, **options: Any) -> bool:
        """Take a batch. Returns whether it ends a generation, which pymoo then reports."""
        assert infills is not None
        constrained = self.problem.has_constraints()
        structures = [read_individual(individual, constrained) for individual in infills]
        self._asked = None
        progress = self.progress
        progress.record(len(structures))
        self._offspring += list(infills)
        structures, self._arrived = [*self._arrived, *structures], []
        # A caller of ask and tell may have used an evaluator of their own.
        self.evaluator.n_eval = max(self.evaluator.n_eval, progress.evaluations)
        best = min(structures, key=lambda structure: structure.rank)
        if best.objectives:
            self._archive.add(structures)
        if self._best is None or best.rank < self._best.rank:
            self._best = best
            if not best.objectives:
                self._set_optimum()
        if self.problem.n_constr > 1:
            structures = self._violations.rescale(structures)
        self._accept(structures)
        if self._best.violation == 0 and self._best.objective <= self._limits.target > -math.inf:
            self.termination.terminate()
        stops = progress.remaining <= 0 or progress.out_of_time
        stops = stops or self.termination.force_termination
        if progress.evaluations < self._generation_ends and not stops:
            return False
        self._generation_ends = (progress.evaluations // GENERATION + 1) * GENERATION
        self.off, self._offspring = Population(self._offspring), []
        self.pop = _population(self._end_generation())
        return True

    def _set_optimum(self) -> None:
        # pymoo would take it from the population, which may have walked uphill since.
        assert self._best is not None
        self.opt = _population(self._front() if self._best.objectives else [self._best])

    def _front(self) -> Sequence[Structure]:
        return self._archive.front()
