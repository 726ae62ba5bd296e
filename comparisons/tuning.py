"""The paper's normalised tuning: one parameter at a time, keeping the best mean over seeds."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from comparisons.comparing import enter, gather, open_runner, plan, read_seeds
from comparisons.results import Comparison
from comparisons.runs import Run
from cro_core import InputError
from cro_core.errors import suggest
from cro_core.running import DEFAULT_EVALUATIONS
from cro_core.specs import format_spec, parse_spec
from cro_core.storage import PathLike, to_json, write_atomically, write_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grid = Mapping[str, Sequence[float]]

# The first value of each parameter is where tuning starts.
_PUBLISHED: Grid = {
    "initial_ke": (1.0, 0.001, 0.01, 0.1, 0.5, 2.0, 4.0, 8.0),
    "beta": (0.5, 0.001, 0.01, 0.1, 1.0, 2.0, 4.0),
    "pop_size": (200, 5, 10, 25, 50, 100, 400),
    "initial_buffer": (0.0, 0.5, 1.0, 2.0, 4.0),
    "mole_coll": (0.5, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9),
    "ke_loss_rate": (0.5, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9),
}
_GRIDS: Mapping[str, Grid] = {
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
        trials: The mean best value for each value tried of each parameter.
        check: The tuned settings against the first ones, on seeds that tuning never saw.
    """

    algorithm: str
    settings: dict[str, float]
    trials: pd.DataFrame = field(repr=False)
    check: Comparison = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        trials, check = self.trials.to_dict("records"), self.check.to_dict()
        return {
            "algorithm": self.algorithm,
            "settings": self.settings,
            "trials": trials,
            "check": check,
        }

    def plot(self) -> "Figure":
        """The paper's Figure 5: a panel for each parameter, in the order of tuning."""
        from matplotlib.ticker import NullLocator

        from cro_core.plotting import COLOURS, new_figure

        columns = min(3, len(self.settings))
        rows = math.ceil(len(self.settings) / columns)
        figure, panels = new_figure(rows, columns, width=3.8 * columns, height=3 * rows)
        for axes, (name, chosen) in zip(panels, self.settings.items(), strict=False):
            own = self.trials[self.trials["parameter"] == name].sort_values("value")
            means = own["mean"].where(np.isfinite(own["mean"]))
            axes.errorbar(own["value"], means, own["error"].fillna(0), marker="o", capsize=3)
            axes.axvline(chosen, color=COLOURS[1], linestyle="--")
            axes.set(xlabel=name, ylabel="mean best value", title=f"{name} = {chosen:g}")
            if 0 < 20 * own["value"].min() < own["value"].max():
                axes.set_xscale("log")
                axes.xaxis.set_minor_locator(NullLocator())
        for axes in panels[len(self.settings) :]:
            axes.set_visible(False)
        return figure

    def _save(self, folder: Path) -> None:
        from cro_core.plotting import to_png

        write_atomically(folder / "tuning.json", to_json({"format": 1} | self.to_dict(), indent=2))
        write_frame(folder / "tuning.csv", self.trials)
        write_atomically(folder / "tuning.png", to_png(self.plot()))
        self.check.save(folder)


def _trial(name: str, value: float, runs: Sequence[Run]) -> dict[str, Any]:
    """Means are over the feasible runs, and fewer other runs count first."""
    values = [run.best for run in runs if run.best < math.inf]
    spread = pd.Series(values, dtype=float).sem() if np.isfinite(values).all() else math.nan
    mean, unusable = float(np.mean(values)) if values else math.inf, len(runs) - len(values)
    return {"parameter": name, "value": value, "mean": mean, "error": spread, "unusable": unusable}


def _grid_for(algorithm: str, grid: Grid | None) -> Grid:
    name, fixed = parse_spec(algorithm)
    if grid is None and name not in _GRIDS:
        raise InputError(
            f"There is no ready grid for '{name}' (the default cro needs no tuning). "
            f"{suggest(name, _GRIDS)} From Python, pass grid= to tune any algorithm."
        )
    chosen = {k: v for k, v in _GRIDS[name].items() if k not in fixed} if grid is None else grid
    if not chosen or not all(len(values) for values in chosen.values()):
        raise InputError("Nothing is left to tune. Give each free parameter at least one value.")
    return chosen


def tune(
    problem: Any,
    algorithm: str = "cro-paper",
    *,
    grid: Grid | None = None,
    seeds: int | Iterable[int] = 10,
    evaluations: int = DEFAULT_EVALUATIONS,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Tuning:
    """Tune an algorithm on one problem, and check the choice on as many fresh seeds.

    Args:
        algorithm: "cro-paper", "cro-2010" or "ga". Options written after the name stay fixed.
        grid: The values to try for each parameter, in order; the first value is the start.
            With it, any algorithm that has a name can be tuned.

    The other arguments are those of `compare`.
    """
    grid, chosen = _grid_for(algorithm, grid), read_seeds(seeds)
    settings = {name: values[0] for name, values in grid.items()}
    first, trials = format_spec(algorithm, settings), []
    problems = enter(problem, "problem")
    if len(problems) != 1:
        raise InputError("Tuning takes one problem. Tune on each in turn.")

    def reporter(stage: int) -> Callable[[float], None] | None:
        return (lambda share: progress((stage + share) / (len(grid) + 1))) if progress else None

    with open_runner(out, workers, scheduler) as runner:
        for stage, (name, values) in enumerate(grid.items()):
            specs = {format_spec(algorithm, settings | {name: value}): value for value in values}
            runs = runner.run(
                plan(problems, enter(list(specs), "algorithm"), chosen, evaluations),
                reporter(stage),
            )
            if all(run.error for run in runs):
                raise InputError(f"Every run failed. Mend this first: {runs[0].error}")
            rows = [
                _trial(name, v, [r for r in runs if r.algorithm == spec])
                for spec, v in specs.items()
            ]
            settings[name] = min(rows, key=lambda row: (row["unusable"], row["mean"]))["value"]
            trials += rows
        tuned = format_spec(algorithm, settings)
        fresh = range(max(chosen) + 1, max(chosen) + 1 + len(chosen))
        tasks = plan(
            problems, enter(list(dict.fromkeys([tuned, first])), "algorithm"), fresh, evaluations
        )
        check = gather(tasks, runner.run(tasks, reporter(len(grid))))
        tuning = Tuning(tuned, settings, pd.DataFrame(trials), check)
        if out is not None:
            tuning._save(Path(out))
    return tuning
