"""Checks of numeric options, with messages that name the option."""

import math
import numbers
import operator

from cro_core.support.errors import InputError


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
    limits = [
        ("above", operator.gt, above),
        ("at least", operator.ge, at_least),
        ("below", operator.lt, below),
        ("at most", operator.le, at_most),
    ]
    if isinstance(value, float | int | numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and all(x is None or holds(number, x) for _, holds, x in limits):
            return number
    wanted = " and ".join(f"{words} {limit:g}" for words, _, limit in limits if limit is not None)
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
