"""Observed counts or reference volumes, in a column of the links."""

import numpy as np

from cro_core import InputError
from esndp_problem.files.directions import LinkRows
from esndp_problem.files.tables.columns import BACKWARDS, FORWARDS
from esndp_problem.model.network import Counts
from esndp_problem.model.notices import warn
from esndp_problem.model.settings import NetworkSettings


def read_counts(rows: LinkRows, settings: NetworkSettings) -> Counts | None:
    """A count of 0 is no count, whereas another model's volume of 0 is a volume."""
    for field in (field for field in ("count", "reference") if field in rows):
        try:
            volume = rows.numbers(field, signed=True)
        except InputError as error:
            if field in settings.columns:
                raise
            warn(f"{error} Until then the column is ignored.")
            continue
        if not (volume > 0).any():
            if field in settings.columns:
                warn(f"{rows.table.source}: {rows.title(field)} holds no volume above 0.")
            continue
        given = volume > 0 if field == "count" else volume >= 0
        if field + BACKWARDS in rows.table:
            link = np.flatnonzero(given)
            return Counts(link, np.full(len(link), -1), volume[link], rows.title(field))
        # One figure on a two-way row is for both directions, unless it is titled as the first's.
        link = np.flatnonzero(given & ~rows.is_second)
        has_back = np.append(rows.is_second[1:], False) & (field + FORWARDS not in rows.table)
        return Counts(link, np.where(has_back[link], link + 1, -1), volume[link], rows.title(field))
    return None
