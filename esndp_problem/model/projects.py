"""Projects: what they cost, and what they do to links."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cro_core import InputError
from esndp_problem.model.arrays import Flags, Floats, Integers, Texts
from esndp_problem.model.lookup import Lookup
from esndp_problem.model.network import Links


class Effects(NamedTuple):
    """Each entry is something that one project does to one link."""

    project: Integers
    link: Integers
    amount: Floats

    @classmethod
    def of(cls, entries: Sequence[tuple[int, int, float]] = ()) -> "Effects":
        project, link, amount = np.array(entries, np.float64).reshape(-1, 3).T
        return cls(project.astype(np.int64), link.astype(np.int64), amount.copy())


class Charges(NamedTuple):
    """Each entry is a toll that one project sets. An infinite one closes the link to the class."""

    project: Integers
    link: Integers
    period: Integers
    vehicle_class: Integers
    amount: Floats

    @classmethod
    def of(cls, entries: Sequence[tuple[int, int, int, int, float]] = ()) -> "Charges":
        *places, amount = np.array(entries, np.float64).reshape(-1, 5).T
        project, link, period, own = (column.astype(np.int64) for column in places)
        return cls(project, link, period, own, amount.copy())


@dataclass(frozen=True)
class Projects:
    """A design gives each project a level: 0 if it is not built, and its price for each level."""

    id: Texts
    name: Texts
    price: Floats
    committed: Integers  # The least level.
    levels: Integers  # The highest level.
    exclusions: Integers  # Rows of two projects that cannot both be built.
    widenings: Effects = field(default_factory=Effects.of)  # Capacity added for each level.
    speeds: Effects = field(default_factory=Effects.of)  # The new free-flow time.
    openings: Effects = field(default_factory=Effects.of)
    closures: Effects = field(default_factory=Effects.of)
    quietings: Effects = field(default_factory=Effects.of)  # The dB taken off.
    charges: Charges = field(default_factory=Charges.of)

    def __len__(self) -> int:
        return len(self.id)

    @property
    def effects(self) -> tuple[Effects | Charges, ...]:
        building = self.widenings, self.speeds, self.openings, self.closures
        return *building, self.quietings, self.charges

    @property
    def opens_or_closes(self) -> Flags:
        """By project. Such a change has no derivative."""
        bans = self.charges.project[np.isinf(self.charges.amount)]
        return np.isin(
            np.arange(len(self)), [*self.openings.project, *self.closures.project, *bans]
        )

    def spent(self, design: Integers) -> float:
        return float((self.price * design).sum())

    def links_of(self, project: int) -> Integers:
        return np.unique(np.concatenate([e.link[e.project == project] for e in self.effects]))

    def clashes(self, design: Integers) -> Integers:
        """The exclusions that a design breaks."""
        return self.exclusions[(design[self.exclusions] > 0).all(axis=1)]

    def apply(self, design: Integers, links: Links) -> tuple[Floats, Floats]:
        """The links' free-flow times and capacities. Of two speed limits, the lower holds."""
        project, link, amount = self.widenings
        capacity = links.capacity + np.bincount(link, amount * design[project], len(links))
        time, absent = links.free_time.copy(), links.build_cost > 0
        if len(self.speeds.link):
            built = design[self.speeds.project] > 0
            time[self.speeds.link[built]] = 0.0
            np.maximum.at(time, self.speeds.link[built], self.speeds.amount[built])
            absent |= np.isinf(links.free_time)
        for effects, becomes_absent in ((self.openings, False), (self.closures, True)):
            if len(effects.link):
                absent[effects.link[design[effects.project] > 0]] = becomes_absent
        time[absent] = np.inf
        return time, capacity

    def quieting(self, design: Integers, n_links: int) -> Floats:
        """The dB taken off each link's noise. Those of several projects add up."""
        project, link, amount = self.quietings
        return np.bincount(link, amount * (design[project] > 0), n_links).astype(np.float64)

    def tolls(self, design: Integers, existing: Floats, period: int) -> Floats:
        """By [class, link], in place of those that exist. Of two new tolls, the higher holds."""
        project, link, when, own, amount = self.charges
        built, tolls = (design[project] > 0) & (when == period), existing.copy()
        tolls[own[built], link[built]] = 0.0
        np.maximum.at(tolls, (own[built], link[built]), amount[built])
        return np.where(np.isinf(existing), np.inf, tolls)

    def labels(self, design: Integers) -> list[str]:
        """The built projects' ids, with ":2" after one at level 2."""
        built = np.flatnonzero(design)
        return [self.id[p] + (f":{design[p]}" if design[p] > 1 else "") for p in built]

    def parse(self, labels: str | Iterable[str | int] | Mapping[str, int]) -> Integers:
        """The design with these projects, as `labels` writes them, and the committed ones."""
        lookup = Lookup(self.id, "project")
        if isinstance(labels, Mapping):
            labels = [f"{name}:{level}" for name, level in labels.items()]
        design = self.committed.copy()
        for label in _split(labels, lookup) if isinstance(labels, str) else map(str, labels):
            name, level = _with_level(label, lookup)
            project = lookup.find(name, "--projects")
            if level > self.levels[project]:
                raise InputError(f"'{name}' has levels up to {self.levels[project]}. Lower it.")
            design[project] = max(design[project], level)
        if len(clashes := self.clashes(design)):
            first, second = self.id[clashes[0]]
            raise InputError(f"'{first}' and '{second}' exclude each other. Choose one.")
        return design


def _with_level(label: str, lookup: Lookup) -> tuple[str, int]:
    parts = re.fullmatch(r"(.+):\s*(\d+)", label.strip())
    is_levelled = parts is not None and lookup.get(label.strip()) is None
    return (parts[1].strip(), int(parts[2])) if parts and is_levelled else (label.strip(), 1)


def _split(text: str, lookup: Lookup) -> list[str]:
    """Split at commas, except those inside a project's name."""
    parts, labels = text.split(","), []
    while parts:
        joined = (",".join(parts[:count]) for count in range(1, min(len(parts), 8) + 1))
        known = [j for j in joined if lookup.get(_with_level(j, lookup)[0]) is not None]
        named = [label for label in known if re.search(r"[^\d\s,:]", label)]
        labels.append((named or parts[:1])[-1])
        del parts[: labels[-1].count(",") + 1]
    return [label for label in labels if label.strip()]
