"""Baselines, and comparisons that can be published: repeated runs, statistics and tuning."""

from typing import TYPE_CHECKING

from cro_core.support.lazy import exports

if TYPE_CHECKING:
    from comparisons.baselines.annealing import Annealing
    from comparisons.baselines.blind import Exhaustive, RandomSearch
    from comparisons.baselines.genetic import GA
    from comparisons.paper.study import PaperStudy, run_study
    from comparisons.workflows.comparing import compare, load_comparison
    from comparisons.workflows.results import Comparison
    from comparisons.workflows.tuning import Tuning, tune
else:
    __getattr__ = exports(
        __name__,
        {
            "baselines.annealing": ["Annealing"],
            "baselines.blind": ["Exhaustive", "RandomSearch"],
            "baselines.genetic": ["GA"],
            "workflows.comparing": ["compare", "load_comparison"],
            "paper.study": ["PaperStudy", "run_study"],
            "workflows.results": ["Comparison"],
            "workflows.tuning": ["Tuning", "tune"],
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
