"""CRO against one of pymoo's algorithms, on a problem of your own."""

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem

from comparisons import compare
from cro_core import CRO


class Ripples(Problem):
    def __init__(self):
        super().__init__(n_var=8, xl=-4, xu=4)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = (np.abs(x - 1) + np.sin(4 * x) ** 2).sum(axis=1)


algorithms = {"CRO": CRO(), "DE": DE(pop_size=30)}
found = compare({"ripples": Ripples()}, algorithms, seeds=6, evaluations=1500, out="ripples")
print(found.tests[["rival", "verdict", "effect", "holm_p"]])
found.plot_convergence().savefig("convergence.png")
