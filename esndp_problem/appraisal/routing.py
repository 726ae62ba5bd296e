"""The equilibrium solver, applied to the model's network, classes and periods."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple, TypedDict, Unpack

import numpy as np

from cro_core import CROWarning, InputError
from esndp_problem.equilibrium.flows import Flows
from esndp_problem.equilibrium.solver import ClassTrips, Streets, TrafficSolver
from esndp_problem.equilibrium.warm_up import warm_up
from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.model.mix import Mix
from esndp_problem.model.network import Demand, Network
from esndp_problem.model.notices import warn
from esndp_problem.model.plausibility import overload_warnings
from esndp_problem.model.projects import Projects
from esndp_problem.model.reach import describe_pairs
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.supply import Supply


class SolveOptions(TypedDict, total=False):
    method: str
    gap: float | None
    max_iterations: int | None
    threads: int


class Offer(NamedTuple):
    """What drivers meet under one design."""

    supply: Supply
    tolls: Sequence[Floats]  # For each period, by [class, link]. Infinite where a class is barred.
    surcharges: Sequence[Floats | None]  # Likewise: tolls and operating cost, as time.


class Routing:
    """A solver for each period.

    With `counts_money`, as in format 2, each class weighs tolls and operating cost against time.
    It then has the classes' `toll_weight`, and their `tolls` with nothing built.
    """

    def __init__(
        self, network: Network, settings: NetworkSettings, mix: Mix, counts_money: bool
    ) -> None:
        self.network, self.mix, self._counts_money = network, mix, counts_money
        self._supply, links = network.supply(settings), network.links
        turns = (network.turns, mix.zones) if network.turns else ()
        streets = Streets(links.tail, links.head, network.nodes.centroid, *turns)
        self.solvers = [
            TrafficSolver(
                streets,
                [
                    ClassTrips(
                        trips.origin, trips.destination, trips.volume, own.pce, own.elasticity
                    )
                    for own, trips in zip(mix.classes, period.demands, strict=True)
                ],
                network.curves(period.background),
            )
            for period in mix.periods
        ]
        if counts_money:
            self._supply = self._supply._replace(fixed_cost=settings.distance_weight * links.length)
            worth = np.array([[own.value_of_time * network.hours_per_unit] for own in mix.classes])
            is_given = "toll_weight" in settings.model_fields_set
            self.toll_weight = np.full_like(worth, settings.toll_weight) if is_given else 1 / worth
            self._running = (
                np.outer([own.operating_cost for own in mix.classes], network.km) / worth
            )
            self.tolls = np.array(
                [np.where(own.is_barred, np.inf, own.tolls) for own in mix.classes]
            )

    def surcharge(self, tolls: Floats) -> Floats:
        is_barred = np.isinf(tolls)
        paid = np.where(is_barred, 0.0, tolls) * self.toll_weight
        return np.where(is_barred, np.inf, self._running + paid)

    def offer(self, projects: Projects | None = None, design: Integers | None = None) -> Offer:
        """With these projects built, or of the network as it is."""
        supply, n_periods = self._supply, len(self.solvers)
        if projects is not None and design is not None:
            supply = Supply(*projects.apply(design, self.network.links), *supply[2:])
        if not self._counts_money:
            return Offer(supply, (), [None] * n_periods)
        if projects is None or design is None or not design[projects.charges.project].any():
            return Offer(supply, [self.tolls] * n_periods, [self.surcharge(self.tolls)] * n_periods)
        tolls = [projects.tolls(design, self.tolls, period) for period in range(n_periods)]
        return Offer(supply, tolls, list(map(self.surcharge, tolls)))

    def solve(
        self, offer: Offer, starts: Sequence[Flows] = (), **options: Unpack[SolveOptions]
    ) -> tuple[Flows, ...]:
        """Each period's equilibrium. Raises NoRouteError if any trips are cut off."""
        return tuple(
            solver.solve(
                offer.supply, offer.surcharges[p], start=starts[p] if starts else None, **options
            )
            for p, solver in enumerate(self.solvers)
        )

    def as_usual(self, flows: Sequence[Flows]) -> tuple[Flows, ...]:
        """The equilibria with nothing built, from which induced traffic is measured."""
        return tuple(own.as_usual(found) for own, found in zip(self.solvers, flows, strict=True))

    def cut_off(self, offer: Offer) -> InputError:
        """The error for a design that leaves some trips no route."""
        described = []
        for solver, surcharge, period in zip(
            self.solvers, offer.surcharges, self.mix.periods, strict=True
        ):
            if len(lost := solver.stranded(offer.supply, surcharge)):
                ends = np.cumsum([len(demand.volume) for demand in period.demands])
                names = {self.mix.classes[k].name for k in np.searchsorted(ends, lost, "right")}
                whose = f" of {' and '.join(sorted(names))}" * (len(ends) > 1)
                described.append(
                    describe_pairs(self.network, Demand.of_all(period.demands).take(lost)) + whose
                )
        return InputError(
            f"This design is infeasible: it cuts off {described[0]}. Leave out a closure."
        )


def prepare(mix: Mix, method: str, opens: bool = False) -> None:
    """Compile or load the kernels, so that no clock counts that."""
    if method != "pairwise" and (len(mix.classes) > 1 or mix.is_elastic):
        raise InputError(
            f"The method '{method}' keeps no routes, so it cannot solve several classes or induced "
            "traffic. Use 'pairwise'."
        )
    warm_up(method, len(mix.classes) > 1, mix.is_elastic, opens)


def overloads(supply: Supply, flows: Flows, demand_factor: float) -> list[str]:
    return overload_warnings(supply, flows.cars, flows.time, demand_factor)


def warn_if_overloaded(supply: Supply, flows: Flows, demand_factor: float) -> None:
    for message in overloads(supply, flows, demand_factor):
        warn(message)


def warn_if_unconverged(periods: Sequence[Flows]) -> None:
    if failed := [flows for flows in periods if not flows.converged]:
        warnings.warn(
            f"The equilibrium did not converge: its gap is {failed[0].gap:.2e} after "
            f"{failed[0].iterations:,} iterations. Allow a larger gap or more iterations, or use "
            "the pairwise method.",
            CROWarning,
            stacklevel=3,
        )
