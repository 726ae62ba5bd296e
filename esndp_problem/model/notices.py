"""Telling the user what was assumed, in a few words."""

import warnings
from collections import Counter
from collections.abc import Iterable

from cro_core import CROWarning

_MOST_NAMED = 8


def warn(message: str) -> None:
    warnings.warn(message, CROWarning, stacklevel=3)


def count(number: int | float, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def breakdown(labels: Iterable[str]) -> str:
    """How often each label occurs, the commonest first, as in "primary 12, service 3"."""
    ranked = Counter(labels).most_common()
    parts = [f"{label} {number:,}" for label, number in ranked[:_MOST_NAMED]]
    if others := sum(number for _, number in ranked[_MOST_NAMED:]):
        parts.append(f"others {others:,}")
    return ", ".join(parts)
