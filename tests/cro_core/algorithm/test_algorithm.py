"""What pymoo's users expect of any algorithm."""

import pickle
import random
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.termination import NoTermination
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems.static import StaticProblem

from cro_core import CRO, InputError, get_algorithm, get_problem, solve
from tests.support import Recorded, bits, bowl

NAMES = ["cro", "cro-paper", "cro-2010", "ga", "annealing", "random"]
each_search = pytest.mark.parametrize("name", NAMES)


@each_search
@pytest.mark.parametrize("budget", [1, 7, 101, 350])
def test_spends_the_budget_exactly_and_returns_the_best_ever(name, budget):
    problem = Recorded(bowl)
    result = minimize(problem, get_algorithm(name), ("n_eval", budget), seed=1)
    assert len(problem.values) == result.algorithm.evaluator.n_eval == budget
    assert result.F[0] == min(problem.values) == bowl(result.X[None])[0]


@pytest.mark.parametrize("name", [*NAMES, "pymoo-ga"])
def test_only_the_seed_decides_and_global_generators_are_untouched(name):
    before = random.getstate(), pickle.dumps(np.random.get_state())
    problems = [bits(), bits(), bits()]
    for problem, seed in zip(problems, [1, 1, 2], strict=True):
        solve(problem, name, evaluations=333, seed=seed)
    assert len(problems[0].values) == 333
    assert np.array_equal(problems[0].seen, problems[1].seen)
    assert not np.array_equal(problems[0].seen, problems[2].seen)
    assert (random.getstate(), pickle.dumps(np.random.get_state())) == before


@pytest.mark.parametrize("name", [*NAMES, "exhaustive"])
def test_a_run_pickled_between_ask_and_tell_goes_on_alike(name):
    make = (lambda: bits(9)) if name == "exhaustive" else (lambda: Recorded(bowl))
    whole = minimize(make(), get_algorithm(name), ("n_eval", 512), seed=3).problem
    algorithm = get_algorithm(name).setup(make(), termination=("n_eval", 512), seed=3)
    while algorithm.evaluator.n_eval < 250:
        algorithm.next()
    algorithm.ask()
    assert np.array_equal(pickle.loads(pickle.dumps(algorithm)).run().problem.seen, whole.seen)


@pytest.mark.parametrize("termination", [("n_eval", 300), NoTermination()])
def test_ask_and_tell_with_values_from_outside(termination):
    problem, told = Recorded(None), []
    algorithm = CRO().setup(problem, termination=termination, seed=1)
    while algorithm.has_next() and len(told) < 1000:
        asked = algorithm.ask()
        told.extend(values := bowl(asked.get("X")))
        Evaluator().eval(StaticProblem(problem, F=values[:, None]), asked)
        algorithm.tell(infills=asked)
    assert algorithm.result().F[0] == min(told)
    assert len(told) == 300 or isinstance(termination, NoTermination)


def test_tell_refuses_what_was_not_evaluated():
    algorithm = CRO().setup(Recorded(bowl), termination=("n_eval", 50))
    with pytest.raises(InputError, match="Evaluate"):
        algorithm.tell(infills=algorithm.ask())


def test_callback_history_and_verbose(capsys):
    counts = []
    result = minimize(
        Recorded(bowl),
        CRO(),
        ("n_gen", 4),
        seed=1,
        verbose=True,
        save_history=True,
        callback=lambda algorithm: counts.append(algorithm.evaluator.n_eval),
    )
    assert len(counts) == len(result.history) == 4
    assert 300 <= counts[-1] < 320
    assert "f_min" in capsys.readouterr().out


@pytest.mark.parametrize(("termination", "reached"), [(None, 1e-5), (("fmin", 0.01), 0.01)])
def test_runs_with_no_known_budget(termination, reached):
    assert minimize(Recorded(bowl), CRO(), termination, seed=1).F[0] <= reached


def test_a_time_limit_ends_the_run():
    result = minimize(Recorded(bowl), CRO(), ("time", 0.2), seed=1)
    assert result.algorithm.termination.has_terminated()
    assert result.F[0] == min(result.problem.values)


def test_a_finished_run_can_be_given_more():
    from pymoo.termination import get_termination

    algorithm = minimize(Recorded(bowl), CRO(), ("n_eval", 200), seed=1).algorithm
    algorithm.termination = get_termination("n_eval", 450)
    assert len(algorithm.run().problem.values) == 450


class Elementwise(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = (x**2).sum()


def test_parallel_runners_get_batches_and_change_nothing():
    sizes = []

    def run(**runner):
        problem = Elementwise(
            n_var=4, xl=-1, xu=1, callback=lambda x, _: sizes.append(len(x)), **runner
        )
        return minimize(problem, CRO(batch_size=16), ("n_eval", 800), seed=1).X

    with ThreadPool(2) as pool:
        assert np.array_equal(run(elementwise_runner=StarmapParallelization(pool.starmap)), run())
    assert np.median(sizes) >= 16


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: CRO(popsize=3), "Did you mean 'pop_size'"),
        (lambda: CRO.paper(betta=3), "Did you mean 'beta'"),
        (lambda: CRO(pop_size=0), "pop_size must be"),
        (lambda: CRO.paper(mole_coll=1.5), "at most 1"),
        (lambda: CRO(without="fusion"), "no reaction"),
        (lambda: CRO(mutation=3), "mutation must be a function"),
        (lambda: CRO().statistics, "result.algorithm"),
        (lambda: minimize(get_problem("zdt1"), CRO.paper()), "one objective"),
        (lambda: minimize(Recorded(bowl), CRO(start=[9] * 5)), "bounds"),
        (lambda: minimize(Recorded(bowl), CRO(mutation=lambda x, rng: None)), "returned None"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


@settings(max_examples=25)
@given(
    st.sampled_from(NAMES[:3]),
    st.sampled_from(["g1", "g11", "tsp:cities=8", "sphere"]),
    st.integers(0, 99),
)
def test_a_run_accounts_for_all_its_energy(name, problem, seed):
    found = solve(problem, name, evaluations=600, seed=seed)
    table = found.statistics.timeline()
    total = table["potential"] + table["kinetic"] + table["buffer"] - table["supplied"]
    scale = table[["potential", "kinetic", "buffer", "supplied"]].abs().to_numpy().max()
    assert np.ptp(total) <= 1e-9 * scale
    assert (table[["kinetic", "buffer"]] >= 0).all(axis=None)
    assert found.statistics.reaction_table()["evaluations"].sum() == 600 - table["evaluations"][0]
