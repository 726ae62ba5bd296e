import itertools

import numpy as np
import pytest

from cro_core import CROWarning, InputError
from esndp_problem import (
    RoadDesign,
    budget_curve,
    design,
    evaluate,
    load_scenario,
    pareto,
)
from tests.support import EVERY_KIND, riverside

NOISY = {"noise": {"barrier": 0, "distance_ft": 20, "housing_density": 60_000}}
PRICES = {"Lanes": 25, "Corridor": 40, "Bypass": 60, "Faster": 10, "Calm": 1, "Shut": 2}


def built_by_hand(levels):
    """The costs of a network in whose link table the projects are already made."""
    source = riverside([EVERY_KIND[0]], budget=30, **NOISY)
    links = source["network"]["links"]
    links["capacity"][1] += 1200 * levels["Lanes"]
    links["lanes"][1] += levels["Lanes"]
    links["capacity"][2] += 700 * levels["Corridor"]
    links["capacity"][3] += 300 * levels["Corridor"]
    links["capacity"][4] += 90
    links["speed"][0] += 20 * levels["Faster"]
    links["speed"][3] -= 30 * levels["Calm"]
    if levels["Bypass"]:
        for column, value in zip(links.values(), ["new", 1, 4, 6, 100, 900, 1, False], strict=True):
            column.append(value)
    source["network"]["capacity_per"] = "link"
    return evaluate(source).costs


@pytest.fixture(scope="module")
def enumerated():
    """Every design that keeps the rules, with its price and costs."""
    rows = []
    for values in itertools.product(range(3), *[range(2)] * 4):
        levels = dict(zip(PRICES, values, strict=False))
        if not (levels["Corridor"] and levels["Bypass"]):
            price = 5 + sum(PRICES[name] * level for name, level in levels.items())
            rows.append((levels, price, built_by_hand(levels)))
    return rows


def test_every_kind_of_project_equals_editing_the_network(enumerated):
    scenario = load_scenario(riverside(EVERY_KIND, 160, **NOISY))
    for levels, price, costs in enumerated:
        found = evaluate(scenario, levels)
        assert found.spent == price
        assert found.costs == pytest.approx(costs, rel=1e-8)


@pytest.mark.parametrize("budget", [7, 45, 70, 110])
@pytest.mark.parametrize("objective", ["time", "noise", "time,emissions,noise"])
def test_enumeration_is_proven_and_cro_agrees(enumerated, budget, objective):
    best = min(
        sum(costs[n] for n in objective.split(","))
        for _, price, costs in enumerated
        if price <= budget
    )
    scenario = load_scenario(riverside(EVERY_KIND, budget, **NOISY), objective=objective)
    tried_all, searched = design(scenario), design(scenario, algorithm="cro", evaluations=300)
    assert (tried_all.proven, searched.proven, searched.evaluations) == (True, False, 300)
    assert [tried_all.objective, searched.objective] == pytest.approx([best, best], rel=1e-8)


@pytest.mark.parametrize(("searched", "seed"), [(False, 1), (True, 1), (True, 2), (True, 3)])
def test_the_front_equals_the_enumerated_one(enumerated, searched, seed, monkeypatch):
    if searched:
        for module in ("workflows.trade_offs", "search.front"):
            monkeypatch.setattr(f"esndp_problem.{module}.choose_algorithm", lambda *_: "cro")
    points = np.array([[c["time"], c["noise"]] for _, price, c in enumerated if price <= 110])
    front = sorted(
        tuple(p) for p in points if not ((points <= p).all(1) & (points < p).any(1)).any()
    )
    scenario = load_scenario(riverside(EVERY_KIND, 110, **NOISY), objective="time,noise")
    found = pareto(scenario, evaluations=300, budgets=[], seed=seed)
    assert found.proven is not searched
    assert len(front) > 2
    assert found.front[["time", "noise"]].to_numpy() == pytest.approx(np.array(front), rel=1e-8)


def test_the_budget_curve_equals_the_enumerated_one(enumerated):
    curve = budget_curve(riverside(EVERY_KIND, **NOISY), [5, 30, 70, 500])
    best = [min(c["total"] for _, price, c in enumerated if price <= b) for b in curve["budget"]]
    assert list(curve["objective"]) == pytest.approx(best, rel=1e-8)


def test_cutting_off_demand_is_infeasible():
    problem = RoadDesign(riverside(EVERY_KIND))
    assert [list(values) for values in problem.evaluate(np.array([0, 0, 0, 0, 0, 1]))] == [
        [np.inf],
        [1],
    ]
    with pytest.raises(InputError, match=r"cuts off 300 trips in 1 pair \(1 -> 6\)"):
        evaluate(riverside(EVERY_KIND), "Shut")


def test_a_closure_reroutes():
    shut = {"project": "Shut", "price": 2, "action": "close", "from": 1, "to": 3}
    links = evaluate(riverside([shut, EVERY_KIND[0]], 30), "Shut").link_table().set_index("link")
    assert links.loc["south", "flow_after"] == 0 < links.loc["south", "flow_before"]
    assert links.loc["north", "flow_after"] == pytest.approx(3500)


def test_labels_can_be_passed_back(cro):
    wanted = "Widen Old Bridge:2,widen high street, outer east,Build North Bridge"
    found = cro("evaluate", "--projects", wanted, "--json").json
    assert found["projects"][:3] == [
        "Widen Old Bridge:2",
        "Build North Bridge",
        "Widen High Street, outer east",
    ]
    assert cro("evaluate", "--projects", ",".join(found["projects"]), "--json").json == found


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"action": "widden"}, "row 2: unknown action 'widden'"),
        ({"links": "nort"}, "Did you mean 'north'"),
        ({"links": None}, "does not say where"),
        ({"links": None, "from": 4, "to": 1}, "no link leads"),
        ({"price": -1}, "negative"),
        ({"price": None}, "'price' is missing"),
        ({"project": "Lanes"}, "has a price already"),
        ({"excludes": "Nothing"}, "unknown project"),
        ({"action": "close", "levels": 2}, "only added lanes"),
        ({"action": "add-capacity"}, "'amount' is missing"),
        ({"action": "new-link", "links": None, "from": 1, "to": 4}, "missing"),
        ({"committed": "perhaps"}, "yes or no"),
        ({"committed": "yes", "price": 900}, "more than the budget"),
    ],
)
def test_faulty_projects(row, message):
    other = {"project": "Other", "price": 90, "action": "add-lanes", "links": "north"} | row
    with pytest.raises(InputError, match=message):
        load_scenario(riverside([EVERY_KIND[0], other]))


def test_designs_that_break_the_rules():
    with pytest.raises(InputError, match="exclude each other"):
        evaluate(riverside(EVERY_KIND), "Bypass,Corridor")
    with pytest.warns(CROWarning, match="more than the budget"):
        evaluate(riverside(EVERY_KIND), "Bypass,Lanes:2")


def test_nothing_left_to_decide():
    with pytest.warns(CROWarning, match="nothing to decide"):
        found = design(riverside(EVERY_KIND[-1:]))
    assert (found.projects, found.proven) == (["Signals"], True)


@pytest.mark.parametrize(
    ("row", "changed"),
    [
        ({"links": "south"}, ["south", "south:reverse"]),
        ({"links": "south", "from": 3, "to": 1}, ["south:reverse"]),
        ({"from": 1, "to": 3, "two_way": "yes"}, ["south", "south:reverse"]),
        ({"links": "north cross; spur"}, ["north", "cross", "spur"]),
    ],
)
def test_which_links_a_row_means(row, changed):
    own = {"project": "Own", "price": 90, "action": "add-lanes"} | row
    links = evaluate(riverside([own, EVERY_KIND[0]]), "Own").link_table()
    assert list(links["link"][links["capacity_after"] > links["capacity_before"]]) == changed


def test_a_speed_limit_needs_a_length():
    source = riverside(EVERY_KIND)
    source["network"]["links"]["length"][0] = 0
    with pytest.raises(InputError, match="needs the link's length"):
        load_scenario(source)
