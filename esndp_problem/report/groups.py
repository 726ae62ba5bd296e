"""The projects of a large plan, gathered by the road that they are on."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.model.candidates import road_name
from esndp_problem.model.notices import count

MOST_SHOWN = 12  # Rows. A longer table is grouped or folded, so that it fits beside the map.


class Group(NamedTuple):
    title: str  # Empty for a project on its own.
    places: list[int]  # In the result's list.
    price: float


def group_projects(plan: BeforeAfter, prices: list[float]) -> list[Group]:
    """Those on a road of one name, and nameless ones that touch; the dearest group first."""
    network, built = plan.scenario.network, [np.array(own) for own in plan.built_links]
    if len(built) <= MOST_SHOWN:
        return [Group("", [place], price) for place, price in enumerate(prices)]
    links, sets, first = network.links, DisjointSet(range(len(built))), dict[str | int, int]()
    names = [road_name(links, own) for own in built]
    for place, (name, own) in enumerate(zip(names, built, strict=True)):
        for key in [name] if name else [*links.tail[own], *links.head[own]]:
            sets.merge(place, first.setdefault(key, place))
    groups = []
    for places in map(sorted, sets.subsets()):
        road = names[places[0]] or f"Near node {network.nodes.id[links.tail[built[places[0]][0]]]}"
        title = f"{road}: {count(len(places), 'project')}" * (len(places) > 1)
        groups.append(Group(title, places, sum(prices[place] for place in places)))
    return sorted(groups, key=lambda group: -group.price)
