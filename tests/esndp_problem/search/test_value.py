"""Value for money and caps, against enumeration."""

import itertools

import numpy as np
import pytest

from cro_core import CROWarning, InputError
from esndp_problem import RoadDesign, design, evaluate, load_scenario, pareto
from esndp_problem.appraisal.designs import DesignSolver
from tests.towns import full_town

ANNUITY = (1 - 1.07**-20) / 0.07
BUDGET = 30e6


def town_with_measures(seed, **keys):
    rng = np.random.default_rng(seed)
    widened = ("2-6", "5-6", "6-10", "7-11", "10-11", "3-7")
    rows = [
        {"project": f"widen {a}", "action": "add-capacity", "links": a, "amount": 900}
        for a in widened
    ]
    rows += [
        {"project": "fast", "action": "speed-limit", "links": "9-10;10-11;11-12", "amount": 110},
        {
            "project": "toll",
            "action": "toll",
            "links": "6-10;7-11",
            "amount": 0.6,
            "periods": "peak",
        },
        {"project": "zone", "action": "close", "links": "10-11", "classes": "truck"},
        {"project": "surface", "action": "lower-noise", "links": "5-6;6-7;7-8", "amount": 4},
    ]
    rows = [
        row | {"price": round(rng.uniform(1e6, 9e6) * (1 if "widen" in row["project"] else 0.3))}
        for row in rows
    ]
    offer = {"kind": "table", "file": rows, "budget": BUDGET}
    return (
        full_town(seed)
        | {"projects": offer, "appraisal": {"years": 20, "discount_rate": 0.07}}
        | keys
    )


@pytest.fixture(scope="module", params=[0, 1])
def enumerated(request):
    """The seed, and each affordable design's projects, net present value and rise in CO2."""
    scenario = load_scenario(town_with_measures(request.param))
    solver, projects, rows = DesignSolver(scenario), scenario.projects, []
    before = solver.totals(solver.baseline)
    for levels in map(np.array, itertools.product((0, 1), repeat=len(projects))):
        if projects.price @ levels <= BUDGET:
            solved = solver.solve(levels, 1e-11)
            npv = ANNUITY * (solver.baseline.costs - solved.costs).sum() - projects.price @ levels
            rows.append(
                (
                    projects.labels(levels),
                    npv,
                    solver.totals(solved)["tonnes_CO2"] / before["tonnes_CO2"] - 1,
                )
            )
    return request.param, rows, before["tonnes_CO2"]


def test_cro_finds_the_greatest_net_present_value(enumerated):
    seed, rows, _ = enumerated
    names, npv, _ = max(rows, key=lambda row: row[1])
    found = design(town_with_measures(seed), algorithm="cro", evaluations=400)
    assert (found.projects, found.npv) == (names, pytest.approx(npv, rel=1e-4))
    assert found.bcr == pytest.approx(1 + npv / found.spent, rel=1e-4)
    values = {tuple(row[0]): row[1] for row in rows}
    for own in found.chosen:
        without = values[tuple(name for name in names if name != own["id"])]
        assert own["npv"] == pytest.approx(npv - without, abs=1e-4 * npv)
        assert own["bcr"] > 1


@pytest.mark.parametrize("quantile", [0.02, 0.2])
@pytest.mark.parametrize("is_relative", [True, False])
def test_cro_finds_the_best_under_a_cap(enumerated, quantile, is_relative):
    seed, rows, tonnes = enumerated
    rise = round(np.quantile([row[2] for row in rows], quantile), 5)
    names = max((row for row in rows if row[2] <= rise), key=lambda row: row[1])[0]
    assert names != max(rows, key=lambda row: row[1])[0]
    caps = {"tonnes_CO2": f"{rise:+.3%}"} if is_relative else {"co2": tonnes * (1 + rise)}
    found = design(town_with_measures(seed, caps=caps), algorithm="cro", evaluations=600)
    assert found.projects == names


def test_a_cap_that_no_plan_keeps_is_explained():
    town = town_with_measures(0, caps={"highly_annoyed": "-60%"})
    with pytest.raises(
        InputError, match=r"nearest builds .*surface.*highly_annoyed is [\d,.]+, over its cap"
    ):
        design(town, evaluations=100)
    with pytest.warns(CROWarning, match="over its cap"):
        evaluate(town)
    assert RoadDesign(town).evaluate(np.zeros(10, bool))[1][0] == pytest.approx(0.6)


def test_even_a_short_blind_search_builds_nothing_that_does_not_repay():
    runs = [
        design(town_with_measures(0), algorithm="random", evaluations=6, seed=s) for s in range(4)
    ]
    assert min(own["npv"] for found in runs for own in found.chosen) > 0


def with_white_elephant(**keys):
    town = town_with_measures(0, **keys)
    rows = [("good", 1e5, 900), ("elephant", 4e6, 0.01), ("too dear", 9e9, 1)]
    offer = [
        {"project": n, "price": p, "action": "add-capacity", "links": "6-10", "amount": a}
        for n, p, a in rows
    ]
    return town | {"projects": town["projects"] | {"file": offer}}


def test_a_project_that_never_repays_is_warned_of_or_not_built():
    assert design(with_white_elephant()).projects == ["good"]
    with pytest.warns(CROWarning, match="never repays.*'elephant' costs 4,000,000 and saves"):
        found = design(with_white_elephant(appraisal=None))
    assert (found.projects, "npv" in found.to_dict()) == (["good", "elephant"], False)


def test_a_front_takes_the_new_costs_and_keeps_the_caps():
    town = town_with_measures(0, caps={"noise": "+0%"})
    found = pareto(
        load_scenario(town, objective="operating,time,climate", budget=12e6), budgets=[4e6, 12e6]
    )
    assert found.proven
    assert len(found.front) > 1
    assert (found.front["noise"] <= found.baseline["noise"] * (1 + 1e-6)).all()
    assert found.budgets["npv"].iloc[-1] >= max(found.front["npv"]) - 1


def test_a_killed_search_under_a_cap_goes_on_to_the_same_plan(tmp_path, monkeypatch):
    town, options = (
        town_with_measures(0, caps={"CO2": "+0%"}),
        {"algorithm": "cro", "evaluations": 150},
    )

    solve, calls = DesignSolver.solve, iter(range(20))
    with monkeypatch.context() as patch:
        patch.setattr(
            DesignSolver, "solve", lambda *given: (1 / (19 - next(calls)), solve(*given))[1]
        )
        with pytest.raises(ZeroDivisionError):
            design(town, out=tmp_path, **options)
    assert (tmp_path / "checkpoint.json").exists()
    with pytest.warns(CROWarning, match="No GeoJSON"):
        assert design(town, out=tmp_path, **options).curve == design(town, **options).curve


def test_counting_the_environment_changes_the_examples_plan():
    whole, users = (
        design("example-town-today", objective=o, evaluations=500) for o in (None, "time,operating")
    )
    assert set(users.projects) - set(whole.projects)
    assert whole.yearly["highly_annoyed"] < 0.97 * users.yearly["highly_annoyed"]
