"""Estimates from one equilibrium, against solving again."""

import numpy as np
import pytest

from esndp_problem import load_scenario
from esndp_problem.appraisal.designs import DesignSolver
from esndp_problem.appraisal.sensitivity import estimate
from tests.towns import PERIODS, TURNS, full_town, grid_town, random_trips, two_classes

LINKS = ("2-6", "5-6", "6-10", "7-11", "10-11", "3-7")


def with_feature(name):
    town = full_town() if name.startswith("all") else grid_town(is_even=name == "tied")
    network, count = town["network"], len(town["network"]["links"]["id"])
    town.setdefault("classes", [{"name": "car", "trips": random_trips(0, 8000)}])
    if name in ("classes", "tied"):
        town["classes"] = two_classes()
    if name.endswith("paper"):
        town["costs"] = {"noise": {"barrier": 0, "distance_ft": 30}}
    network |= {"turns": TURNS} if name == "turns" else {}
    network |= {"delay_function": name} if name in ("conical", "akcelik") else {}
    network["links"] |= {"preload": [200] * count} if name == "background" else {}
    network |= {"distance_weight": 0.4} if name == "felt" else {}
    town["classes"][0] |= {"elasticity": -0.7} if name in ("elastic", "felt") else {}
    return town | ({"periods": PERIODS} if name == "periods" else {})


def small_projects(town):
    """Each so small that its effect is its derivative."""
    amounts = {"add-capacity": 0.05, "toll": 1e-5, "lower-noise": 1e-3}
    rows = [
        {
            "project": f"{action} {link}",
            "price": 1,
            "action": action,
            "links": link,
            "amount": amount,
        }
        for action, amount in amounts.items()
        for link in LINKS
    ]
    town["network"]["links"].pop("toll", None)
    return town | {"projects": {"kind": "table", "file": rows, "budget": 2}}


FEATURES = ["plain", "paper", "classes", "tied", "turns", "conical", "akcelik", "background"]


@pytest.mark.parametrize("name", [*FEATURES, "periods", "elastic", "felt", "all", "all, paper"])
def test_estimates_match_finite_differences(name):
    extra = {"crashes": lambda traffic: 0.02 * traffic.flow**1.2 * traffic.miles + traffic.hours}
    scenario = load_scenario(small_projects(with_feature(name)), extra_costs=extra)
    solver, designs = DesignSolver(scenario), np.eye(len(scenario.projects), dtype=int)
    kinds = np.repeat(np.arange(3), len(LINKS))
    before, after = (
        solver.totals(solver.baseline),
        [solver.totals(solver.solve_exactly(d)) for d in designs],
    )
    for measure, wanted in zip(solver.model.measures, np.eye(len(before)), strict=True):
        found = estimate(solver, solver.baseline, wanted).gain
        true = np.array([before[measure] - own[measure] for own in after])
        # A toll breaks a tie between classes, whose flows then jump.
        for kind in (0, 2) if name in ("tied", "all, paper") else range(3):
            size = np.abs(true[kinds == kind]).max() * 0.01 + 1e-9 * before[measure]
            assert found[kinds == kind] == pytest.approx(true[kinds == kind], abs=size), (
                measure,
                kind,
            )
