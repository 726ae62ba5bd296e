"""Empty cells on links that cars use: filling them by road type, or reporting them all at once."""

from collections.abc import Callable

import numpy as np

from cro_core import InputError
from esndp_problem.files.directions import LinkRows
from esndp_problem.files.road_types import OTHER, usual_for
from esndp_problem.files.tables.columns import plain_key
from esndp_problem.model.arrays import Flags, Floats, Texts
from esndp_problem.model.notices import breakdown, count, warn
from esndp_problem.model.settings import NetworkSettings, RoadDefaults

_FILLABLE = ("lanes", "speed", "capacity", "lane_capacity")


class GapsError(InputError):
    """Values are missing. `can_fill` tells whether `fill_missing` would supply them all."""

    can_fill = False


def _by_kind(kinds: Texts) -> str:
    return breakdown(f"{kind}:" for kind in kinds)


class Gaps:
    def __init__(self, rows: LinkRows, kinds: Texts, settings: NetworkSettings) -> None:
        self._rows, self._settings = rows, settings
        self._kinds = np.where(kinds == "", "no type", kinds)
        self._open: dict[str, Flags] = {}
        self._filled: dict[str, Flags] = {}
        self._guessed = np.zeros(len(rows), bool)  # Filled though the type is not known.
        self._distinct, self._which = np.unique(self._kinds.astype(str), return_inverse=True)
        self._own = {plain_key(kind): own for kind, own in settings.defaults.items()}
        present = {plain_key(part) for kind in self._distinct for part in (kind, *kind.split(";"))}
        if unused := [k for k in settings.defaults if plain_key(k) not in {*present, "other"}]:
            warn(
                f"{rows.table.source}: no link has the type '{unused[0]}', so its "
                f"[network.defaults] have no effect. The types are: {_by_kind(self._kinds)}."
            )

    def _by_type(self, value_of: Callable[[str], float | None]) -> Floats:
        return np.array([value_of(kind) for kind in self._distinct], np.float64)[self._which]

    def users(self, name: str) -> Floats:
        """For each link, what the scenario gives its type; NaN if nothing."""

        def value_of(kind: str) -> float | None:
            keys = [kind, *kind.split(";"), *(["other"] if usual_for(kind) is None else [])]
            values = (getattr(self._own.get(plain_key(k), RoadDefaults()), name) for k in keys)
            return next(filter(None, values), None)

        return self._by_type(value_of)

    def built_in(self, name: str) -> Floats:
        """For each link, the usual value of its type; NaN unless filling was asked for."""
        if not self._settings.fill_missing:
            return np.full(len(self._rows), np.nan)
        return self._by_type(lambda kind: getattr(usual_for(kind) or OTHER, name))

    def fill(
        self,
        field: str,
        values: Floats,
        needed: Flags,
        own: Floats | float = np.nan,
        usual: Floats | float = np.nan,
    ) -> Floats:
        """Complete a column where it is `needed`, by the user's values and else the usual ones."""
        empty = np.isnan(values) & needed
        offered = np.where(np.isnan(own), usual, own)
        self._filled[field], self._open[field] = (
            empty & ~np.isnan(offered),
            empty & np.isnan(offered),
        )
        self._guessed |= self._filled[field] & np.isnan(own)
        return np.where(empty, offered, values)

    def _lines(self, marked: dict[str, Flags]) -> list[str]:
        return [
            f"{self._rows.title(field)} on {count(int(which.sum()), 'link')} "
            f"({_by_kind(self._kinds[which])})"
            for field, which in marked.items()
            if which.any()
        ]

    def require_none(self) -> None:
        """Refuse all the gaps that are left, in one message."""
        if not (left := {field: which for field, which in self._open.items() if which.any()}):
            return
        rows, field = self._rows, min(left, key=lambda field: int(left[field].argmax()))
        first = f"{rows.where(int(left[field].argmax()))}: {rows.title(field)} is missing."
        if absent := [field for field in left if field not in rows]:
            names = " and no ".join(f"{field} column" for field in absent)
            first = (
                f"{rows.table.source} has no {names}. Map any that has another title under "
                f'[network.columns], as {absent[0]} = "its title" (--column).'
            )
        remedy = "Fill them in."
        if any(field in _FILLABLE for field in left):
            remedy = (
                "Fill them in, or have lanes, speeds and capacities supplied by road type: pass "
                "--fill-missing (in a scenario: fill_missing = true, or [network.defaults.TYPE])."
            )
        if "length" in left and rows.table.has_values("shape"):
            remedy += " Lengths can be measured along the shapes, once crs (--crs) is known."
        lines = "".join(f"\n  {line}" for line in self._lines(left))
        error = GapsError(f"{first} Links that are open to cars lack:{lines}\n{remedy}")
        error.can_fill = left.keys() <= set(_FILLABLE)
        raise error

    def note(self) -> str:
        """What was filled in. It is also a warning, since results rest on it."""
        filled = {field: which for field, which in self._filled.items() if which.any()}
        if filled.keys() & set(_FILLABLE):
            counts = ", ".join(f"{which.sum():,} {field}" for field, which in filled.items())
            message = (
                f"{self._rows.table.source}: empty values were filled in by road type: {counts}."
            )
            unknown = self._guessed & np.isnan(
                self._by_type(lambda kind: 1.0 if usual_for(kind) else None)
            )
            if unknown.any():
                message += (
                    f" These types have no usual values, and were taken as minor roads: "
                    f"{_by_kind(self._kinds[unknown])}. "
                    "Give them [network.defaults.TYPE]."
                )
            warn(message)
        elif self._settings.fill_missing or self._settings.defaults:
            return "; ".join(self._lines(filled)) or "nothing was missing"
        return "; ".join(self._lines(filled))
