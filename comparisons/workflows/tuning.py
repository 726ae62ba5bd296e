"""The paper's normalised tuning: one parameter at a time, keeping the best mean over seeds."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from comparisons.execution.entrants import Problems, enter_algorithms, enter_problems
from comparisons.execution.runner import open_runner, plan, read_seeds
from comparisons.execution.runs import Run
from comparisons.workflows.comparing import comparison_of
from comparisons.workflows.results import Comparison
from cro_core import CROWarning, InputError
from cro_core.algorithm import DEFAULT_EVALUATIONS
from cro_core.plugins import parse_spec
from cro_core.support import (
    PathLike,
    require_integer,
    suggest,
    to_json,
    write_atomically,
    write_csv,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Setting: TypeAlias = bool | float | str | None  # What can be written after an algorithm's name.
Candidates: TypeAlias = Mapping[str, Sequence[Setting]]

_FORMAT = 1

# The first value of each parameter is where tuning starts.
_PUBLISHED: Mapping[str, Sequence[float]] = {
    "initial_ke": (1.0, 0.001, 0.01, 0.1, 0.5, 2.0, 4.0, 8.0),
    "beta": (0.5, 0.001, 0.01, 0.1, 1.0, 2.0, 4.0),
    "pop_size": (200, 5, 10, 25, 50, 100, 400),
    "initial_buffer": (0.0, 0.5, 1.0, 2.0, 4.0),
    "mole_coll": (0.5, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9),
    "ke_loss_rate": (0.5, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9),
}
_GRIDS: Mapping[str, Mapping[str, Sequence[float]]] = {
    "cro-paper": _PUBLISHED,
    "cro-2010": _PUBLISHED,
    "ga": {
        "mutation_rate": (0.01, 0.001, 0.003, 0.03, 0.1, 0.3),
        "pop_size": (100, 10, 20, 50, 200, 400),
    },
}


@dataclass(frozen=True)
class Tuning:
    """The outcome of `tune`.

    Attributes:
        algorithm: The tuned algorithm, written so that any command or function takes it.
        settings: The value chosen for each parameter.
        trials: The mean best value for each value tried of each parameter.
        check: The tuned settings against the first ones, on seeds that tuning never saw.
    """

    algorithm: str
    settings: dict[str, Setting]
    trials: pd.DataFrame = field(repr=False)
    check: Comparison = field(repr=False)

    @property
    def verdict(self) -> str:
        """The check's "better", "level", "worse" or "untested"; or "unchanged" if none was due."""
        if len(self.check.algorithms) == 1:
            return "unchanged"
        return str(next(iter(self.check.tests["verdict"]), "untested"))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        trials, check = self.trials.to_dict("records"), self.check.to_dict()
        return {
            "algorithm": self.algorithm,
            "settings": self.settings,
            "verdict": self.verdict,
            "trials": trials,
            "check": check,
        }

    def plot(self) -> "Figure":
        """The paper's Figure 5: a panel for each parameter, in the order of tuning."""
        from comparisons.report.plots import plot_trials

        return plot_trials(self.trials, self.settings)


def _save(tuning: Tuning, folder: Path) -> None:
    from cro_core.support import to_png

    write_atomically(
        folder / "tuning.json", to_json({"format": _FORMAT} | tuning.to_dict(), indent=2)
    )
    write_csv(folder / "tuning.csv", tuning.trials)
    write_atomically(folder / "tuning.png", to_png(tuning.plot()))
    tuning.check.save(folder)


def _with_options(spec: str, options: Mapping[str, Setting]) -> str:
    """Add options to a name, replacing any that it has."""
    name, written = parse_spec(spec)
    parts = [f"{key}={value}" for key, value in {**written, **options}.items()]
    return f"{name}:{','.join(parts)}" if parts else name


def _trial(name: str, value: Setting, runs: Sequence[Run]) -> dict[str, Any]:
    """Means are over the feasible runs, and fewer other runs count first."""
    values = [run.best for run in runs if run.cost < math.inf]
    spread = pd.Series(values, dtype=float).sem() if np.isfinite(values).all() else math.nan
    mean, unusable = float(np.mean(values)) if values else math.inf, len(runs) - len(values)
    return {"parameter": name, "value": value, "mean": mean, "error": spread, "unusable": unusable}


def _ready_grid(name: str, fixed: Iterable[str], evaluations: int) -> Candidates:
    if name not in _GRIDS:
        raise InputError(
            f"There is no ready grid for '{name}' (the default cro needs no tuning). "
            f"{suggest(name, _GRIDS)} From Python, pass grid= to tune any algorithm."
        )
    grid = {key: values for key, values in _GRIDS[name].items() if key not in fixed}
    if "pop_size" in grid:  # A population that uses up the budget is a random search.
        first, *others = grid["pop_size"]
        grid["pop_size"] = [first, *(size for size in others if size < evaluations)]
        if first >= evaluations:
            message = (
                f"Tuning starts from a population of {first}, which uses up {evaluations} "
                "evaluations before the other parameters matter. Allow more evaluations."
            )
            warnings.warn(message, CROWarning, stacklevel=4)
    return grid


def _grid_for(algorithm: str, grid: Candidates | None, evaluations: int) -> Candidates:
    if not isinstance(algorithm, str):
        raise InputError('Name the algorithm to tune, as in "ga". Register your own to name it.')
    name, fixed = parse_spec(algorithm)
    chosen = _ready_grid(name, fixed, evaluations) if grid is None else grid
    if not chosen:
        raise InputError("Nothing is left to tune. Leave at least one parameter free.")
    for key, values in chosen.items():
        if key in fixed:
            raise InputError(f"'{key}' is fixed in '{algorithm}' and in the grid too. Drop one.")
        if isinstance(values, str) or not isinstance(values, Sized) or not len(values):
            raise InputError(f"The grid needs a list of values for '{key}'; got {values!r}.")
    return chosen


def tune(
    problem: Problems,
    algorithm: str = "cro-paper",
    *,
    grid: Candidates | None = None,
    seeds: int | Iterable[int] = 10,
    evaluations: int = DEFAULT_EVALUATIONS,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
    **of_problem: Any,
) -> Tuning:
    """Tune an algorithm on one problem, and check the choice on as many fresh seeds.

    Args:
        algorithm: "cro-paper", "cro-2010" or "ga". Options written after the name stay fixed.
        grid: The values to try for each parameter, in order; the first value is the start.
            With it, any algorithm that has a name can be tuned.

    The other arguments are those of `compare`.
    """
    evaluations = require_integer("evaluations", evaluations, at_least=1)
    grid, chosen = _grid_for(algorithm, grid, evaluations), read_seeds(seeds)
    settings = {name: values[0] for name, values in grid.items()}
    first, trials = _with_options(algorithm, settings), []
    problems = enter_problems(problem, **of_problem)
    if any(own.n_obj > 1 for own in problems):
        raise InputError("Tuning needs one objective. Compare settings with `compare` instead.")
    if len(problems) != 1:
        raise InputError("Tuning takes one problem. Tune on each in turn.")
    if out is not None and Path(out, "runs.csv").exists() and not Path(out, "tuning.json").exists():
        raise InputError(f"{out} holds a comparison, whose tables would be lost. Use a new folder.")

    def reporter(stage: int) -> Callable[[float], None] | None:
        return (lambda share: progress((stage + share) / (len(grid) + 1))) if progress else None

    with open_runner(out, workers, scheduler) as runner:
        for stage, (name, values) in enumerate(grid.items()):
            specs = {_with_options(algorithm, settings | {name: value}): value for value in values}
            runs = runner.run(
                plan(problems, enter_algorithms(list(specs)), chosen, evaluations),
                reporter(stage),
            )
            if all(run.error for run in runs):
                raise InputError(f"Every run failed. Mend this first: {runs[0].error}")
            rows = [
                _trial(name, v, [r for r in runs if r.algorithm == spec])
                for spec, v in specs.items()
            ]
            sign = min(run.sign for run in runs)
            settings[name] = min(rows, key=lambda row: (row["unusable"], sign * row["mean"]))[
                "value"
            ]
            trials += rows
        tuned = _with_options(algorithm, settings)
        fresh = range(max(chosen) + 1, max(chosen) + 1 + len(chosen))
        tasks = plan(
            problems, enter_algorithms(list(dict.fromkeys([tuned, first]))), fresh, evaluations
        )
        check = comparison_of(tasks, runner.run(tasks, reporter(len(grid))))
        tuning = Tuning(tuned, settings, pd.DataFrame(trials), check)
        if out is not None:
            _save(tuning, Path(out))
    return tuning
