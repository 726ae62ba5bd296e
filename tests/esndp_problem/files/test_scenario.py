import pytest

from cro_core import CROWarning, InputError
from esndp_problem import init_example, load_scenario


def edited(town, old, new):
    file = town / "scenario.toml"
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")
    return file


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget =", "budjet =", "projects.budjet: no such key. Did you mean 'budget'"),
        ("barrier =", "barier =", "costs.noise.barier.*Did you mean 'barrier'"),
        ("currency =", "matrix =", r"belongs under \[network\]"),
        ("6_000_000", '"6.000"', "projects.budget: it must be a number"),
        ("6_000_000", "6,000,000", r"line \d+.*no thousands separator"),
        ("6_000_000", "-5", "greater than or equal to 0"),
        ('"km" ', '"furlong"', "network.length_unit: 'furlong' is no unit"),
        ('length_unit = "km"', "", "Set length_unit"),
        ('"table"', '"tables"', "projects.kind"),
        ('"trips.csv"', '"trip.csv"', "Did you mean 'trips.csv'"),
        ('"trips.csv"', "5", "path in quotes"),
        ("format = 1", "format = 3", "Upgrade"),
        ('"emissions", ', '"emisions", ', "Did you mean 'emissions'"),
    ],
)
def test_faults_name_their_key(town, old, new, message):
    with pytest.raises(InputError, match=message):
        load_scenario(edited(town, old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6_000_000", "130_000", "buys nothing"),
        ("6_000_000", "6e9", "buys everything"),
        ('"km/h"', '"m/s"', "absurd"),
        ('"km" ', '"m"', "typical link"),
    ],
)
def test_likely_mistakes_get_a_warning(town, old, new, message):
    with pytest.warns(CROWarning, match=message):
        load_scenario(edited(town, old, new))


def test_keys_may_have_any_case(town):
    assert load_scenario(edited(town, "[projects]\nkind", "[Projects]\nKIND")).budget == 6e6


def test_connectors_are_no_candidates(town):
    edited(town, 'file = "projects.csv"', "")
    scenario = load_scenario(edited(town, '"table"', '"add-lane"'), budget=5000)
    assert len(scenario.projects) == 332 - 80
    assert "332 one-way links (80 centroid connectors" in repr(scenario)


def test_init_never_overwrites(tmp_path):
    (tmp_path / "trips.csv").write_text("mine")
    with pytest.raises(InputError, match="nothing was written"):
        init_example(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
