from .baselines.annealing import Annealing as Annealing
from .baselines.blind import Exhaustive as Exhaustive, RandomSearch as RandomSearch
from .baselines.genetic import GA as GA
from .paper.study import PaperStudy as PaperStudy, run_study as run_study
from .workflows.comparing import compare as compare, load_comparison as load_comparison
from .workflows.results import Comparison as Comparison
from .workflows.tuning import Tuning as Tuning, tune as tune
