"""Plain functions: noisy ones against CMA-ES, and slow ones on two workers."""

import math
import time
import warnings

import numpy as np
from scipy.optimize import rosen

from cro_core import solve
from cro_core.support import TextTable

NOISES = {
    "+ N(0, 1)": lambda value, rng: value + rng.normal(),
    "x exp(N(0, 0.3))": lambda value, rng: value * math.exp(0.3 * rng.normal()),
}


def _sphere(x):
    return float(((x - 1) ** 2).sum())


def _cma(function, n, budget, seed, handles_noise):
    """The mean of its distribution, which under noise is far better than its best value."""
    import cma

    start = np.random.default_rng(seed).uniform(-4, 4, n)
    options = {"bounds": [-5, 5], "maxfevals": budget, "seed": seed, "verbose": -9, "verb_log": 0}
    handler = cma.NoiseHandler(n) if handles_noise else None
    return cma.fmin2(function, start, 2, options, noise_handler=handler)[1].result.xfavorite


def noise(seeds=range(101, 112), peers=(False, True)):
    warnings.simplefilter("ignore")
    rows = []
    for true in (_sphere, rosen):
        for name, spoil in NOISES.items():
            for n, budget in ((2, 500), (5, 2000), (10, 5000)):
                answers = []
                for seed in seeds:
                    rng = np.random.default_rng(seed)

                    def noisy(x, true=true, spoil=spoil, rng=rng):
                        return spoil(true(x), rng)

                    own = solve(
                        noisy, bounds=[(-5, 5)] * n, noisy=True, evaluations=budget, seed=seed
                    )
                    others = (_cma(noisy, n, budget, seed, handles) for handles in peers)
                    answers.append([true(x) for x in (own.x, *others)])
                label = f"{'Sphere' if true is _sphere else 'Rosenbrock'} {name}"
                rows.append(
                    [
                        label,
                        str(n),
                        f"{budget:,}",
                        *(f"{m:.2g}" for m in np.median(answers, axis=0)),
                    ]
                )
    header = ["Function", "Variables", "Evaluations", "cro", "CMA-ES", "With its noise handler"]
    return TextTable("The median true value of the answer", header, rows)


def sleeping():
    def slow(x):
        time.sleep(0.1)
        return float((x**2).sum())

    rows = []
    for budget in (100, 300):
        times = []
        for workers in (1, 2):
            started = time.perf_counter()
            solve(slow, bounds=[(-5, 5)] * 5, evaluations=budget, workers=workers)
            times.append(time.perf_counter() - started)
        rows.append([str(budget), *(f"{own:.1f}" for own in times), f"{times[0] / times[1]:.2f}x"])
    header = ["Evaluations", "One worker, s", "Two, s", "Ratio"]
    return TextTable("A function that sleeps for 0.1 s, with the workers' start", header, rows)
