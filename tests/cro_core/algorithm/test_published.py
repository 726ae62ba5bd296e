"""`CRO.paper()` against a plain transcription of the paper's main loop."""

import numpy as np
import pytest
from pymoo.optimize import minimize

from cro_core import CRO
from tests.support import bits


def cost(x):
    return 50.0 + (x * np.arange(1, x.shape[-1] + 1)).sum(axis=-1)


def transcription(seed, budget, size, ke, beta, alpha=None, n=12):
    """Yields what is evaluated. A molecule is [x, PE, KE, idle, lowest PE]."""
    rng, seen = np.random.default_rng(seed), []

    def index(count):
        return int(rng.random() * count)

    def flip(x):
        return x ^ (np.arange(n) == index(n))

    def made(x):
        seen.append(x)
        return [x, cost(x), 0.0, 0, cost(x)]

    def count_hit(m):
        m[3:] = (0, m[1]) if m[1] < m[4] else (m[3] + 1, m[4])

    def without(*gone):
        return [m for m in pool if not any(m is g for g in gone)]

    pool, buffer = [made(rng.random(n) > 0.5) for _ in range(size)], 0.0
    reference = max(m[1] for m in pool)
    for m in pool:
        m[2] = ke * reference
    while len(seen) < budget:
        if rng.random() > 0.6 or len(pool) == 1:
            m = pool[index(len(pool))]
            if alpha is None or m[3] > alpha:
                head = np.arange(n) < 1 + index(n - 1)
                a = made(np.where(head, m[0], rng.random(n) > 0.5))
                b = made(np.where(head, rng.random(n) > 0.5, m[0]))
                temp = m[1] + m[2] - a[1] - b[1]
                if temp >= 0:
                    k = rng.random()
                    a[2], b[2] = temp * k, temp * (1 - k)
                elif temp + buffer >= 0:
                    a[2] = (temp + buffer) * rng.random() * rng.random()
                    b[2] = (temp + buffer - a[2]) * rng.random() * rng.random()
                    buffer += temp - a[2] - b[2]
                else:
                    count_hit(m)
                    a = None
                if a:
                    pool = [*without(m), a, b]
                if a or alpha is not None:
                    continue
            new = made(flip(m[0]))
            if (temp := m[1] + m[2] - new[1]) >= 0:
                q = 0.6 + 0.4 * rng.random()
                m[:3], buffer = (new[0], new[1], temp * q), buffer + temp * (1 - q)
            count_hit(m)
            continue
        i = index(len(pool))
        m, o = pool[i], pool[(i + 1 + index(len(pool) - 1)) % len(pool)]
        total = m[1] + m[2] + o[1] + o[2]
        if max(m[2], o[2]) <= beta * reference:
            new = made(np.where(np.arange(n) < 1 + index(n - 1), m[0], o[0]))
            if total >= new[1]:
                new[2], pool = total - new[1], [*without(m, o), new]
        else:
            a, b = made(flip(m[0])), made(flip(o[0]))
            if (temp := total - a[1] - b[1]) >= 0:
                k = rng.random()
                m[:3], o[:3] = (a[0], a[1], temp * k), (b[0], b[1], temp * (1 - k))
        count_hit(m)
        count_hit(o)
    return np.array(seen[:budget])


@pytest.mark.parametrize(("ke", "beta"), [(4.0, 2.0), (0.021, 0.013)])
@pytest.mark.parametrize("alpha", [None, 3])
def test_evaluates_the_same_solutions_in_the_same_order(ke, beta, alpha):
    problem, options = bits(12, cost), {"pop_size": 10, "initial_ke": ke, "beta": beta}
    algorithm = CRO.paper(**options) if alpha is None else CRO.original(alpha=alpha, **options)
    result = minimize(problem, algorithm, ("n_eval", 1500), seed=4)
    assert np.array_equal(problem.seen, transcription(4, 1500, 10, ke, beta, alpha))
    assert all(counts.accepted for counts in result.algorithm.statistics.reactions.values())


def test_defaults_are_the_published_ones():
    settings = CRO.paper().settings
    assert list(vars(settings).values())[:6] == [4.0, 2.0, 100, 0.0, 0.6, 0.6]
    assert CRO.paper().termination == ("n_eval", 20_000)


def test_energies_are_multiples_of_the_problems_reference():
    problem = bits()
    problem.cro_reference = lambda: 7.0
    result = minimize(problem, CRO.paper(pop_size=5, initial_buffer=2), ("n_eval", 5), seed=1)
    first = result.algorithm.statistics.snapshots[0]
    assert (first.kinetic, first.buffer) == (5 * 4 * 7, 14)
