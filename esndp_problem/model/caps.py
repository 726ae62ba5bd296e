"""Limits on yearly totals."""

import math
import re
from typing import NamedTuple


class Cap(NamedTuple):
    amount: float
    is_relative: bool  # Then `amount` is a change from building nothing, as a share.

    def limit(self, baseline: float) -> float:
        return baseline * (1 + self.amount) if self.is_relative else self.amount

    def __str__(self) -> str:
        if not self.is_relative:
            return f"at most {self.amount:,.10g}"
        if not self.amount:
            return "no more than with nothing built"
        way = "at most {} above" if self.amount > 0 else "at least {} below"
        return way.format(f"{100 * abs(self.amount):g}%") + " building nothing"


def read_cap(given: object) -> Cap:
    if isinstance(given, int | float) and not isinstance(given, bool) and 0 <= given < math.inf:
        return Cap(float(given), False)
    # With no sign, "95%" could be a cut of 5% or a rise of 95%.
    parts = re.fullmatch(r"([+-]\d+(?:\.\d+)?|0)%", str(given).replace(" ", ""))
    if not parts or float(parts[1]) < -100:
        raise ValueError(
            'it must be a yearly amount, or a change from building nothing with its sign: "+0%", '
            f'"-5%". It is {given!r}.'
        )
    return Cap(float(parts[1]) / 100, True)
