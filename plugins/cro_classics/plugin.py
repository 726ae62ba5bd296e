"""The classic problems, as a plugin. Built-in instances are drawn from `seed`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from cro_core import hookimpl

if TYPE_CHECKING:
    from pymoo.core.problem import Problem


def _knapsack(items: int = 100, seed: int = 0) -> "Problem":
    """0/1 knapsack with correlated values; f is minus the value packed (items=, seed=)."""
    from cro_classics.knapsack import random_knapsack

    return random_knapsack(items, seed)


def _qap(file: str | None = None, size: int = 20, seed: int = 0) -> "Problem":
    """Quadratic assignment, from a QAPLIB file= or on a built-in grid (size=, seed=)."""
    from cro_classics.qap import random_qap, read_qaplib

    return random_qap(size, seed) if file is None else read_qaplib(file)


def _tsp(file: str | None = None, cities: int = 50, seed: int = 0) -> "Problem":
    """Travelling salesman, from a TSPLIB file= or among random cities (cities=, seed=)."""
    from cro_classics.tsp import random_tsp
    from cro_classics.tsplib import read_tsplib

    return random_tsp(cities, seed) if file is None else read_tsplib(file)


def _function(name: str) -> Callable[..., "Problem"]:
    def build(n_var: int = 30, shift: int | None = None) -> "Problem":
        from cro_classics.functions import make_function

        return make_function(name, n_var, shift)

    build.__doc__ = f"The {name.title()} function (n_var=; shift=SEED moves its optimum)."
    return build


@hookimpl
def cro_problems() -> dict[str, Callable[..., "Problem"]]:
    functions = {name: _function(name) for name in ("ackley", "rastrigin", "rosenbrock", "sphere")}
    return {"knapsack": _knapsack, "qap": _qap, "tsp": _tsp, **functions}
