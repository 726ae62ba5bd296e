"""What a result rests on, as lines of text."""

import numpy as np

from esndp_problem.model.scenario import Scenario


def assumptions(scenario: Scenario) -> dict[str, str]:
    costs = scenario.settings.costs
    network = scenario.settings.network
    noise = scenario.settings.costs.noise
    links = scenario.network.links
    own = [
        name for name in type(noise).model_fields if np.isfinite(getattr(links, name, np.nan)).any()
    ]
    pollutants = (
        f"{n}: a = {p.a:g}, k = {p.k:g}, {p.price:g} per kg" for n, p in costs.pollutants.items()
    )
    offer = scenario.settings.projects
    return dict(line.split(": ", 1) for line in scenario.summary()) | {
        "Demand factor": f"{scenario.demand_factor:g} times the trips given",
        "Kind of project": f"{offer.kind}; a lane holds {offer.lane_capacity:g} vehicles an hour "
        "where the network does not say",
        "Route choice": "user equilibrium with BPR times, fixed demand and one class of vehicle; "
        f"tolls weigh {network.toll_weight:g} and distance {network.distance_weight:g}",
        "Connectors": "count as roads"
        if network.connectors_are_roads
        else "make no emissions or noise",
        "Value of time": f"{costs.value_of_time:g} for a vehicle-hour ({costs.currency})",
        "Emissions": f"a exp(k S) grams a second at S ft/s. {'; '.join(pollutants)}",
        "Noise": ", ".join(f"{k} = {v:g}" + " (or the link's own)" * (k in own) for k, v in noise),
        "Defaults": "1991 prices and a 1990s fleet, where the scenario sets none of its own",
        "Input files": ", ".join(file.name for file in scenario.files)
        or "none: tables from Python",
    }
