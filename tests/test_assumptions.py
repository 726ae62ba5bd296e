"""What we rely on in other libraries that they do not promise. A failure names what has changed."""

import inspect
from multiprocessing.pool import ThreadPool

import numba
import numpy as np
import pytest
from deap import tools
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination


@pytest.mark.parametrize(
    "hook",
    [
        "_setup",
        "_initialize_infill",
        "_initialize_advance",
        "_infill",
        "_advance",
        "_set_optimum",
        "_finalize",
    ],
)
def test_pymoos_algorithm_calls_the_hook(hook):
    assert f"self.{hook}(" in inspect.getsource(Algorithm)


def test_pymoo_reports_no_generation_when_advance_returns_false():
    class Quiet(Algorithm):
        def _advance(self, infills=None, **options):
            return False

    algorithm = Quiet(callback=pytest.fail).setup(Problem(n_var=1), termination=("n_eval", 9))
    algorithm.is_initialized = True
    assert algorithm.advance() is None


def test_pymoos_terminations_keep_their_limits_in_these_attributes():
    names = {"n_eval": "n_max_evals", "n_gen": "n_max_gen", "time": "max_time", "fmin": "fmin"}
    assert [getattr(get_termination(kind, 7), name) for kind, name in names.items()] == [7] * 4
    assert DefaultSingleObjectiveTermination().criteria
    assert TerminationCollection(get_termination("n_eval", 7)).terminations


def test_pymoos_individuals_keep_a_tolerance_and_forget_their_violation():
    individual = Individual(G=np.ones(1))
    assert (individual.config["cv_eq"]["eps"], individual.CV[0]) == (1e-4, 1)
    individual.G, individual.CV = np.full(1, 2.0), None
    assert individual.CV[0] == 2


def test_pymoo_says_in_these_words_that_it_lacks_a_problem():
    with pytest.raises(Exception, match=r"^Problem not found\.$"):
        get_problem("no such thing")


def test_pymoo_leaves_a_problems_unknown_options_in_data():
    assert Problem(n_var=1, misspelt=3).data == {"misspelt": 3}


def test_a_runner_shows_its_pool_and_the_pool_its_size():
    with ThreadPool(3) as pool:
        assert StarmapParallelization(pool.starmap).starmap.__self__._processes == 3
    assert StarmapParallelization.__module__.startswith("pymoo.parallelization")


@pytest.mark.parametrize(
    "name", ["selRoulette", "cxOrdered", "cxOnePoint", "mutFlipBit", "mutShuffleIndexes"]
)
def test_deaps_operator_draws_from_its_modules_random(name):
    operator = getattr(tools, name)
    assert "random" in operator.__code__.co_names
    assert (operator.__globals__["random"].__name__, operator.__closure__) == ("random", None)


@pytest.mark.parametrize("option", ["_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"])
def test_numba_takes_the_option(option):
    inner = numba.njit(**{option: option != "_nrt"})(lambda x: x + 1)
    assert numba.njit(lambda x: inner(x))(1) == 2


def test_numba_reads_its_cache_folder_as_it_decorates(tmp_path, monkeypatch):
    def plain(x):
        return x

    with monkeypatch.context() as patch:
        patch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
        compiled = numba.njit(cache=True)(plain)
    compiled(1)
    assert list(tmp_path.rglob("*.nbi"))


def test_numba_has_the_types_and_the_helper_that_our_intrinsic_names():
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

    assert all(map(callable, (BaseContext.make_array, Context, Signature)))
