"""Environmentally sustainable road network design, and the traffic equilibrium under it."""

from typing import TYPE_CHECKING

from cro_core.support.lazy import exports
from esndp_problem.built_in import init_example

if TYPE_CHECKING:
    from esndp_problem.assignment import Assignment, assign
    from esndp_problem.costs import Traffic
    from esndp_problem.designing import design, evaluate
    from esndp_problem.problem import RoadDesign
    from esndp_problem.results import Design, Evaluation, load_result
    from esndp_problem.scenario import Scenario, load_scenario
    from esndp_problem.trade_offs import TradeOffs, budget_curve, pareto
else:
    __getattr__ = exports(
        __name__,
        {
            "assignment": ["Assignment", "assign"],
            "costs": ["Traffic"],
            "designing": ["design", "evaluate"],
            "problem": ["RoadDesign"],
            "results": ["Design", "Evaluation", "load_result"],
            "scenario": ["Scenario", "load_scenario"],
            "trade_offs": ["TradeOffs", "budget_curve", "pareto"],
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
