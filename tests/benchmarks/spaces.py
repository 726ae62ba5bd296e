"""Functions on mixed and log-scaled spaces. An instance moves the optimum and shuffles choices."""

import math
import zlib

import numpy as np

from cro_core import Choice, Integer, Real

LETTERS = "abcdefg"


def _share(variable, value):
    low, high = variable.bounds
    if variable.log:
        return math.log(value / low) / math.log(high / low)
    return (value - low) / (high - low)


def _ripple(x):
    """The same for the same point, and unrelated for any other, like a fixed seed's training."""
    return np.random.default_rng(zlib.crc32(repr(sorted(x.items())).encode())).normal()


def training(instance, roughness=0.0, digits=None):
    """Like a model's loss: the best rate depends on method and batch, and too high a one fails."""
    rng = np.random.default_rng(instance)
    space = {
        "rate": Real(1e-6, 1, log=True),
        "decay": Real(1e-8, 0.1, log=True),
        "dropout": Real(0, 0.8),
        "batch": Integer(4, 1024, log=True),
        "layers": Integer(1, 12),
        "method": Choice(list("abcd")),
        "activation": Choice(list("abc")),
    }
    best, by_method, by_activation = rng.uniform(0.2, 0.8, 5), rng.random((4, 2)), rng.random(3)

    def loss(x):
        off = np.array([_share(space[name], x[name]) for name in list(space)[:5]]) - best
        shift, cost = by_method[LETTERS.index(x["method"])]
        off[0] += 0.4 * (shift - 0.5) - 0.3 * off[3]
        value = off**2 @ [8, 1, 1, 0.5, 1] + 0.2 * cost + 3 * (off[0] > 0.25)
        value = math.tanh(value + 0.1 * by_activation[LETTERS.index(x["activation"])])
        value += roughness * _ripple(x) if roughness else 0.0
        return value if digits is None else round(value, digits)

    return loss, space


def branches(instance):
    """Each of five methods has its own best place, so the best one shows only once it is tuned."""
    rng = np.random.default_rng(instance)
    space = {f"x{k}": Real(1e-3, 1e3, log=True) for k in range(3)}
    space |= {"count": Integer(1, 30), "method": Choice(list("abcde"))}
    places, floors = rng.uniform(0.1, 0.9, (5, 4)), rng.permutation(5) / 20

    def cost(x):
        shares = [_share(space[name], x[name]) for name in list(space)[:4]]
        own = LETTERS.index(x["method"])
        return floors[own] + ((shares - places[own]) ** 2).sum()

    return cost, space


def disguised(function, kinds, instance):
    """A BBOB function, whose variables are real (r), log (l), integer (i) or a choice (c)."""
    import ioh

    inner, rng = ioh.get_problem(function, instance, len(kinds)), np.random.default_rng(instance)
    made = {
        "r": lambda: Real(-20, 70),
        "l": lambda: Real(1e-5, 10, log=True),
        "i": lambda: Integer(0, int(rng.choice([7, 20, 100]))),
        "c": lambda: Choice(list(LETTERS[: rng.choice([3, 5, 7])])),
    }
    space = {f"x{k}": made[kind]() for k, kind in enumerate(kinds)}
    levels = rng.uniform(0.1, 0.9, (len(kinds), len(LETTERS)))

    def value(x):
        shares = [
            own[LETTERS.index(x[name])] if kind == "c" else _share(space[name], x[name])
            for name, kind, own in zip(space, kinds, levels, strict=True)
        ]
        return inner([10 * share - 5 for share in shares]) - inner.optimum.y

    return value, space


def _disguise(function, kinds):
    return lambda instance: disguised(function, kinds, instance)


SPACES = {
    "training": training,
    "training, rough": lambda instance: training(instance, roughness=0.01),
    "training, 2 digits": lambda instance: training(instance, digits=2),
    "branches": branches,
    **{
        f"{name}, {kinds}": _disguise(function, kinds)
        for name, function, kinds in [
            ("sphere", 1, "rliicc"),
            ("Rastrigin", 3, "rliic"),
            ("steps", 7, "llli"),
            ("Rosenbrock", 8, "rrlic"),
            ("ellipsoid", 10, "rllii"),
            ("powers", 14, "rrlliiiccc"),
            ("rotated Rastrigin", 15, "llll"),
            ("Schaffer", 17, "rlicc"),
            ("peaks", 21, "rlic"),
            ("sector", 6, "iiiccc"),
        ]
    },
}


def by_tpe(function, space, evaluations, seed):
    import optuna

    def suggest(trial, name, variable):
        if isinstance(variable, Choice):
            return trial.suggest_categorical(name, list(variable.options))
        ask = trial.suggest_int if isinstance(variable, Integer) else trial.suggest_float
        return ask(name, *variable.bounds, log=variable.log)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(
        lambda trial: function({name: suggest(trial, name, own) for name, own in space.items()}),
        evaluations,
    )
    return study.best_value
