"""The baselines and the comparison commands, as a plugin."""

from collections.abc import Callable
from typing import Any

import comparisons
from cro_core import hookimpl


def _ga(**options: Any) -> Any:
    """The paper's genetic algorithm, on DEAP: roulette, one-point crossover, bit flips."""
    return comparisons.GA(**options)


def _annealing(**options: Any) -> Any:
    """Simulated annealing with a fitted temperature and the same moves as cro."""
    return comparisons.Annealing(**options)


def _random(**options: Any) -> Any:
    """Random solutions, with the problem's plain repair."""
    return comparisons.RandomSearch(**options)


def _exhaustive(**options: Any) -> Any:
    """Every solution in turn, which proves the best on small problems."""
    return comparisons.Exhaustive(**options)


def _pymoo_ga(pop_size: int = 100, variables: str | None = None) -> Any:
    """pymoo's genetic algorithm with its usual operators."""
    from comparisons.baselines.pymoo_ga import PymooGA

    return PymooGA(pop_size, variables)


@hookimpl
def cro_algorithms() -> dict[str, Callable[..., Any]]:
    return {
        "ga": _ga,
        "annealing": _annealing,
        "random": _random,
        "exhaustive": _exhaustive,
        "pymoo-ga": _pymoo_ga,
    }


@hookimpl
def cro_commands() -> dict[str, Callable[..., Any]]:
    from comparisons.cli import commands

    return {"compare": commands.compare, "tune": commands.tune, "study": commands.study}
