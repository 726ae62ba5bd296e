"""The numbers in QAPLIB and TSPLIB files."""

import math
from collections.abc import Iterable

from cro_core import InputError


def read_numbers(file: str, lines: Iterable[tuple[int, str]]) -> list[float]:
    """All the numbers on numbered lines, wherever the rows wrap."""
    numbers = []
    for place, line in lines:
        for word in line.split():
            try:
                numbers.append(float(word))
            except ValueError:
                numbers.append(math.nan)
            if not math.isfinite(numbers[-1]):
                raise InputError(
                    f"{file}, line {place}: '{word[:30]}' is not a number. Use plain numbers "
                    "with a decimal point, separated by spaces."
                )
    return numbers
