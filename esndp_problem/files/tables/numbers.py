"""Numbers as spreadsheets write them: with decimal commas, separators and currency signs."""

import math
import re
from collections.abc import Iterable

from esndp_problem.model.units import find_unit

MISSING = {"", "na", "n/a", "nan", "null", "<null>", "<na>", "none", "-", "\u2013", "\u2014"}

_CODES = (
    "USD|EUR|GBP|CHF|HKD|CAD|AUD|NZD|JPY|CNY|INR|SEK|NOK|DKK|PLN|CZK|BRL|ZAR|kr\\.?|Fr\\.?|z\u0142"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}[$\u00a2-\u00a5\u20a0-\u20bf]|{_CODES})"
_WRITTEN_NUMBER = re.compile(
    rf"([+-]?)\s*{_CURRENCY}?\s*([+-]?)([\d.,][\d.,' ]*?)(e[+-]?\d+)?\s*{_CURRENCY}?", re.IGNORECASE
)
_LOOK_ALIKES = str.maketrans(
    {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}


def _split_number(text: str) -> tuple[str, str, str] | None:
    """The sign, the digits with their marks, and the exponent."""
    text = text.translate(_LOOK_ALIKES).strip().removeprefix("'")
    if text[:1] + text[-1:] == "()":  # Accountants' minus.
        text = "-" + text[1:-1]
    parts = _WRITTEN_NUMBER.fullmatch(text) if len(text) < 100 else None
    if parts is None or (parts[1] and parts[2]):
        return None
    return parts[1] + parts[2], parts[3].strip(), parts[4] or ""


def split_unit(text: str, quantity: str) -> tuple[str | float, float | None]:
    """A number and the size of its unit, as in "60 km/h". Of "1min 30s", the seconds."""
    parts = re.findall(r"([\d.,]+)\s*([a-z][a-z/]*)\s*", text.lower())
    sizes = [find_unit(quantity, unit) or 0.0 for _, unit in parts]
    is_whole = "".join(map("".join, parts)) == "".join(text.lower().split())
    if not (parts and is_whole and all(sizes)):
        return text, None
    if len(parts) == 1:
        return parts[0][0], sizes[0]
    numbers = [parse_number(number.replace(",", "."), ".") for number, _ in parts]
    if quantity != "time" or None in numbers:
        return text, None
    return sum((number or 0.0) * size for number, size in zip(numbers, sizes, strict=True)), 1.0


def is_ambiguous(text: str) -> bool:
    """Whether the value depends on the decimal mark, as that of 1,234 or 1.234 does."""
    parts = _split_number(text)
    return parts is not None and not parts[2] and bool(_AMBIGUOUS.fullmatch(parts[1]))


def evident_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks of those texts that are numbers under one convention only."""
    marks = set()
    for text in texts:
        if "." in text or "," in text:
            readable = [mark for mark in ".," if parse_number(text, mark) is not None]
            if len(readable) == 1:
                marks.add(readable[0])
    return marks


def parse_number(text: str, decimal: str) -> float | None:
    """The value of a text under a decimal mark; NaN if it is missing, None if it is no number."""
    word = text.strip().lower()
    if word in MISSING:
        return math.nan
    if word.lstrip("+") in ("inf", "infinity"):
        return math.inf
    parts = _split_number(text)
    if parts is None:
        return None
    whole, _, fraction = parts[1].partition(decimal)
    grouped = rf"[1-9]\d{{0,2}}(?:([{_OTHER[decimal]}' ])(?:\d{{2,3}}\1)*\d{{3}})"
    if not (re.fullmatch(rf"\d*|{grouped}", whole) and re.fullmatch(r"\d*", fraction)):
        return None
    digits = re.sub(r"\D", "", whole)
    return float(f"{parts[0]}{digits or 0}.{fraction}{parts[2]}") if digits or fraction else None
