"""The default CRO against the optimisers that researchers use, each called in its own way.

The defaults were chosen on instances and seeds below 20. These are others.
"""

import contextlib
import functools
import itertools
import time
import warnings

import numpy as np
from joblib import Parallel, delayed
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.optimize import differential_evolution, dual_annealing
from scipy.stats import wilcoxon

from comparisons.analysis.indicators import judge
from comparisons.analysis.statistics import effect_size, merge_ties, rank_test
from comparisons.execution.runs import Run
from cro_core import CRO, solve
from cro_core.chemistry.statistics import REACTIONS
from cro_core.support import TextTable
from tests.benchmarks.spaces import SPACES, by_tpe

FIRST = 21
TARGETS = np.logspace(2, -8, 51)
SETTINGS = [(5, 200), (20, 2000), (5, 5000), (10, 10_000), (20, 20_000)]
GROUPS = {"separable": 5, "moderate": 4, "ill-conditioned": 5, "funnelled": 5, "unstructured": 5}
FRONTS = {
    "ZDT": [(f"zdt{k}", {}) for k in (1, 2, 3, 4, 6)],
    "DTLZ, 3 objectives": [(f"dtlz{k}", {}) for k in range(1, 8)],
    "WFG, 2 objectives": [(f"wfg{k}", {"n_var": 24, "n_obj": 2}) for k in range(1, 10)],
    "WFG, 3 objectives": [(f"wfg{k}", {"n_var": 12, "n_obj": 3}) for k in range(1, 10)],
    "Constrained": [
        *((name, {}) for name in ("bnh", "osy", "tnk", "truss2d", "welded_beam")),
        *((f"ctp{k}", {}) for k in range(1, 9)),
        *((f"mw{k}", {}) for k in (1, 2, 3, 5, 6, 7, 9, 10, 11, 12, 13)),
    ],
}


def _quietly(function, arguments):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments)


def _grid(function, *axes):
    """Its result for each combination, as an array with these axes."""
    found = Parallel(-1)(delayed(_quietly)(function, own) for own in itertools.product(*axes))
    return np.fromiter(found, object).reshape(list(map(len, axes)))


def versus(own, other):
    """By the rank test with no correction, which is the stricter reading of "never worse"."""
    own, other = np.split(merge_ties([*own, *other]), [len(own)])
    p, lower = rank_test(own, other), effect_size(own, other)[0] > 0.5
    return "level" if p >= 0.05 else f"{'better' if lower else 'worse'} (p = {p:.1g})"


class _OverError(BaseException):
    """Leaves any library's loop."""


def _bipop(function, low, high, rng):
    import cma

    margin = 0.1 * (high - low)
    options = {"bounds": [low, high], "seed": int(rng.integers(1, 10**9)), "verbose": -9}
    cma.fmin2(
        function,
        lambda: rng.uniform(low + margin, high - margin),
        2 * margin[0],
        options | {"verb_log": 0},
        restarts=9,
        bipop=True,
    )


def _annealing(function, low, high, rng):
    dual_annealing(function, np.column_stack([low, high]), seed=rng)


def _evolution(function, low, high, rng):
    differential_evolution(function, np.column_stack([low, high]), seed=rng, tol=0, maxiter=10**9)


PEERS = {"BIPOP-CMA-ES": _bipop, "dual_annealing": _annealing, "DE": _evolution}


def _targets_reached(algorithm, suite, setting, number, instance):
    """`algorithm` is a peer, which starts again if it ends early, or one of our names."""
    import ioh

    (n, budget), errors, rng = setting, [], np.random.default_rng([number, instance])
    inner = ioh.get_problem(
        number, instance if suite == "BBOB" else 1, n, getattr(ioh.ProblemClass, suite)
    )
    low, high, optimum = inner.bounds.lb, inner.bounds.ub, inner.optimum.y

    def function(x):
        errors.append((value := inner(x.tolist())) - optimum)
        if errors[-1] <= TARGETS[-1] or len(errors) == budget:
            raise _OverError
        return value

    with contextlib.suppress(_OverError):
        while algorithm in PEERS:
            PEERS[algorithm](function, low, high, rng)
        solve(
            function,
            algorithm,
            bounds=np.column_stack([low, high]),
            evaluations=budget,
            seed=instance,
        )
    return (min(errors) <= TARGETS).mean()


def bbob():
    names, rows, by_group = ["cro", *PEERS], [], []
    for setting in SETTINGS:
        instances = range(FIRST, FIRST + (10 if setting[1] < 1000 else 3))
        shares = _grid(_targets_reached, names, ["BBOB"], [setting], range(1, 25), instances)
        shares = shares[:, 0, 0].astype(float).mean(axis=2)
        rows.append([f"{setting[0]}, {setting[1]:,}", *(f"{s:.3f}" for s in shares.mean(axis=1))])
        if setting[0] == 10:
            parts = np.split(shares, np.cumsum(list(GROUPS.values()))[:-1], axis=1)
            by_group = [
                [f"10, 10,000: {name}", *(f"{s:.2f}" for s in part.mean(axis=1))]
                for name, part in zip(GROUPS, parts, strict=True)
            ]
    return TextTable("BBOB: targets reached", ["Variables, evaluations", *names], rows + by_group)


def cec():
    """A suite that had no part in choosing the defaults."""
    import ioh

    names, numbers, rows = ["cro", *PEERS], list(ioh.problem.CEC2022.problems), []
    for setting in [(10, 1000), (10, 10_000)]:
        shares = _grid(
            _targets_reached, names, ["CEC2022"], [setting], numbers, range(FIRST, FIRST + 3)
        )
        means = shares.astype(float).reshape(len(names), -1).mean(axis=1)
        rows.append([f"{setting[0]}, {setting[1]:,}", *(f"{share:.3f}" for share in means)])
    return TextTable("CEC 2022: targets reached", ["Variables, evaluations", *names], rows)


def _ablated(scores):
    """From a row of paired scores for the whole CRO, and one for each reaction left out."""
    whole, *others = np.array(scores, float).reshape(len(REACTIONS) + 1, -1)
    tested = (f"{own.mean():.3f} (p = {wilcoxon(whole, own).pvalue:.1g})" for own in others)
    return [f"{whole.mean():.3f}", *tested]


def reactions():
    names = ["cro", *(f"cro:without={name}" for name in REACTIONS)]
    shares = _grid(
        _targets_reached, names, ["BBOB"], [(5, 5000)], range(1, 25), range(FIRST, FIRST + 8)
    )
    variants = [functools.partial(CRO, without=name) for name in ((), *REACTIONS)]
    found = _grid(_front, FRONTS["ZDT"], variants, range(FIRST, FIRST + 3))
    volumes = np.stack(list(map(_hypervolumes, found)), axis=1)
    rows = zip(["none", *REACTIONS], _ablated(shares), _ablated(volumes), strict=True)
    header = ["Left out", "BBOB in 5 variables, targets reached", "ZDT, hypervolume"]
    return TextTable("Reactions, by the signed-rank test", header, list(map(list, rows)))


def _best_of_bits(algorithm, number, seed, first, n=100, budget=10_000):
    """The (1+1) EA never evaluates a copy of its parent, which makes it the stronger."""
    import ioh

    inner, rng = (
        ioh.get_problem(number, seed % 5 + first, n, ioh.ProblemClass.PBO),
        np.random.default_rng(seed),
    )
    # ioh misstates some optima, and stopping at one of those would end a run too soon.
    optimum = inner.optimum.y if inner(inner.optimum.x) == inner.optimum.y else None
    inner.reset()
    if algorithm == "cro":
        name = f"pbo:function={number},instance={seed % 5 + first},n_var={n}"
        return solve(name, evaluations=budget, seed=seed, target=optimum and -optimum).f
    best = inner((x := rng.integers(2, size=n)).tolist())
    while inner.state.evaluations < budget and best != optimum:
        if (flips := rng.random(n) < 1 / n).any() and (
            value := inner((x ^ flips).tolist())
        ) >= best:
            x, best = x ^ flips, value
    return -best


def _verdicts_on_bits(first_instance):
    seeds = range(FIRST, FIRST + 15)
    found = _grid(_best_of_bits, ["cro", "ea"], range(1, 26), seeds, [first_instance])[..., 0]
    verdicts = []
    for ours, theirs in zip(*found.astype(float), strict=True):
        # Instances scale and shift the values, so each is compared with its own alone.
        ranks = np.zeros((2, len(ours)))
        for k in range(5):
            pair = merge_ties([*ours[k::5], *theirs[k::5]])
            ranks[:, k::5] = np.sign(pair[:, None] - pair).sum(axis=1).reshape(2, -1)
        verdicts.append(versus(*ranks).split()[0])
    return [
        ", ".join(str(k) for k, own in enumerate(verdicts, 1) if own == word) or "none"
        for word in ("better", "level", "worse")
    ]


def pbo():
    """The instances from 51 shuffle the bits, so that adjacent ones are unrelated."""
    rows = [["In order", *_verdicts_on_bits(1)], ["Shuffled", *_verdicts_on_bits(51)]]
    return TextTable(
        "PBO, against a (1+1) EA", ["Bits", "cro is better on", "Level", "Worse"], rows, 4
    )


def _best_in_space(algorithm, name, instance):
    function, space = SPACES[name](instance)
    if algorithm == "tpe":
        return by_tpe(function, space, 200, instance)
    return solve(function, space=space, evaluations=200, seed=instance).f


def spaces():
    ours, theirs = _grid(_best_in_space, ["cro", "tpe"], SPACES, range(FIRST, FIRST + 12)).astype(
        float
    )
    rows = [
        [
            name,
            f"{(own < other).sum()}",
            f"{(own > other).sum()}",
            f"{wilcoxon(own, other).pvalue:.1g}",
        ]
        for name, own, other in zip(SPACES, ours, theirs, strict=True)
    ]
    rows.append(["All", f"{(ours < theirs).sum()}", f"{(ours > theirs).sum()}", ""])
    return TextTable("Mixed spaces, against TPE", ["Function", "cro wins", "TPE wins", "p"], rows)


def _front(problem, algorithm, seed):
    result = minimize(
        get_problem(problem[0], **problem[1]), algorithm(), ("n_eval", 10_000), seed=seed
    )
    return Run("", "", seed, front=[] if result.F is None else result.F.tolist())


def _hypervolumes(runs):
    return np.reshape([own.hypervolume for own in judge(runs.ravel())], runs.shape)


def fronts():
    rows = []
    for family, problems in FRONTS.items():
        behind = []
        found = _grid(_front, problems, [CRO, NSGA2], range(FIRST, FIRST + 5))
        for (name, _), runs in zip(problems, found, strict=True):
            ours, theirs = np.median(_hypervolumes(runs), axis=1)
            behind += [f"{name} ({1 - ours / theirs:.1%})"] if ours < theirs else []
        rows.append(
            [family, f"{len(problems) - len(behind)} of {len(problems)}", ", ".join(behind)]
        )
    header = ["Problems", "NSGA-II's hypervolume or more", "Behind on"]
    return TextTable("Several objectives", header, rows, 3)


def _excess(name, seed):
    problem = get_problem(name)
    best = problem.pareto_front().min()
    found = solve(problem, seed=seed, target=best + 1e-4 * abs(best))
    return (found.f - best) / abs(best) if found.feasible else np.inf, found.evaluations


def constrained():
    names = [f"g{k}" for k in range(1, 14)]
    found = np.array(_grid(_excess, names, range(FIRST, FIRST + 10)).tolist())
    rows = [
        [name, f"{(excess <= 0.01).sum()}", f"{np.median(excess):.1%}", f"{np.median(count):,.0f}"]
        for name, (excess, count) in zip(names, found.transpose(0, 2, 1), strict=True)
    ]
    header = ["Problem", "Runs within 1%, of 10", "Median excess", "Median evaluations"]
    return TextTable("Constraints: 20,000 evaluations, or until within 0.01%", header, rows)


class _Trivial(Problem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = (x * x).sum(axis=1)


def _by_pycma(n, budget):
    """By ask and tell, its quickest way."""
    import cma

    while budget > 0:
        options = {"bounds": [-5, 5], "verbose": -9, "maxfevals": budget, "seed": budget}
        strategy = cma.CMAEvolutionStrategy(np.full(n, 3.0), 2, options)
        while not strategy.stop():
            rows = strategy.ask()
            strategy.tell(rows, [x @ x for x in rows])
        budget -= strategy.countevals


def overhead():
    runs = [
        lambda n, budget: minimize(
            _Trivial(n_var=n, xl=-5, xu=5), CRO(), ("n_eval", budget), seed=1
        ),
        lambda n, budget: solve(lambda x: x @ x, bounds=[(-5, 5)] * n, evaluations=budget),
        _by_pycma,
    ]
    rows = []
    for n, budget in [(5, 200), (2, 2000), (5, 5000), (10, 10_000), (30, 10_000)]:
        times = np.zeros((3, len(runs)))
        for place in np.ndindex(times.shape):  # In turns, so that a drift in speed falls on all.
            started = time.perf_counter()
            runs[place[1]](n, budget)
            times[place] = time.perf_counter() - started
        rows.append(
            [f"{n}, {budget:,}", *(f"{1e6 * own / budget:.0f}" for own in times.min(axis=0))]
        )
    header = ["Variables, evaluations", "minimize", "solve, with a history", "pycma"]
    return TextTable("Microseconds for an evaluation of a trivial function", header, rows)


PARTS = [bbob, cec, constrained, pbo, spaces, fronts, reactions, overhead]
