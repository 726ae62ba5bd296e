"""What a result rests on, as lines of text."""

import numpy as np

from esndp_problem.appraisal import current, noise
from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.appraisal.fit import describe_fit
from esndp_problem.model import prices
from esndp_problem.model.notices import count
from esndp_problem.model.plausibility import FASTEST_MPH
from esndp_problem.model.scenario import Scenario, mix_of
from esndp_problem.model.settings import NEW_KEYS

OURS = "Our assumption:"  # Starts the part of a text that neither the user nor a source stated.
_GIVEN = "the scenario's"


def _route_choice(scenario: Scenario) -> str:
    network, mix = scenario.settings.network, scenario.mix
    weights = f"tolls weigh {network.toll_weight:g} and distance {network.distance_weight:g}"
    if mix is None:
        return f"user equilibrium with BPR times, fixed demand and one class of vehicle; {weights}"
    is_weighed = "toll_weight" in network.model_fields_set or network.distance_weight
    demand = (
        "trips follow their cost by the elasticity, and count with the area under the demand curve"
    )
    return (
        "user equilibrium, in which each class weighs tolls and any operating cost by its value of "
        f"time{f', except that {weights}' * bool(is_weighed)}; "
        f"{demand if mix.is_elastic else 'fixed demand'}. Tolls are a transfer, and no cost"
        + ". Background flow takes room, and has no costs of its own"
        * bool(scenario.network.links.background.any())
    )


def _of_paper(scenario: Scenario) -> dict[str, str]:
    costs, links, classes = (
        scenario.settings.costs,
        scenario.network.links,
        mix_of(scenario).classes,
    )
    sound = {key: value for key, value in costs.noise if key not in NEW_KEYS["costs.noise"]}
    own = [name for name in sound if np.isfinite(getattr(links, name, np.nan)).any()]
    pollutants = (
        f"{n}: a = {p.a:g}, k = {p.k:g}, {p.price:g} per kg" for n, p in costs.pollutants.items()
    )
    values = ", ".join(f"{f'{c.name} ' * (len(classes) > 1)}{c.value_of_time:g}" for c in classes)
    return {
        "Value of time": f"{values} for a vehicle-hour ({costs.currency})",
        "Emissions": f"a exp(k S) grams a second at S ft/s. {'; '.join(pollutants)}",
        "Noise": ", ".join(
            f"{k} = {v:g}" + " (or the link's own)" * (k in own) for k, v in sound.items()
        ),
        "Defaults": "1991 prices and a 1990s fleet, where the scenario sets none of its own",
    }


def _of_classes(scenario: Scenario) -> dict[str, str]:
    settings, classes = scenario.settings, mix_of(scenario).classes

    def is_given(name: str, key: str) -> bool:
        is_for_all = key == "value_of_time" and key in settings.costs.model_fields_set
        return is_for_all or any(
            c.name == name and getattr(c, key) is not None for c in settings.classes
        )

    def priced(key: str, unit: str, source: str) -> str:
        figures = (
            f"{c.name} {getattr(c, key):.4g}{f' ({_GIVEN})' * is_given(c.name, key)}"
            for c in classes
        )
        is_built_in = not all(is_given(own.name, key) for own in classes)
        return f"for a {unit}: {', '.join(figures)}" + f". {source}" * is_built_in

    return {
        "Value of time": priced("value_of_time", "vehicle-hour", prices.VALUE_OF_TIME.source),
        "Operating cost": priced("operating_cost", "vehicle-km", prices.OPERATING_COST.source),
    } | {
        f"Fleet of {own.name}": f"{OURS} " * (not is_given(own.name, "fleet"))
        + ", ".join(f"{vehicle} {100 * share:.3g}%" for vehicle, share in own.fleet.items())
        for own in classes
    }


def _homes(scenario: Scenario) -> str:
    sound, links = scenario.settings.costs.noise, scenario.network.links
    roads = links.is_open & ~links.connector
    is_guessed = np.isnan(links.residents) & (
        np.isfinite(links.housing_density) | (sound.residents_per_km is None)
    )
    has_distance = sound.distance_m or "distance_ft" in sound.model_fields_set
    guesses = []
    if n_guessed := int((is_guessed & roads).sum()):
        is_usual = np.isnan(links.housing_density[is_guessed & roads]).any()
        density = f" of {sound.housing_density:,g} homes a square mile, or the link's own," * bool(
            is_usual
        )
        guesses.append(
            f"beside {count(n_guessed, 'link')}, residents follow from the housing "
            f"density{density} with {current.PEOPLE_PER_HOME:g} to a home and a row "
            f"{current.ROW_DEPTH_M:g} m deep "
            f"on each side"
        )
    if not has_distance and not (links.setback[roads] > 0).all():
        guesses.append(f"homes stand {current.SETBACK_M:g} m from the traffic")
    stated = (
        f"{current.usual_setback_m(sound):g} m from the traffic, unless a link says otherwise. "
        * bool(has_distance)
    )
    return (stated + (f"{OURS} {'; '.join(guesses)}" if guesses else "")).strip() or f"{_GIVEN} own"


def _times_of_day(scenario: Scenario) -> str:
    periods = mix_of(scenario).periods
    parts = "; ".join(
        f"{period.name}: " + ", ".join(f"{hours:,g} hours of {part}" for part, hours in own.items())
        for period, own in zip(periods, noise.hours_by_part(periods), strict=True)
    )
    silent = noise.YEAR_HOURS - sum(period.hours for period in periods)
    rest = f". {OURS} the other {silent:,g} hours of the year are silent" * (silent > 0)
    return (parts if all(period.time_of_day for period in periods) else f"{OURS} {parts}") + rest


def _of_current(scenario: Scenario) -> dict[str, str]:
    costs = scenario.settings.costs
    per_tonne = {
        f"Price of {name.replace('PM25', 'PM2.5')}": f"{price:,.0f} a tonne; "
        + (prices.PER_TONNE[name].source if getattr(costs.prices, name.lower()) is None else _GIVEN)
        for name, price in current.tonne_prices(costs).items()
    }
    points = ", ".join(
        f"{price:,.0f} at {db:g}" for db, price in costs.prices.noise or prices.NOISE
    )
    return {
        "Built-in prices": f"in {prices.CURRENCY}, converted by the US consumer price index, "
        "and at the euro's rate of 2021. They were read from public copies of the publications",
        **_of_classes(scenario),
        **per_tonne,
        "Price of noise": f"for a resident and year: {points} dB Lden; "
        + (
            _GIVEN
            if costs.prices.noise
            else f"{prices.NOISE_SOURCE}. {OURS} it falls to 0 at 45 dB"
        ),
        "Emissions": "exhaust of warm engines, and wear, by the EMEP/EEA guidebook (COPERT 5) at "
        "each link's mean speed. Electricity, fuel supply and construction are not counted",
        "Noise": f"CNOSSOS-EU, with both directions and all periods added as energy; people highly "
        f"annoyed by Guski and others (2017). {OURS} a straight road over hard ground, and the "
        f"first row of "
        "homes alone. That is a screening estimate, and no noise map",
        "Homes": _homes(scenario),
        "Times of day": _times_of_day(scenario),
    }


def assumptions(scenario: Scenario) -> dict[str, str]:
    settings, offer = scenario.settings, scenario.settings.projects
    lines = dict(line.split(": ", 1) for line in scenario.summary()) | {
        "Demand factor": f"{scenario.demand_factor:g} times the trips given",
        "Kind of project": f"{offer.kind}; a lane holds {offer.lane_capacity:g} vehicles an hour "
        "where the network does not say",
        "Route choice": _route_choice(scenario),
        "Connectors": "count as roads"
        if settings.network.connectors_are_roads
        else "make no emissions or noise",
        **(_of_paper(scenario) if settings.costs.model == "paper" else _of_current(scenario)),
        "Input files": ", ".join(file.name for file in scenario.files)
        or "none: tables from Python",
    }
    if settings.appraisal:
        lines["Appraisal"] += (
            f". Prices are paid at the start, and savings come at the end of each year. {OURS} "
            "traffic, fleets and prices stay as they are, with no upkeep and no value left at the "
            "end"
        )
    return lines


def _held_speeds(plan: BeforeAfter) -> str:
    environment, load, network = (
        plan.solver.model.environment,
        plan.after.load,
        plan.scenario.network,
    )
    if isinstance(environment, current.CurrentEnvironment):
        (slow, fast), (n_slow, n_fast) = environment.out_of_range(load)
        return (
            f"each curve holds its value outside its range. With the plan, {slow:.1%} of the "
            f"vehicle-km are slower than an exhaust curve reaches, on "
            f"{count(int(n_slow), 'link')}, and are "
            f"undercounted; {fast:.1%} are faster, on {count(int(n_fast), 'link')}. For noise, "
            f"speeds are held "
            f"from "
            "{:g} to {:g} km/h".format(*noise.SPEEDS_KMH)
        )
    is_road = plan.scenario.settings.network.connectors_are_roads | ~network.links.connector
    hours = load.time * network.hours_per_unit
    is_held = (hours > 0) & (network.miles * is_road > FASTEST_MPH * hours) & load.flow.any(axis=1)
    n_held = int(is_held.any(axis=0).sum())
    return f"emissions and noise take {count(n_held, 'faster link')} at {FASTEST_MPH:g} mph" * bool(
        n_held
    )


def findings(plan: BeforeAfter) -> dict[str, str]:
    """The assumptions that can be checked only once the traffic is known."""
    counts = plan.scenario.network.counts
    fit = describe_fit(counts, plan.busiest_before.flow) if counts else ""
    lines = {"Speeds": _held_speeds(plan), "Fit with nothing built": fit}
    return {topic: text for topic, text in lines.items() if text}
