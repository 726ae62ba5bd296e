import copy
import csv
import json
import pickle
import shutil

import pytest
from playwright.sync_api import sync_playwright

from cro_core import CROWarning, InputError
from esndp_problem import design, evaluate, load_result, pareto
from esndp_problem.report.layers import make_layers
from tests.support import DATA, EVERY_KIND, needs_data, riverside
from tests.towns import grid_town, two_classes

HOSTILE = "=cmd|</script><img src=x onerror='window.hacked=1'>$\\frac{$"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    return design(evaluations=400, out=folder), folder


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    projects = copy.deepcopy(EVERY_KIND)
    projects[0]["project"] = HOSTILE
    source = riverside(projects, 40, currency=HOSTILE) | {"name": HOSTILE}
    source["network"]["links"]["name"] = [HOSTILE] * 6
    folder = tmp_path_factory.mktemp("hostile")
    with pytest.warns(CROWarning, match="No GeoJSON"):
        return design(source, out=folder), folder


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )


def visit(browser, file, width=1200):
    page, troubles = browser.new_page(viewport={"width": width, "height": 900}), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on(
        "request",
        lambda r: r.url == file.as_uri() or r.url.startswith("data:") or troubles.append(r.url),
    )
    page.goto(file.as_uri())
    page.locator("#map").scroll_into_view_if_needed()
    return page, troubles


def picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('map').toDataURL()")


def hover_over_a_road(page):
    box = page.locator("#map").bounding_box()
    for step in range(1, 60):
        page.mouse.move(box["x"] + box["width"] * step / 60, box["y"] + box["height"] * 0.45)
        if page.locator("#details").is_visible():
            return page.inner_text("#details")
    return ""


@pytest.mark.parametrize("width", [1200, 380])
def test_the_page_works_offline(browser, saved, width):
    page, troubles = visit(browser, saved[1] / "report.html", width)
    assert page.inner_text(".lead").startswith("Build ")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    pictures = [picture(page)]
    for name in ["Congestion before", "Congestion after", "Noise before", "Noise after", "Zoom in"]:
        page.get_by_role("button", name=name).click()
        pictures.append(picture(page))
    assert "Vehicles an hour" in hover_over_a_road(page)
    page.mouse.down()
    page.mouse.move(200, 400)
    page.mouse.up()
    assert len({*pictures, picture(page)}) == 7
    assert not troubles


@pytest.mark.filterwarnings("ignore::cro_core.CROWarning")
def test_a_large_plan_is_grouped_beside_its_map_and_a_click_shows_a_project(browser, tmp_path):
    town = grid_town(size=6) | {"classes": two_classes(elasticity=-0.3), "appraisal": {}}
    links = town["network"]["links"]
    links["name"] = [f"Street {tail // 7}" for tail in links["from"]]
    page, troubles = visit(browser, evaluate(town, links["id"][:20]).save(tmp_path))
    assert "Net present value" in page.inner_text(".cards")
    table, drawing = (page.locator(part).bounding_box() for part in ("#chosen", "#frame"))
    assert table["x"] > drawing["x"] + drawing["width"]
    rows, pictures = page.locator("#chosen tbody tr:visible"), [picture(page)]
    assert rows.count() == 4
    size = int(rows.first.inner_text().partition(": ")[2].split()[0])
    for place in (0, 1):
        rows.nth(place).click()
        pictures.append(picture(page))
    assert (rows.count(), len(set(pictures))) == (4 + size, 3)
    reasons = page.locator("#reasons tbody tr:visible")
    assert reasons.count() == 12
    page.get_by_role("button", name="Show all 20").click()
    assert (reasons.count(), troubles) == (20, [])


def test_names_stay_text_on_the_page(browser, hostile):
    page, troubles = visit(browser, hostile[1] / "report.html")
    assert page.inner_text("h1") == HOSTILE
    assert HOSTILE in hover_over_a_road(page)
    assert "has no coordinates" in page.inner_text("body")
    assert (page.evaluate("window.hacked"), troubles) == (None, [])


@needs_data
@pytest.mark.filterwarnings("ignore::cro_core.CROWarning")
def test_limas_projected_coordinates_are_converted(browser, tmp_path):
    lima = DATA / "gmns" / "Lima"
    network = {"links": lima, "trips": lima / "demand.csv", "length_unit": "ft"}
    report = evaluate({"network": network, "projects": {"kind": "add-lane", "budget": 900}}).save(
        tmp_path
    )
    page, troubles = visit(browser, report)
    assert "Vehicles an hour" in hover_over_a_road(page)
    assert not troubles
    features = json.loads((tmp_path / "links.geojson").read_text(encoding="utf-8"))["features"]
    assert features[0]["geometry"]["coordinates"][0] == pytest.approx([-84.1, 40.74], abs=0.4)


def test_names_stay_text_in_tables_plots_and_notebooks(hostile):
    result, folder = hostile
    for name, column in [("links.csv", "name"), ("projects.csv", "project")]:
        with (folder / name).open(encoding="utf-8-sig", newline="") as file:
            assert next(csv.DictReader(file))[column] == "'" + HOSTILE
    assert "<img" not in result._repr_html_()
    assert result.plot_map()._repr_png_().startswith(b"\x89PNG")


def test_reasons_are_solved_not_estimated(saved):
    result, explanation = saved[0], saved[0].explanation
    for row in explanation["contributions"]:
        without = evaluate(
            projects=[p for p in result.projects if p.partition(":")[0] != row["id"]]
        )
        assert row["lost"] == pytest.approx(without.objective - result.objective, abs=1e-3)
    row = next(row for row in explanation["left_out"] if not row["replaces"])
    with pytest.warns(CROWarning, match="more than the budget"):
        added = evaluate(projects=[*result.projects, f"{row['id']}:{row['level']}"])
    assert row["saving"] == pytest.approx(result.objective - added.objective, abs=1e-3)
    busiest = explanation["demand"][-1]
    assert busiest["objective"] == pytest.approx(
        evaluate(projects=result.projects, demand=1.5).objective
    )
    assert all(
        row["after"] > row["before"]
        for kind in ("louder", "slower")
        for row in explanation["losers"][kind]["worst"]
    )


def test_the_files_agree_with_the_result(saved):
    result, folder = saved
    loaded = load_result(folder)
    assert (loaded, loaded.explanation) == (result, result.explanation)
    assert pickle.loads(pickle.dumps(result)) == result
    features = json.loads((folder / "links.geojson").read_text())["features"]
    hours = (
        sum(
            f["properties"]["flow_after"] * (f["properties"]["minutes_after"] or 0)
            for f in features
        )
        / 60
    )
    assert hours == pytest.approx(result.vehicle_hours)
    assert result.project_table()["spent"].sum() == result.spent


def test_every_layer_can_be_plotted(saved):
    for layer in make_layers(saved[0]._live):
        assert len(saved[0].plot_map(layer).axes[0].collections[0].get_segments()) > 200


def test_an_unusable_folder_is_noticed_before_the_search(town):
    def searching(_):
        raise AssertionError("the search began")

    for out, message in [(town, "is an input"), (town / "links.csv" / "x", "Cannot write")]:
        with pytest.raises(InputError, match=message):
            design(town, out=out, progress=searching)
    with pytest.raises(InputError, match="not from an earlier result"):
        design(out=town, progress=searching)


def test_a_budget_is_refused_before_any_search():
    shares = []
    with pytest.raises(InputError, match="more than the budget of 0"):
        pareto(budgets=[0, 3e6], progress=shares.append)
    assert not shares


@pytest.mark.filterwarnings("ignore:Part of this plan never repays")
def test_the_fronts_ends_are_as_good_as_single_searches(tmp_path):
    found = pareto(evaluations=400, budgets=[2e6, 4e6], out=tmp_path)
    for name in found.objectives:
        assert found.front[name].min() <= design(objective=name, evaluations=400).objective * (
            1 + 1e-9
        )
    assert found.budgets["saving"].is_monotonic_increasing
    assert "What would more money buy?" in (tmp_path / "pareto.html").read_text(encoding="utf-8")
    assert len((tmp_path / "front.csv").read_text().splitlines()) == len(found.front) + 1
