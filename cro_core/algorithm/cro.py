"""Chemical Reaction Optimization as a pymoo algorithm."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike
from pymoo.core.individual import Individual

from cro_core.algorithm.probing import Probe, mean_of
from cro_core.algorithm.runners import count_workers
from cro_core.algorithm.search import Search, has_values, read_individual, reshape_values
from cro_core.algorithm.violations import each_excess
from cro_core.chemistry.adaptive import AdaptiveReactor, AdaptiveSettings, DefaultReactor
from cro_core.chemistry.dominance import unbeaten
from cro_core.chemistry.fronts import FrontReactor
from cro_core.chemistry.moves import Operators, Point, duplicate
from cro_core.chemistry.noise import Sample
from cro_core.chemistry.noisy import NoisyRun
from cro_core.chemistry.published import PublishedReactor, PublishedSettings
from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.reactor import Reactor
from cro_core.chemistry.specialists import SpecialistReactor
from cro_core.chemistry.statistics import ON_WALL, Statistics
from cro_core.chemistry.ways.kit import Kit, Parts
from cro_core.operators.adapters import Move, check_operator
from cro_core.operators.assembly import ROLES, assemble, listed
from cro_core.operators.coding import Coding
from cro_core.plugins.protocols import HasMoves, HasReference, HasRepair
from cro_core.problems.functions import FunctionProblem
from cro_core.support.errors import InputError
from cro_core.support.validation import require_flag

_CHOICES = (*ROLES, "start", "variables")
_COMBINING = ("exchange", "crossover", "decomposition")
_PUBLISHED_EVALUATIONS = 20_000


class CRO(Search):
    """Chemical Reaction Optimization, for any pymoo problem.

    `CRO()` fits itself to the problem and the budget. `CRO.paper()` is the enhanced CRO as
    published, and `CRO.original()` follows the decomposition rule of 2010. All return the best
    solution ever evaluated, and spend an evaluation budget exactly. With several objectives,
    `CRO()` returns a front.

    Args:
        pop_size: How many molecules there are at first; by default 2 to 16, by the budget and the
            variables. With several objectives it is the front's size, by default 100.
        batch_size: How many solutions are evaluated at once. By default that follows the steps
            under way, and is a multiple of the workers.
        mole_coll: The share of plain steps that involve two molecules.
        without: Reactions to leave out: "on-wall", "decomposition", "collision", "synthesis".
        variables: "binary", "integer", "real" or "permutation", if the problem does not say.
        noisy: Whether values vary by chance. The run then needs a limit on evaluations or time.
            Its result is a mean of fresh evaluations, with its standard error in `error`.
        eliminate_duplicates: False lets it evaluate a solution twice while new ones remain.
        start: Known solutions to begin with. pymoo individuals that have values keep them.
        problem_moves: Whether to use the operators that the problem brings.
        sampling, mutation, exchange, crossover, decomposition, repair: Replacements for
            single operators: callables as described in `Moves`, or pymoo's operator objects.
        **options: Those of pymoo's `Algorithm`, such as `seed`. Any other is an error.

    Attributes:
        proven: Whether it ended early, having tried every solution of a plain function.
        error: The standard error of the result's value; None unless it is noisy.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> result = minimize(get_problem("sphere"), CRO(), ("n_eval", 5000), seed=1)
        >>> bool(result.F[0] < 1e-3)
        True

    References:
        Lam and Li, "Chemical-reaction-inspired metaheuristic for optimization", 2010.
        Szeto, Wang and Wong, "The Chemical Reaction Optimization Approach to Solving the
        Environmentally Sustainable Network Design Problem".
    """

    finds_fronts, proven = True, False
    error: float | None = None

    def __init__(
        self,
        *,
        pop_size: int | None = None,
        batch_size: int | None = None,
        mole_coll: float = AdaptiveSettings.mole_coll,
        without: str | Sequence[str] = (),
        noisy: bool | None = None,
        eliminate_duplicates: bool | None = None,
        variables: str | None = None,
        start: ArrayLike | Point | Sequence[Point] | None = None,
        problem_moves: bool = True,
        sampling: Move | ArrayLike | Sequence[Point] | None = None,
        mutation: Move | None = None,
        exchange: Move | None = None,
        crossover: Move | None = None,
        decomposition: Move | None = None,
        repair: Move | None = None,
        **options: Any,
    ) -> None:
        self.settings: AdaptiveSettings | PublishedSettings
        self.settings = AdaptiveSettings(
            pop_size, batch_size, mole_coll, without, noisy, eliminate_duplicates
        )
        super().__init__(options, [*vars(self.settings), *_CHOICES, "problem_moves"])
        changes = (mutation, exchange, crossover, decomposition, repair)
        self._chosen = dict(zip(_CHOICES, (sampling, *changes, start, variables), strict=True))
        for role, operator in zip(ROLES[1:], changes, strict=True):
            if operator is not None:
                check_operator(role, operator)
        self._problem_moves = require_flag("problem_moves", problem_moves)
        self._reactor: Reactor | None = None
        self._noisy_run: NoisyRun | None = None
        self._probe: Probe | None = None

    @classmethod
    def paper(cls, **options: Any) -> "CRO":
        """The enhanced CRO of Szeto, Wang and Wong, with their settings and operators.

        Options: `initial_ke` (4), `beta` (2), `pop_size` (100), `initial_buffer` (0),
        `mole_coll` (0.6), `ke_loss_rate` (0.6) and `reference`, the objective value of which
        the three energies are multiples; also the operators, as for `CRO()`. Without a
        termination it stops after 20,000 evaluations.
        """
        names = [field.name for field in dataclasses.fields(PublishedSettings)]
        settings = PublishedSettings(
            **{name: options.pop(name) for name in names if name in options}
        )
        shared = {
            name: options.pop(name) for name in (*_CHOICES, "problem_moves") if name in options
        }
        cls.check_options(options, [*names, *_CHOICES, "problem_moves"])
        shared.setdefault("problem_moves", False)
        options.setdefault("termination", ("n_eval", _PUBLISHED_EVALUATIONS))
        algorithm = cls(**shared, **options)
        algorithm.settings, algorithm.finds_fronts = settings, False
        return algorithm

    @classmethod
    def original(cls, *, alpha: int = 50, **options: Any) -> "CRO":
        """`CRO.paper()` with the rule of Lam and Li (2010) for trying a decomposition.

        It is tried once a molecule has had more than `alpha` collisions without improving on
        its own best.
        """
        return cls.paper(alpha=alpha, **options)

    @property
    def statistics(self) -> Statistics:
        """Counts for each reaction, and the population and its energy over time."""
        return self._running.statistics

    @property
    def _running(self) -> Reactor:
        if self._reactor is None:
            raise InputError("This CRO has not run. minimize runs a copy: use result.algorithm.")
        return self._reactor

    def own_options(self) -> dict[str, object]:
        """The settings, and the operators that were passed in."""
        return vars(self.settings) | self._chosen | {"problem_moves": self._problem_moves}

    def _prepare(self) -> None:
        settings, problem = self.settings, self.problem
        published = isinstance(settings, PublishedSettings)
        space, operators = assemble(
            problem, self._chosen, problem_moves=self._problem_moves, published=published
        )
        if isinstance(settings, PublishedSettings):
            if settings.reference is None and isinstance(problem, HasReference):
                settings = dataclasses.replace(settings, reference=problem.cro_reference())
            self._reactor = PublishedReactor(settings, operators, self.random_state, self.progress)
            return
        coding, operators = Coding(space), self._without_evaluated(operators)
        if settings.eliminate_duplicates is False:
            operators = dataclasses.replace(operators, key=None)
        reactor: DefaultReactor
        if problem.n_obj > 1:
            reactor = self._prepare_front(settings, operators, coding)
        elif settings.noisy:
            reactor = self._prepare_noisy(settings, operators, coding)
        else:
            reactor = self._prepare_exact(settings, operators, coding)
        for known in self._arrived:
            reactor.memory.claim(known.x)
        self.proven = isinstance(problem, FunctionProblem) and reactor.memory.is_exhausted
        reactor.workers = count_workers(self.problem, self.evaluator, settings.batch_size)
        self._reactor = reactor

    @property
    def _has_own_steps(self) -> bool:
        """They may keep a rule, which moving the real variables by other means would break."""
        is_brought = self._problem_moves and isinstance(self.problem, HasMoves)
        return is_brought or self._chosen["mutation"] is not None

    def _without_evaluated(self, operators: Operators) -> Operators:
        """Set aside the first solutions that have values."""
        given = [self._chosen[role] for role in ("start", "sampling")]
        rows = [
            row for own in given if own is not None and not callable(own) for row in listed(own)
        ]
        start, self._arrived = list(operators.start[len(rows) :]), []
        for row, x in zip(rows, operators.start, strict=False):
            if isinstance(row, Individual) and has_values(row, self.problem):
                known = Individual(row.config, X=x, F=row.F, G=row.G, H=row.H, **row.data)
                reshape_values(known, self.problem)
                self._arrived.append(read_individual(known, self.problem.has_constraints()))
            else:
                start.append(x)
        return dataclasses.replace(operators, start=start)

    def _parts(self, coding: Coding) -> Parts | None:
        """The variables that it may move by means of its own; none if it was given operators."""
        are_given = any(self._chosen[role] is not None for role in _COMBINING)
        return None if self._has_own_steps or are_given else coding.parts()

    def _prepare_exact(
        self, settings: AdaptiveSettings, operators: Operators, coding: Coding
    ) -> AdaptiveReactor:
        has_repair = self._chosen["repair"] is not None or isinstance(self.problem, HasRepair)
        if operators.key:
            self._probe = Probe(coding, self.progress, not self._has_own_steps and not has_repair)
        common = settings, operators, self.random_state, self.progress
        if ON_WALL in settings.left_out or not (parts := self._parts(coding)):
            return AdaptiveReactor(*common)
        return SpecialistReactor(*common, Kit(parts, self.problem.has_constraints(), self.progress))

    def _prepare_front(
        self, settings: AdaptiveSettings, operators: Operators, coding: Coding
    ) -> FrontReactor:
        if settings.noisy:
            raise InputError("noisy=True is for one objective. Average the values yourself.")
        parts, operators = self._parts(coding), dataclasses.replace(operators, learn=None)
        numbers = parts.ordered if parts and not parts.are_bits else None
        common = settings, operators, self.random_state, self.progress
        return FrontReactor(*common, numbers, self.problem.has_constraints())

    def _front(self) -> Sequence[Structure]:
        return unbeaten([molecule.structure for molecule in self._running.molecules])

    def _prepare_noisy(
        self, settings: AdaptiveSettings, operators: Operators, coding: Coding
    ) -> AdaptiveReactor:
        if self.progress.open_ended:
            raise InputError(
                "A noisy run plans its last evaluations, and noise fools tests of convergence. "
                'Give it only a budget, such as ("n_eval", 5000), or a time.'
            )
        reals = None if self._has_own_steps else coding.real_part()
        operators = dataclasses.replace(operators, key=coding.key)
        self._noisy_run = NoisyRun(settings, operators, self.random_state, self.progress, reals)
        return self._noisy_run.reactor

    def _propose(self) -> list[Point]:
        batch = (self._noisy_run or self._running).propose()
        if self._probe and (own := self._probe.propose(self._best)) is not None:
            # It takes a place in the batch, whose last reaction lapses as if the budget had ended.
            return [duplicate(own), *batch[:-1]]
        return batch

    def _accept(self, structures: list[Structure]) -> None:
        reactor = self._running
        if self._probe:
            told, structures = len(structures), self._probe.take(structures)
            reactor.statistics.reactions[ON_WALL].evaluations += told - len(structures)
            if not (structures or reactor.molecules):
                return
        if self.problem.has_constraints() and isinstance(reactor, SpecialistReactor):
            for own in structures:
                own.excesses = each_excess(own.record)
        for own in structures if reactor.operators.learn else ():
            reactor.operators.teach(own.x, own.objective, own.violation)
        (self._noisy_run or reactor).accept(structures)
        if self._noisy_run:
            self._report(self._noisy_run.leader)
        elif isinstance(self.problem, FunctionProblem) and isinstance(reactor, DefaultReactor):
            self.proven = reactor.memory.is_exhausted
            if self.proven:
                self.termination.terminate()

    def _report(self, sample: Sample) -> None:
        """Make the mean of a solution's values the result."""
        self._best, self.error = mean_of(sample, self.problem), sample.error
        self._set_optimum()

    def _end_generation(self) -> Sequence[Structure]:
        self._running.take_snapshot()
        return [molecule.structure for molecule in self._running.molecules]


def add_start(algorithm: CRO, solutions: Sequence[object]) -> None:
    """Give it further solutions to begin with."""
    given = algorithm._chosen["start"]
    algorithm._chosen["start"] = [*([] if given is None else listed(given)), *solutions]  # type: ignore[assignment]
