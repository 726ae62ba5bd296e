"""What drivers spend in time and on their vehicles, less what induced trips are worth to them.

Trips that are won or lost count with the area under the demand curve. So a design lowers the users'
costs by exactly their gain in surplus plus the tolls that they pay, which are a transfer.
"""

from collections.abc import Sequence

import numpy as np

from esndp_problem.appraisal.load import Load
from esndp_problem.equilibrium.flows import Flows, Weights
from esndp_problem.model.arrays import Floats
from esndp_problem.model.mix import Mix
from esndp_problem.model.network import Network


class UserCosts:
    """Arrays are by [period, class] unless they are by link."""

    def __init__(
        self, network: Network, mix: Mix, distance_weight: float, usual: Sequence[Flows], load: Load
    ) -> None:
        classes, self._hours, self._km = mix.classes, mix.hours[:, None], network.km
        self._is_elastic, self._hours_per_unit = mix.is_elastic, network.hours_per_unit
        self._per_time = self._hours * [own.value_of_time for own in classes] * self._hours_per_unit
        self._per_km = self._hours * [own.operating_cost for own in classes]
        self._has_turns = network.turns is not None
        in_zones = [
            [trips.volume[trips.origin == trips.destination].sum() for trips in p.demands]
            for p in mix.periods
        ]
        self._trips_in_zones = np.array(in_zones)
        # A distance weight is no cost, yet it is part of the one to which elastic demand responds.
        per_km = distance_weight * network.links.length.sum() / (self._km.sum() or 1.0)
        self._felt_per_km = per_km * np.array([own.elasticity != 0 for own in classes])
        time, self._usual_km = self._time(usual, load), self._distance(load)
        # A new trip's worth is shared between the two costs as they stand at the mean speed.
        pace = time.sum(axis=1, keepdims=True) * self._per_time
        both = pace + self._usual_km.sum(axis=1, keepdims=True) * self._per_km
        self._time_share = np.divide(pace, both, out=np.ones(both.shape), where=both > 0)

    def _time(self, flows: Sequence[Flows], load: Load) -> Floats:
        time: Floats = (load.flow * load.time[:, None]).sum(axis=2)
        return time + [own.turn_time for own in flows] if self._has_turns else time

    def _distance(self, load: Load) -> Floats:
        return np.asarray((load.flow * self._km).sum(axis=2))

    def time_cost(self, flows: Sequence[Flows], load: Load) -> float:
        """For a model with no operating cost."""
        if self._is_elastic:
            return self.costs(flows, load)[0]
        return float((self._time(flows, load) * self._per_time).sum())

    def costs(self, flows: Sequence[Flows], load: Load) -> tuple[float, float]:
        """Of time, and of operating."""
        km = self._distance(load)
        time, operating = self._time(flows, load) * self._per_time, km * self._per_km
        if self._is_elastic:
            felt = self._felt_per_km * (km - self._usual_km)
            worth = ([own.worth_of_new_trips for own in flows] - felt) * self._per_time
            time, operating = (
                time - worth * self._time_share,
                operating - worth * (1 - self._time_share),
            )
        return float(time.sum()), float(operating.sum())

    def quantities(self, flows: Sequence[Flows], load: Load) -> list[float]:
        """A year's trips, vehicle-hours and vehicle-km."""
        trips = self._trips_in_zones + [own.n_trips for own in flows]
        hourly = trips, self._time(flows, load) * self._hours_per_unit, self._distance(load)
        return [float((self._hours * amounts).sum()) for amounts in hourly]

    def weights(self, load: Load, of_costs: Floats, of_quantities: Floats) -> list[Weights]:
        """For each period, those of a weighted sum of the two costs and the three quantities."""
        of_worth = (
            of_costs[0] * self._time_share + of_costs[1] * (1 - self._time_share)
        ) * self._per_time
        per_time = (
            of_costs[0] * self._per_time + of_quantities[1] * self._hours * self._hours_per_unit
        )
        per_km = (
            of_costs[1] * self._per_km
            + of_quantities[2] * self._hours
            + of_worth * self._felt_per_km
        )
        per_trip = of_quantities[0] * self._hours * np.ones(per_time.shape)
        return [
            Weights(
                on_link=per_time[p, :, None] * load.time[p] + per_km[p, :, None] * self._km,
                by_time=(per_time[p, :, None] * load.flow[p]).sum(axis=0),
                in_turns=per_time[p],
                per_trip=per_trip[p],
                per_trip_cost=-of_worth[p],
            )
            for p in range(len(per_time))
        ]
