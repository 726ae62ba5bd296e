"""Units of time, length and speed, as people write them."""

import re

from cro_core import InputError

SECONDS_PER_MINUTE, MINUTES_PER_HOUR = 60, 60
SECONDS_PER_HOUR = SECONDS_PER_MINUTE * MINUTES_PER_HOUR
METRES_PER_KM = 1000
METRES_PER_MILE = 1609.344
FEET_PER_MILE = 5280.0
KM_PER_MILE = METRES_PER_MILE / METRES_PER_KM
METRES_PER_FOOT = METRES_PER_MILE / FEET_PER_MILE
KMH = METRES_PER_KM / SECONDS_PER_HOUR  # In metres a second.
GRAMS_PER_KG, GRAMS_PER_TONNE = 1000, 1e6


class UnknownUnitError(InputError):
    """A unit is needed, and neither the files nor the user state it."""

    def __init__(self, message: str, quantity: str = "") -> None:
        super().__init__(message)
        self.quantity = quantity


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    return {word: size for words, size in sizes.items() for word in words.split()}


# In seconds, metres and metres per second.
_UNITS = {
    "time": _spellings(
        {
            "s sec secs second seconds": 1,
            "min mins minute minutes": SECONDS_PER_MINUTE,
            "h hr hrs hour hours": SECONDS_PER_HOUR,
        }
    ),
    "length": _spellings(
        {
            "m meter meters metre metres": 1,
            "km kilometer kilometers kilometre kilometres": METRES_PER_KM,
            "ft foot feet": METRES_PER_FOOT,
            "mi mile miles": METRES_PER_MILE,
        }
    ),
    "speed": _spellings(
        {
            "kmh kph kmph": KMH,
            "mph": METRES_PER_MILE / SECONDS_PER_HOUR,
            "mps ms": 1,
            "fps": METRES_PER_FOOT,
            "knots": 1852 / SECONDS_PER_HOUR,
        }
    ),
}
_EXAMPLES = {"time": "s, min or h", "length": "m, km, ft or mi", "speed": "km/h, mph or m/s"}


def find_unit(quantity: str, text: str) -> float | None:
    """The size of a unit such as "min" or "0.5 mi", in SI units; None if it is no such unit."""
    parts = re.fullmatch(r"\s*(\d*\.?\d+(?:e-?\d+)?)?\s*([a-z][a-z/ ]*?)\.?\s*", text.lower())
    if parts is None:
        return None
    size = _UNITS.get(quantity, {}).get(parts[2])
    ratio = re.split(r"\s*/\s*|\s+per\s+", parts[2])
    if quantity == "speed" and len(ratio) == 2:
        length, time = _UNITS["length"].get(ratio[0]), _UNITS["time"].get(ratio[1])
        size = length / time if length and time else None
    return (size or 0) * float(parts[1] or 1) or None


def parse_unit(quantity: str, text: str) -> float:
    size = find_unit(quantity, text)
    if size is None:
        raise InputError(
            f"'{text}' is no unit of {quantity}. Use {_EXAMPLES[quantity]}, or a multiple of one, "
            "with the number first."
        )
    return size


def name_unit(quantity: str, size: float) -> str:
    """The usual way to write a unit of this size."""
    names = re.split(r", | or ", _EXAMPLES[quantity])
    sizes = {name: parse_unit(quantity, name) for name in names}
    # The name that needs the fewest digits before it.
    multiples = [f"{size / known:.6g} {name}".removeprefix("1 ") for name, known in sizes.items()]
    return min(multiples, key=lambda text: len(text.rstrip("abcdefghijklmnopqrstuvwxyz/")))
