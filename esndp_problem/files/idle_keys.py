"""The keys of a scenario that have no effect, or that do not go together."""

from collections.abc import Iterator

from esndp_problem.files.classes import classes_of
from esndp_problem.model import prices
from esndp_problem.model.settings import NEW_KEYS, NoiseSettings, ProjectSettings, ScenarioSettings

_KINDS_OF_KEY = {
    "columns": ("table",),
    "lane_capacity": ("add-lane", "corridors", "table"),
    "levels": ("add-lane", "corridors"),
    "price_per_lane_km": ("corridors",),
    "unit_price": ("add-lane", "double-capacity", "new-links"),
}
_NOISE_IN_BOTH = ("housing_density", "barrier", "distance_ft")


def _of_projects(settings: ScenarioSettings) -> Iterator[str]:
    projects = settings.projects
    usual = ProjectSettings(kind=projects.kind, budget=projects.budget)
    changed = [key for key in _KINDS_OF_KEY if getattr(projects, key) != getattr(usual, key)]
    if idle := [key for key in changed if projects.kind not in _KINDS_OF_KEY[key]]:
        yield f"without effect on projects of the kind '{projects.kind}': {', '.join(idle)}."
    if (
        settings.appraisal
        and projects.kind in _KINDS_OF_KEY["unit_price"]
        and "unit_price" not in projects.model_fields_set
    ):
        yield (
            f"[appraisal] takes the prices of '{projects.kind}' projects for money. Set unit_price "
            "under [projects] to what each of their units costs."
        )


def _of_model(settings: ScenarioSettings) -> Iterator[str]:
    costs, new_noise = settings.costs, NEW_KEYS["costs.noise"]
    if costs.model == "paper":
        sections, noise = ["prices"], list(new_noise)
        of_classes = {key for own in settings.classes for key in own.model_fields_set}
    else:
        sections, of_classes = ["pollutants"], set()
        noise = [
            key for key in NoiseSettings.model_fields if key not in (*new_noise, *_NOISE_IN_BOTH)
        ]
    idle = [f"costs.{key}" for key in sections if key in costs.model_fields_set]
    idle += [f"costs.noise.{key}" for key in noise if key in costs.noise.model_fields_set]
    idle += [f"classes.{key}" for key in ("fleet", "operating_cost") if key in of_classes]
    if idle:
        yield f"without effect in the {costs.model} model (costs.model): {', '.join(idle)}."


def _of_currency(settings: ScenarioSettings) -> Iterator[str]:
    costs, classes = settings.costs, classes_of(settings)
    if costs.model != "current" or costs.currency.upper() in (prices.CURRENCY, "USD", "$"):
        return
    built_in = [f"costs.prices.{key}" for key, price in costs.prices if price is None]
    if "value_of_time" not in costs.model_fields_set and not all(c.value_of_time for c in classes):
        built_in.append("value_of_time")
    if any(own.operating_cost is None for own in classes):
        built_in.append("each class's operating_cost")
    if built_in:
        yield (
            f"the currency is {costs.currency}, but these prices are the built-in ones, in "
            f"{prices.CURRENCY}: {', '.join(built_in)}. Nothing is converted, so set them."
        )


def remarks_on(settings: ScenarioSettings) -> list[str]:
    return [*_of_projects(settings), *_of_model(settings), *_of_currency(settings)]
