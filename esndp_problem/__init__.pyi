from .files.built_in import init_example as init_example
from .files.scenario_file import load_scenario as load_scenario
from .model.scenario import Scenario as Scenario, Traffic as Traffic
from .search.problem import RoadDesign as RoadDesign
from .workflows.assignment import Assignment as Assignment, assign as assign
from .workflows.designing import design as design, evaluate as evaluate
from .workflows.results import (
    Design as Design,
    Evaluation as Evaluation,
    load_result as load_result,
)
from .workflows.starting import init_scenario as init_scenario
from .workflows.trade_offs import (
    TradeOffs as TradeOffs,
    budget_curve as budget_curve,
    pareto as pareto,
)
