"""The TNTP text format of the Transportation Networks collection, and its DNDP variant."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from cro_core import InputError
from cro_core.support import PathLike, read_text
from esndp_problem.files.layouts import LINKS
from esndp_problem.files.tables.columns import Column
from esndp_problem.files.tables.grids import Grid, Row
from esndp_problem.files.tables.numbers import parse_number
from esndp_problem.files.tables.table import Table
from esndp_problem.model.notices import warn
from esndp_problem.model.settings import NetworkSettings

_FIELDS = ("from", "to", "capacity", "length", "time", "b", "power")
FURTHER_FIELDS = ("lanes", "toll", "type", "count", "reference", "preload")  # By their titles.
_FACTORS = ("TOLL FACTOR", "DISTANCE FACTOR", "DEMAND MULTIPLIER")
_DESCRIPTIVE = r"NUMBER OF .*|FIRST THRU NODE|TOTAL OD FLOW|ORIGINAL HEADER|END OF METADATA"
_TAG = re.compile(r"\s*<([^>]*)>(.*)")


def is_tntp(source: PathLike) -> bool:
    """By its name, or by a metadata tag near its start."""
    if not Path(source).is_file():
        return False
    with Path(source).open("rb") as file:
        start = file.read(4000).replace(b"\0", b"").upper()
    return Path(source).suffix.lower() == ".tntp" or bool(re.search(rb"<(NUMBER|END) OF", start))


def split_tags(file: Path, encoding: str | None) -> tuple[dict[str, str], list[tuple[int, str]]]:
    """The metadata, and the numbered lines after it."""
    tags: dict[str, str] = {}
    body: list[tuple[int, str]] = []
    for number, line in enumerate(read_text(file, encoding).split("\n"), 1):
        if "<" in line and (tag := _TAG.match(line)):
            name = " ".join(tag[1].upper().split())
            if not tags or name == "END OF METADATA":
                body.clear()  # What stood above was a title.
            tags[name] = tag[2].strip()
        elif line.strip("; \t\xa0"):
            body.append((number, line))
    return tags, body


def stated(file: Path, tags: dict[str, str], name: str) -> float | None:
    text = tags.get(name, "").partition("~")[0].strip(" \t;")
    values = [parse_number(text, mark) for mark in ".,"]
    if values == [None, None]:
        raise InputError(f"{file}: <{name}> is '{text[:40]}', which is no number. Correct it.")
    return next((value for value in values if value is not None and value == value), None)


def factors(file: Path, tags: dict[str, str]) -> dict[str, float]:
    """The tags that change an assignment. Any other with a number is named as having no effect."""
    found = {name: value for name in _FACTORS if (value := stated(file, tags, name)) is not None}
    for name, value in found.items():
        if not 0 <= value < math.inf:
            raise InputError(f"{file}: <{name}> is {value:g}. Use a finite number, 0 or more.")
    others = [
        name for name in tags if name not in _FACTORS and not re.fullmatch(_DESCRIPTIVE, name)
    ]
    if unused := [f"<{name}>" for name in others if re.fullmatch(r"[-+\d.,e]+[\s;]*", tags[name])]:
        warn(f"{file}: these tags have no effect: {', '.join(unused)}.")
    return found


def _cells(line: str, width: int) -> list[str]:
    """A link's values. Tabs can hold an empty field, so they decide if words are too few."""
    line = line.partition("~")[0].strip().rstrip("; \t")
    if ";" in line:
        return [cell.strip() for cell in line.split(";")]
    words, fields = line.split(), [cell.strip() for cell in line.split("\t")]
    by_tabs = len(_FIELDS) <= len(fields) <= width and all(fields[:2]) and len(words) != width
    return fields if by_tabs else words


def link_table(
    file: Path, body: list[tuple[int, str]], has_new: bool, settings: NetworkSettings
) -> Table:
    start = next((k for k, (_, line) in enumerate(body) if re.match(r"\s*\d", line)), None)
    if start is None:
        raise InputError(f"{file} has no link rows. Is it a TNTP network file?")
    header = next(
        (text.lower() for _, text in reversed(body[:start]) if "capac" in text.lower()), ""
    )
    titles = [
        t.strip() for t in re.split(r"\t+" if "\t" in header else r"\s+", header.strip("~; \t"))
    ]
    lines = [
        (number, line) for number, line in body[start:] if not line.lstrip().startswith(("~", "#"))
    ]
    width = max(len(titles), *(len(line.replace(";", " ").split()) for _, line in lines[:1000]))
    rows: list[Row] = [(number, _cells(line, width)) for number, line in lines]
    for number, cells in rows:
        if len(cells) < 5:
            raise InputError(
                f"{file}, line {number}: a link needs from, to, capacity, length and free-flow "
                f"time, and there are {len(cells)} values. Is it a whole TNTP network file?"
            )
    places = {field: place for place, field in enumerate(_FIELDS)}
    if 0 <= header.find("length") < header.find("capac"):
        raise InputError(f"{file} has length before capacity. Put the columns in TNTP's order.")
    # After the eighth, columns differ between networks, so a toll goes by the header.
    tolls = [place for place, title in enumerate(titles) if title.startswith("toll")]
    is_aligned = len(titles) == width or (len(titles) < width and "\t" in header)
    if tolls or "toll" in header or not header:
        places["toll"] = tolls[0] if tolls and is_aligned else 8
    if has_new:
        places["build_cost"] = max(len(cells) for _, cells in rows) - 1
    grid = Grid(str(file), [(0, ["title"] * max(width, 9))], iter(rows))
    columns = {name: Column(k, name, None) for name, k in places.items()}
    if is_aligned:
        columns["capacity"] = Column(2, "capacity", None, titles[2] if len(titles) > 2 else "")
        mapping = {f: title for f, title in settings.columns.items() if f in FURTHER_FIELDS}
        further = LINKS.match([""] * len(_FIELDS) + titles[len(_FIELDS) :], mapping)
        own = {f: fits[0] for f, fits in further.items() if f in FURTHER_FIELDS}
        columns |= {f: c for f, c in own.items() if f != "toll" or f in mapping}
    return Table(grid, 0, columns, settings.decimal or ".")


def _trip_rows(file: Path, body: list[tuple[int, str]]) -> Iterator[Row]:
    origin = None
    for number, line in body:
        line = line.partition("~")[0].strip()
        if heading := re.match(r"origin\s*:?\s*(\w+)\s*[:;]?(.*)", line, re.IGNORECASE):
            origin, line = heading[1], heading[2]
        if line.startswith("#") or (origin is None and not re.match(r"\d+\s*:", line)):
            continue
        line = re.sub(r":\s*;", ": 0;", line)  # An empty cell is no trips.
        words = line.replace(":", " : ").replace(";", " ").split()
        if origin is None or len(words) % 3 or words[1::3].count(":") != len(words) // 3:
            raise InputError(
                f"{file}, line {number}: expected 'destination : trips;' under an 'Origin' line, "
                f"and found '{line[:40]}'. Correct it."
            )
        for destination, trips in zip(words[0::3], words[2::3], strict=True):
            yield number, (origin, destination, trips.rstrip(","))


def trip_table(file: Path, body: list[tuple[int, str]], decimal: str | None, most: int) -> Table:
    fields = ("origin", "destination", "trips")
    grid = Grid(str(file), [(0, fields)], _trip_rows(file, body))
    columns = {field: Column(place, field, None) for place, field in enumerate(fields)}
    return Table(grid, 0, columns, decimal or ".", most)
