"""Environmentally sustainable road network design, and the traffic equilibrium under it."""

from typing import TYPE_CHECKING

from cro_core.support.lazy import exports
from esndp_problem.files.built_in import init_example

if TYPE_CHECKING:
    from esndp_problem.appraisal.costs import Traffic
    from esndp_problem.model.scenario import Scenario, load_scenario
    from esndp_problem.search.problem import RoadDesign
    from esndp_problem.workflows.assignment import Assignment, assign
    from esndp_problem.workflows.designing import design, evaluate
    from esndp_problem.workflows.results import Design, Evaluation, load_result
    from esndp_problem.workflows.trade_offs import TradeOffs, budget_curve, pareto
else:
    __getattr__ = exports(
        __name__,
        {
            "workflows.assignment": ["Assignment", "assign"],
            "appraisal.costs": ["Traffic"],
            "workflows.designing": ["design", "evaluate"],
            "search.problem": ["RoadDesign"],
            "workflows.results": ["Design", "Evaluation", "load_result"],
            "model.scenario": ["Scenario", "load_scenario"],
            "workflows.trade_offs": ["TradeOffs", "budget_curve", "pareto"],
        },
    )

__all__ = [
    "Assignment",
    "Design",
    "Evaluation",
    "RoadDesign",
    "Scenario",
    "TradeOffs",
    "Traffic",
    "assign",
    "budget_curve",
    "design",
    "evaluate",
    "init_example",
    "load_result",
    "load_scenario",
    "pareto",
]
