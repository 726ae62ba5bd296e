"""The baselines and the comparison commands, as a plugin."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import comparisons
from cro_core import hookimpl

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm
    from pymoo.core.problem import Problem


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


def _nsga2(pop_size: int = 100, variables: str | None = None) -> "Algorithm":
    """pymoo's NSGA-II, for several objectives."""
    from comparisons.baselines.pymoo_ga import PymooNSGA2

    return PymooNSGA2(pop_size, variables)


def _sms_emoa(pop_size: int = 100, variables: str | None = None) -> "Algorithm":
    """pymoo's SMS-EMOA, for several objectives."""
    from comparisons.baselines.pymoo_ga import PymooSMS

    return PymooSMS(pop_size, variables)


def _cma_es(**options: Any) -> "Algorithm":
    """pycma's CMA-ES, with BIPOP restarts."""
    from comparisons.baselines.borrowed import RestartedCMA

    return RestartedCMA(**options)


def _de(**options: Any) -> "Algorithm":
    """SciPy's differential evolution (popsize=)."""
    from comparisons.baselines.borrowed import DifferentialEvolution

    return DifferentialEvolution(**options)


def _dual_annealing(**options: Any) -> "Algorithm":
    """SciPy's dual annealing, with its local search."""
    from comparisons.baselines.borrowed import DualAnnealing

    return DualAnnealing(**options)


def _bbob(function: int = 1, n_var: int = 10, instance: int = 1) -> "Problem":
    """One of BBOB's 24 real functions; all in `cro compare` (function=, n_var=, instance=)."""
    from comparisons.baselines.suites import SuiteFunction

    return SuiteFunction("bbob", function, n_var, instance)


def _pbo(function: int = 1, n_var: int = 100, instance: int = 1) -> "Problem":
    """One of PBO's 25 functions of bits, negated; all in `cro compare` (options as for bbob)."""
    from comparisons.baselines.suites import SuiteFunction

    return SuiteFunction("pbo", function, n_var, instance)


@hookimpl
def cro_problems() -> dict[str, Callable[..., "Problem"]]:
    return {"bbob": _bbob, "pbo": _pbo}


@hookimpl
def cro_algorithms() -> dict[str, Callable[..., "Algorithm"]]:
    return {
        "ga": _ga,
        "annealing": _annealing,
        "random": _random,
        "exhaustive": _exhaustive,
        "pymoo-ga": _pymoo_ga,
        "nsga2": _nsga2,
        "sms-emoa": _sms_emoa,
        "cma-es": _cma_es,
        "de": _de,
        "dual-annealing": _dual_annealing,
    }


@hookimpl
def cro_commands() -> dict[str, Callable[..., object]]:
    from comparisons.cli import commands

    return {"compare": commands.compare, "tune": commands.tune, "study": commands.study}
