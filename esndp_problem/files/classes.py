"""A scenario's classes and periods: their tables of trips, their prices and their links."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from cro_core import InputError
from cro_core.support import suggest
from esndp_problem.files.directions import REVERSE
from esndp_problem.files.tables.grids import is_path
from esndp_problem.model import prices
from esndp_problem.model.arrays import Flags
from esndp_problem.model.lookup import Lookup
from esndp_problem.model.mix import ONLY_CLASS, ONLY_PERIOD, Mix, Period, VehicleClass
from esndp_problem.model.network import Demand, Network
from esndp_problem.model.projects import Projects
from esndp_problem.model.reach import CLOSED_TO, reachable_demand
from esndp_problem.model.settings import (
    ClassSettings,
    NetworkSettings,
    PeriodSettings,
    ScenarioSettings,
)
from esndp_problem.model.vehicles import usual_fleet


def classes_of(settings: ScenarioSettings) -> list[ClassSettings]:
    return settings.classes or [ClassSettings(name=ONLY_CLASS, trips=settings.network.trips)]


def periods_of(settings: ScenarioSettings) -> list[PeriodSettings]:
    hours = settings.costs.hours_per_year
    return settings.periods or [PeriodSettings(name=ONLY_PERIOD, hours_per_year=hours)]


def _by_class(period: PeriodSettings, key: str, names: Sequence[str]) -> dict[int, object]:
    """What a period gives under a key, by the place of the class."""
    given, lookup = getattr(period, key), Lookup(names, "class")
    if given is None:
        return {}
    # From Python, a table of trips can itself be a mapping, of columns.
    is_by_name = isinstance(given, Mapping) and (
        len(names) > 1 or len(given) == 1 or any(map(is_path, given.values()))
    )
    if not is_by_name and len(names) > 1:
        raise InputError(
            f"The period '{period.name}' must say whose {key} it names, as in "
            f'{key} = {{ {names[0]} = "..." }}.'
        )
    places = {}
    for name, value in given.items() if is_by_name else [(names[0], given)]:
        if (place := lookup.get(str(name))) is None:
            raise InputError(
                f"The period '{period.name}' has {key} for '{name}', which is no class. "
                + suggest(str(name), names)
            )
        places[place] = value
    return places


def trip_tables(settings: ScenarioSettings, label: str) -> tuple[list[NetworkSettings], list[int]]:
    """How to read each different table, and which one each class has, period after period."""
    classes, tables, places, known = (
        classes_of(settings),
        list[NetworkSettings](),
        [],
        dict[str, int](),
    )
    names = [own.name for own in classes]
    for period in periods_of(settings):
        trips, matrices = (_by_class(period, key, names) for key in ("trips", "matrix"))
        for place, own in enumerate(classes):
            source = trips.get(place, own.trips)
            if source is None:
                key = f"classes.{place + 1}.trips" if settings.classes else "network.trips"
                raise InputError(f"{label}: {key}: it is missing. Add it.")
            is_omx = is_path(source) and str(source).lower().endswith(".omx")
            matrix = matrices.get(place, own.matrix if is_omx or place not in trips else None)
            options = {"matrix": matrix, "trip_columns": own.trip_columns}
            options = {key: value for key, value in options.items() if value is not None}
            identity = repr((source if is_path(source) else id(source), options))
            if identity not in known:
                known[identity] = len(tables)
                tables.append(settings.network.model_copy(update={"trips": source, **options}))
            places.append(known[identity])
    return tables, places


def _barred(own: ClassSettings, network: Network) -> Flags:
    links, barred = network.links, np.zeros(len(network.links), bool)
    by_uses = network.class_bars.get(own.name, barred)
    barred[: len(by_uses)] = by_uses
    lookup = Lookup(links.id, "link")
    for name in own.closed_links:
        link = lookup.find(name, f"closed_links of the class '{own.name}'")
        barred[[link, lookup.get(links.id[link] + REVERSE) or link]] = True
    return barred


def _vehicle_class(
    own: ClassSettings, network: Network, settings: ScenarioSettings
) -> VehicleClass:
    costs, is_current = settings.costs, settings.costs.model == "current"
    fleet = own.fleet or usual_fleet(own.name)
    is_built_in = is_current and "value_of_time" not in costs.model_fields_set
    value = own.value_of_time or (
        prices.VALUE_OF_TIME.of(fleet) if is_built_in else costs.value_of_time
    )
    operating = (
        prices.OPERATING_COST.of(fleet) if own.operating_cost is None else own.operating_cost
    )
    if not value:
        raise InputError(
            "costs.value_of_time: in format 2 it weighs money against time, so it must be above 0."
        )
    tolls, stated = network.links.toll.copy(), network.class_tolls.get(own.name, np.empty(0))
    tolls[: len(stated)] = np.where(np.isnan(stated), tolls[: len(stated)], stated)
    return VehicleClass(
        name=own.name,
        value_of_time=value,
        tolls=tolls,
        is_barred=_barred(own, network),
        pce=own.pce,
        elasticity=own.elasticity,
        operating_cost=operating * is_current,
        fleet=fleet if is_current else {},
    )


def make_mix(
    settings: ScenarioSettings, network: Network, projects: Projects, demands: Sequence[Demand]
) -> Mix:
    """With the trips that have a route. `demands` has each class's, period after period."""
    listed, given = classes_of(settings), iter(demands)
    classes, periods = tuple(_vehicle_class(own, network, settings) for own in listed), []
    time, capacity = projects.apply(projects.committed, network.links)
    is_open, may_drop = (capacity > 0) & (time < np.inf), settings.network.drop_unreachable
    existing, checked = np.where([own.is_barred for own in classes], np.inf, 0.0), {}
    for place, period in enumerate(periods_of(settings)):
        bars, kept = np.isinf(projects.tolls(projects.committed, existing, place)), []
        for own, barred in zip(listed, bars, strict=True):
            demand = next(given)
            if (key := (own.name, id(demand), barred.tobytes())) not in checked:
                closure = np.where(barred & is_open, CLOSED_TO + own.name, network.links.closure)
                seen = dataclasses.replace(
                    network, links=dataclasses.replace(network.links, closure=closure)
                )
                whose = f" of the class '{own.name}'" * bool(settings.classes)
                checked[key] = reachable_demand(seen, demand, is_open & ~barred, may_drop, whose)
            kept.append(checked[key].scaled(own.demand * period.demand))
        periods.append(
            Period(
                period.name,
                period.hours_per_year,
                tuple(kept),
                period.background,
                period.time_of_day,
            )
        )
    return Mix(classes, tuple(periods))
