"""What a year's traffic costs and amounts to: for its users, the environment, and further costs."""

from collections.abc import Sequence

import numpy as np

from cro_core import InputError
from esndp_problem.appraisal.current import CurrentEnvironment
from esndp_problem.appraisal.load import Environment, Load, local_slopes
from esndp_problem.appraisal.paper import PaperEnvironment
from esndp_problem.appraisal.users import UserCosts
from esndp_problem.equilibrium.flows import Flows, Weights
from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.model.scenario import Scenario, Traffic, mix_of, quantity_names

_N_TRAVELLED = 3  # The quantities that the users' model gives: trips, hours and km.


class CostModel:
    """`usual` are the periods' equilibria with nothing built.

    Attributes:
        measures: The names of the costs, and then of the quantities.
    """

    def __init__(self, scenario: Scenario, usual: Sequence[Flows]) -> None:
        network, settings, mix = scenario.network, scenario.settings, mix_of(scenario)
        self._scenario, self._hours, self._miles = scenario, mix.hours, network.miles
        self._is_road = settings.network.connectors_are_roads | ~network.links.connector
        self._is_paper, self._no_quieting = (
            settings.costs.model == "paper",
            np.zeros(len(self._miles)),
        )
        self.measures = (*scenario.cost_names, *quantity_names(scenario))
        self.environment: Environment = (
            PaperEnvironment(network, settings.costs, self._is_road, mix.hours)
            if self._is_paper
            else CurrentEnvironment(network, settings.costs, self._is_road, mix)
        )
        load = self.load(usual, scenario.projects.committed)
        self._users = UserCosts(network, mix, settings.network.distance_weight, usual, load)

    def load(self, flows: Sequence[Flows], design: Integers) -> Load:
        projects, quieting = self._scenario.projects, self._no_quieting
        if len(projects.quietings.link):
            quieting = projects.quieting(design, len(quieting))
        time = np.array([own.time for own in flows])
        time[time == np.inf] = 0.0
        return Load(np.array([own.by_class for own in flows]), time, quieting)

    def _further(self, load: Load) -> Floats:
        """[cost, link]"""
        rows = np.zeros((len(self._scenario.extra_costs), len(self._miles)))
        for hours, flow, time in zip(self._hours, load.flow.sum(axis=1), load.time, strict=True):
            taken = np.where(flow > 0, time, 0.0) * self._scenario.network.hours_per_unit
            for row, (name, cost) in zip(rows, self._scenario.extra_costs.items(), strict=True):
                traffic = Traffic(
                    flow.copy(), taken.copy(), self._miles.copy(), self._is_road.copy()
                )
                hourly = np.asarray(cost(traffic), np.float64)
                if hourly.shape != flow.shape or not np.isfinite(hourly).all():
                    raise InputError(
                        f"The cost '{name}' must return a finite number for each link."
                    )
                row += hourly * hours
        return rows

    def costs(self, flows: Sequence[Flows], load: Load) -> Floats:
        """In the order of the scenario's cost names."""
        users = (
            (self._users.time_cost(flows, load),)
            if self._is_paper
            else self._users.costs(flows, load)
        )
        others = self.environment.by_link(load)[: self.environment.n_costs].sum(axis=1).tolist()
        further = self._further(load).sum(axis=1) if self._scenario.extra_costs else ()
        return np.array([*users, *others, *further])

    def yearly(self, flows: Sequence[Flows], load: Load) -> dict[str, float]:
        others = self.environment.by_link(load)[self.environment.n_costs :].sum(axis=1).tolist()
        amounts = self._users.quantities(flows, load) + others
        return dict(zip(quantity_names(self._scenario), amounts, strict=True))

    def noise_costs(self, load: Load) -> Floats:
        return np.array(self.environment.by_link(load)[self.environment.n_costs - 1])

    def weights(self, load: Load, wanted: Floats) -> tuple[list[Weights], Floats]:
        """For a weighted sum of the measures: each period's weights, and its slopes by quieting."""
        sizes = (
            1 if self._is_paper else 2,
            self.environment.n_costs,
            len(self._scenario.extra_costs),
            _N_TRAVELLED,
        )
        users, harms, further, travelled, emitted = np.split(wanted, np.cumsum(sizes))
        flow, time, quieting = self.environment.slopes(load, np.concatenate([harms, emitted]))
        if further.any():
            own = local_slopes(lambda at: np.einsum("c,cl->l", further, self._further(at)), load)
            flow, time = flow + own.flow, time + own.time
        weights = self._users.weights(load, np.append(users, 0.0), travelled)
        return [
            own._replace(on_link=own.on_link + flow[p], by_time=own.by_time + time[p])
            for p, own in enumerate(weights)
        ], quieting
