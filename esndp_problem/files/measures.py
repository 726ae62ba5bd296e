"""The units of a table's lengths, times and speeds."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from cro_core import InputError
from esndp_problem.files.directions import SIDES
from esndp_problem.files.tables.columns import QUANTITIES
from esndp_problem.files.tables.table import Table
from esndp_problem.model.arrays import Floats
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.units import SECONDS_PER_MINUTE, UnknownUnitError, name_unit, parse_unit

Units: TypeAlias = dict[str, float | None]  # By quantity, in SI.


def stated_units(settings: NetworkSettings) -> Units:
    texts = {quantity: getattr(settings, f"{quantity}_unit") for quantity in QUANTITIES}
    return {quantity: parse_unit(quantity, t) if t else None for quantity, t in texts.items()}


def table_units(table: Table, stated: Mapping[str, float | None]) -> Units:
    """The scenario's units, completed by the table's own. Those in titles must agree with them."""
    units = dict(stated)
    for quantity in QUANTITIES:
        fields = [quantity + side for side in SIDES if quantity + side in table]
        titled = next(filter(None, (table.columns[field].unit for field in fields)), None)
        given, own = stated[quantity], next(filter(None, map(table.unit_of, fields)), None)
        if titled and given and not math.isclose(titled, given):
            raise InputError(
                f"{table.source}: the column {table.title(fields[0])} disagrees with "
                f"{quantity}_unit, which is {name_unit(quantity, given)}. Correct one of them."
            )
        units[quantity] = (
            given or titled or (SECONDS_PER_MINUTE if own and quantity == "time" else own)
        )
    return units


def require_unit(units: Units, quantity: str, source: str, why: str = "") -> float:
    if (size := units[quantity]) is None:
        raise UnknownUnitError(
            f"{source}: {why or 'times come from lengths and speeds'}, and the unit of {quantity} "
            f"is not known. Set {quantity}_unit under [network], or pass --{quantity}-unit.",
            quantity,
        )
    return size


def time_at_speed(length: Floats, speed: Floats | float, units: Units, source: str) -> Floats:
    """Times in the network's unit; infinite where the speed is 0."""
    length_unit, speed_unit, time_unit = (
        require_unit(units, q, source) for q in ("length", "speed", "time")
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(speed == 0, np.inf, length / speed) * (length_unit / speed_unit / time_unit)
