"""What was understood of a network and its demand, as lines of text."""

import numpy as np

from esndp_problem.model.network import Demand, Network
from esndp_problem.model.notices import breakdown, count
from esndp_problem.model.plausibility import free_speeds_mph
from esndp_problem.model.units import KM_PER_MILE, name_unit


def _units(network: Network) -> str:
    units = {"time": network.time_unit, "length": network.length_unit}
    named = ", ".join(f"{what} in {name_unit(what, size)}" for what, size in units.items() if size)
    named = named or "those of the files"
    if None in units.values() or not len(speeds := free_speeds_mph(network)):
        return named
    low, high = speeds.min(), speeds.max()
    return (
        f"{named}; free-flow speeds {low:,.0f} to {high:,.0f} mph "
        f"({low * KM_PER_MILE:,.0f} to {high * KM_PER_MILE:,.0f} km/h)"
    )


def summarise_network(network: Network, demand: Demand) -> list[str]:
    links = network.links
    closed, n_built = links.is_closed, int((links.build_cost == 0).sum())
    lines = {
        "Network": f"{len(network.nodes.id):,} nodes and {count(n_built, 'one-way link')} "
        f"({count(int(links.connector.sum()), 'centroid connector')}, {closed.sum():,} closed)",
        "Closed links": breakdown(f"{reason}:" for reason in links.closure[closed]),
        **network.notes,
        "Units": _units(network),
        "Demand": f"{np.sum(demand.volume):,.0f} trips an hour among {len(demand.zones):,} zones",
    }
    return [f"{topic}: {text}" for topic, text in lines.items() if text]
