"""The baselines and the comparison commands, as a plugin."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import comparisons
from cro_core import hookimpl

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm


def _ga(**options: Any) -> "comparisons.GA":
    """The paper's genetic algorithm, on DEAP: roulette, one-point crossover, bit flips."""
    return comparisons.GA(**options)


def _annealing(**options: Any) -> "comparisons.Annealing":
    """Simulated annealing with a fitted temperature and the same moves as cro."""
    return comparisons.Annealing(**options)


def _random(**options: Any) -> "comparisons.RandomSearch":
    """Random solutions, with the problem's plain repair."""
    return comparisons.RandomSearch(**options)


def _exhaustive(**options: Any) -> "comparisons.Exhaustive":
    """Every solution in turn, which proves the best on small problems."""
    return comparisons.Exhaustive(**options)


def _pymoo_ga(pop_size: int = 100, variables: str | None = None) -> "Algorithm":
    """pymoo's genetic algorithm with its usual operators."""
    from comparisons.baselines.pymoo_ga import PymooGA

    return PymooGA(pop_size, variables)


@hookimpl
def cro_algorithms() -> dict[str, Callable[..., "Algorithm"]]:
    return {
        "ga": _ga,
        "annealing": _annealing,
        "random": _random,
        "exhaustive": _exhaustive,
        "pymoo-ga": _pymoo_ga,
    }


@hookimpl
def cro_commands() -> dict[str, Callable[..., object]]:
    from comparisons.cli import commands

    return {"compare": commands.compare, "tune": commands.tune, "study": commands.study}
