"""The projects that follow from the network itself, with no table of them."""

from collections import Counter

import numpy as np

from cro_core import InputError
from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.corridors import Corridor, find_corridors
from esndp_problem.model.lookup import loosely
from esndp_problem.model.network import Links, Network
from esndp_problem.model.notices import breakdown, warn
from esndp_problem.model.projects import Effects, Projects
from esndp_problem.model.settings import ProjectSettings
from esndp_problem.model.units import SECONDS_PER_MINUTE

_OTHER = "other"  # The price of the types that are not named.


def _can_widen(links: Links, with_connectors: bool) -> Flags:
    can_congest = (links.free_time > 0) & (links.b > 0) & np.isfinite(links.capacity)
    return np.asarray(links.is_open & can_congest & (with_connectors | ~links.connector))


def _require_any(count: int, kind: str, wanted: str) -> None:
    if not count:
        raise InputError(f"projects.kind = '{kind}' finds no candidates. It needs {wanted}.")


def _one_per_link(network: Network, settings: ProjectSettings, with_connectors: bool) -> Projects:
    """Widen each link, or build each new one. A project has its link's id."""
    links, is_new = network.links, settings.kind == "new-links"
    if is_new:
        chosen = np.flatnonzero(links.build_cost > 0)
        price, added = links.build_cost[chosen], np.zeros(len(chosen))
    else:
        chosen = np.flatnonzero(_can_widen(links, with_connectors))
        is_lane = settings.kind == "add-lane"
        added = np.full(len(chosen), settings.lane_capacity) if is_lane else links.capacity[chosen]
        price = (
            links.free_time[chosen] * ((network.time_unit or np.nan) / SECONDS_PER_MINUTE) * added
        )
    wanted = "a <NUMBER OF NEW LINKS> tag and building costs" if is_new else "roads"
    _require_any(len(chosen), settings.kind, wanted)
    effects = Effects(np.arange(len(chosen)), chosen, added)
    return Projects(
        id=links.id[chosen],
        name=np.array([network.describe_link(link) for link in chosen.tolist()], object),
        price=price * settings.unit_price,
        committed=np.zeros(len(chosen), np.int64),
        levels=np.full(len(chosen), settings.levels if settings.kind == "add-lane" else 1),
        exclusions=np.empty((0, 2), np.int64),
        widenings=Effects.of() if is_new else effects,
        openings=effects if is_new else Effects.of(),
    )


def _lane_prices(links: Links, is_road: Flags, given: float | dict[str, float] | None) -> Floats:
    """For a km of each link; NaN where its type has no price."""
    types = breakdown(f"{kind or 'no type'}:" for kind in links.kind[is_road])
    if given is None:
        raise InputError(
            "projects.price_per_lane_km is missing. Give one price, or one for each road type to "
            f"widen, as {{ motorway = 5e6, {_OTHER} = 2e6 }}. The types are: {types}."
        )
    if not isinstance(given, dict):
        return np.full(len(links), given)
    prices = {loosely(kind): price for kind, price in given.items()}
    parts = {kind: [loosely(part) for part in (kind, *kind.split(";"))] for kind in set(links.kind)}
    present = {part for kind in set(links.kind[is_road]) for part in parts[kind]} | {_OTHER}
    if unused := [kind for kind in given if loosely(kind) not in present]:
        warn(
            f"projects.price_per_lane_km: no road has the type '{unused[0]}', so its price has no "
            f"effect. The types are: {types}."
        )
    by_kind = {
        kind: next((prices[key] for key in (*keys, _OTHER) if key in prices), np.nan)
        for kind, keys in parts.items()
    }
    return np.array([by_kind[kind] for kind in links.kind])


def road_name(links: Links, among: Integers) -> str:
    """The name that most of these links' length has; empty if none has one."""
    lengths = Counter[str]()
    for a in among[links.name[among] != ""].tolist():
        lengths[links.name[a]] += links.length[a]
    return lengths.most_common(1)[0][0] if lengths else ""


def _describe(network: Network, corridor: Corridor) -> str:
    start, end = network.nodes.id[list(corridor.ends)]
    name, way = road_name(network.links, corridor.links), f"{start} to {end}, {corridor.km:.1f} km"
    return f"{name} ({way})" if name else way


def _one_per_corridor(
    network: Network, settings: ProjectSettings, with_connectors: bool
) -> Projects:
    """A lane more on each link of a corridor. A project has the id of its first link."""
    links, is_road = network.links, _can_widen(network.links, with_connectors)
    per_km = _lane_prices(links, is_road, settings.price_per_lane_km)
    is_priced = ~np.isnan(per_km)
    corridors = find_corridors(network, is_road & is_priced)
    corridors = [own for own in corridors if own.km > 0]
    _require_any(len(corridors), settings.kind, "roads with a length, of a type that has a price")
    link = np.concatenate([own.links for own in corridors])
    project = np.repeat(np.arange(len(corridors)), [len(own.links) for own in corridors])
    added = links.lane_capacity(settings.lane_capacity)[link]
    return Projects(
        id=links.id[[own.links[0] for own in corridors]],
        name=np.array([_describe(network, own) for own in corridors], object),
        price=np.bincount(project, (per_km * network.km)[link]).astype(np.float64),
        committed=np.zeros(len(corridors), np.int64),
        levels=np.full(len(corridors), settings.levels),
        exclusions=np.empty((0, 2), np.int64),
        widenings=Effects(project, link, added),
    )


def candidates(network: Network, settings: ProjectSettings, with_connectors: bool) -> Projects:
    make = _one_per_corridor if settings.kind == "corridors" else _one_per_link
    return make(network, settings, with_connectors)
