"""Checks of numeric options, with messages that name the option."""

import math
import numbers
from collections.abc import Sequence

from cro_core.support.errors import InputError

_NUMBERS = (float, int, numbers.Real)  # The first two are the quicker to test.


def require_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` if it is a finite number within the limits."""
    if (
        isinstance(value, _NUMBERS)
        and not isinstance(value, bool)
        and math.isfinite(number := float(value))
        and (above is None or number > above)
        and (at_least is None or number >= at_least)
        and (below is None or number < below)
        and (at_most is None or number <= at_most)
    ):
        return number
    limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    wanted = " and ".join(f"{words} {x:g}" for words, x in limits.items() if x is not None)
    raise InputError(f"{name} must be a finite number{wanted and ', '}{wanted}; got {value!r}.")


def require_integer(name: str, value: object, *, at_least: int) -> int:
    """Return `value` if it is a whole number that is large enough."""
    if isinstance(value, int | float | numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if number.is_integer() and number >= at_least:
            return value if isinstance(value, int) else int(number)
    raise InputError(f"{name} must be a whole number, at least {at_least}; got {value!r}.")


def require_flag(name: str, value: object) -> bool:
    """Return `value` if it is true or false."""
    if value not in (True, False):
        raise InputError(f"{name} must be true or false; got {value!r}.")
    return bool(value)


def require_choice(name: str, value: object, options: Sequence[str]) -> str:
    """Return `value` if it is one of these words."""
    if isinstance(value, str) and value in options:
        return value
    wanted = " or ".join(f'"{option}"' for option in options)
    raise InputError(f"{name} must be {wanted}; got {value!r}.")
