"""Baselines, and comparisons that can be published: repeated runs, statistics and tuning."""

from typing import TYPE_CHECKING

from cro_core.support.lazy import exports

if TYPE_CHECKING:
    from comparisons.baselines.annealing import Annealing
    from comparisons.baselines.blind import Exhaustive, RandomSearch
    from comparisons.baselines.genetic import GA
    from comparisons.comparing import compare, load_comparison
    from comparisons.paper.study import PaperStudy, run_study
    from comparisons.results import Comparison
    from comparisons.tuning import Tuning, tune
else:
    __getattr__ = exports(
        __name__,
        {
            "baselines.annealing": ["Annealing"],
            "baselines.blind": ["Exhaustive", "RandomSearch"],
            "baselines.genetic": ["GA"],
            "comparing": ["compare", "load_comparison"],
            "paper.study": ["PaperStudy", "run_study"],
            "results": ["Comparison"],
            "tuning": ["Tuning", "tune"],
        },
    )

__all__ = [
    "GA",
    "Annealing",
    "Comparison",
    "Exhaustive",
    "PaperStudy",
    "RandomSearch",
    "Tuning",
    "compare",
    "load_comparison",
    "run_study",
    "tune",
]
