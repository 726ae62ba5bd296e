"""Chemical Reaction Optimization as a pymoo algorithm."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from cro_core.algorithm.search import Search
from cro_core.chemistry.adaptive import AdaptiveReactor, AdaptiveSettings
from cro_core.chemistry.moves import Point
from cro_core.chemistry.published import PublishedReactor, PublishedSettings
from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.reactor import Reactor
from cro_core.chemistry.statistics import Statistics
from cro_core.operators.adapters import Move, check_operator
from cro_core.operators.assembly import ROLES, assemble
from cro_core.plugins.protocols import HasReference
from cro_core.support.errors import InputError
from cro_core.support.validation import require_flag

_CHOICES = (*ROLES, "start", "variables")
_PUBLISHED_EVALUATIONS = 20_000


class CRO(Search):
    """Chemical Reaction Optimization, for any single-objective pymoo problem.

    `CRO()` fits itself to the problem and the budget. `CRO.paper()` is the enhanced CRO as
    published, and `CRO.original()` follows the decomposition rule of 2010. All return the best
    solution ever evaluated, and spend an evaluation budget exactly.

    Args:
        pop_size: How many molecules there are at first; by default 2 to 12, by the budget.
        batch_size: How many solutions are evaluated at once; by default 8, or 4 in short runs.
        mole_coll: The share of small steps that involve two molecules.
        without: Reactions to leave out: "on-wall", "decomposition", "collision", "synthesis".
        variables: "binary", "integer", "real" or "permutation", if the problem does not say.
        start: Known solutions to begin with.
        problem_moves: Whether to use the operators that the problem brings.
        sampling, mutation, exchange, crossover, decomposition, repair: Replacements for
            single operators: callables as described in `Moves`, or pymoo's operator objects.
        **options: Those of pymoo's `Algorithm`, such as `seed`. Any other is an error.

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

    def __init__(
        self,
        *,
        pop_size: int | None = None,
        batch_size: int | None = None,
        mole_coll: float = AdaptiveSettings.mole_coll,
        without: str | Sequence[str] = (),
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
        self.settings = AdaptiveSettings(pop_size, batch_size, mole_coll, without)
        super().__init__(options, [*vars(self.settings), *_CHOICES, "problem_moves"])
        changes = (mutation, exchange, crossover, decomposition, repair)
        self._chosen = dict(zip(_CHOICES, (sampling, *changes, start, variables), strict=True))
        for role, operator in zip(ROLES[1:], changes, strict=True):
            if operator is not None:
                check_operator(role, operator)
        self._problem_moves = require_flag("problem_moves", problem_moves)
        self._reactor: Reactor | None = None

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
        algorithm.settings = settings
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
        _, operators = assemble(
            problem, self._chosen, problem_moves=self._problem_moves, published=published
        )
        if isinstance(settings, AdaptiveSettings):
            self._reactor = AdaptiveReactor(settings, operators, self.random_state, self.progress)
            return
        if settings.reference is None and isinstance(problem, HasReference):
            settings = dataclasses.replace(settings, reference=problem.cro_reference())
        self._reactor = PublishedReactor(settings, operators, self.random_state, self.progress)

    def _propose(self) -> list[Point]:
        return self._running.propose()

    def _accept(self, structures: list[Structure]) -> None:
        for own in structures:
            self._running.operators.teach(own.x, own.objective, own.violation)
        self._running.accept(structures)

    def _end_generation(self) -> Sequence[Structure]:
        self._running.take_snapshot()
        return [molecule.structure for molecule in self._running.molecules]
