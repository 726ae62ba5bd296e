"""The TNTP text format of the Transportation Networks collection, and its DNDP variant."""

import dataclasses
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cro_core import CROWarning, InputError
from cro_core.support import PathLike, read_text
from esndp_problem.files.tables.columns import Column
from esndp_problem.files.tables.grids import Grid, Row
from esndp_problem.files.tables.numbers import parse_number
from esndp_problem.files.tables.table import Table
from esndp_problem.model.network import Links, Nodes
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.supply import BPR_B, BPR_POWER

_FIELDS = ("from", "to", "capacity", "length", "time", "b", "power")
_TAG = re.compile(r"\s*<([^>]*)>(.*)")


def is_tntp(source: PathLike) -> bool:
    """By its name, or by a metadata tag near its start."""
    if not Path(source).is_file():
        return False
    with Path(source).open("rb") as file:
        start = file.read(4000).replace(b"\0", b"").upper()
    return Path(source).suffix.lower() == ".tntp" or bool(re.search(rb"<(NUMBER|END) OF", start))


def _warn(message: str) -> None:
    warnings.warn(message, CROWarning, stacklevel=3)


def _split(file: Path, encoding: str | None) -> tuple[dict[str, str], list[tuple[int, str]]]:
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


def _stated(file: Path, tags: dict[str, str], name: str) -> float | None:
    text = tags.get(name, "").partition("~")[0].strip(" \t;")
    values = [parse_number(text, mark) for mark in ".,"]
    if values == [None, None]:
        raise InputError(f"{file}: <{name}> is '{text[:40]}', which is no number. Correct it.")
    return next((value for value in values if value is not None and value == value), None)


def _cells(line: str, width: int) -> list[str]:
    """A link's values. Tabs can hold an empty field, so they decide if words are too few."""
    line = line.partition("~")[0].strip().rstrip("; \t")
    if ";" in line:
        return [cell.strip() for cell in line.split(";")]
    words, fields = line.split(), [cell.strip() for cell in line.split("\t")]
    by_tabs = len(_FIELDS) <= len(fields) <= width and all(fields[:2]) and len(words) != width
    return fields if by_tabs else words


def _link_table(
    file: Path, body: list[tuple[int, str]], has_new: bool, decimal: str | None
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
    if tolls or "toll" in header or not header:
        places["toll"] = tolls[0] if tolls and len(titles) <= width and "\t" in header else 8
    if has_new:
        places["build_cost"] = max(len(cells) for _, cells in rows) - 1
    grid = Grid(str(file), [(0, ["title"] * max(width, 9))], iter(rows))
    return Table(
        grid, 0, {name: Column(k, name, None) for name, k in places.items()}, decimal or "."
    )


def _node_numbers(table: Table, field: str) -> list[str]:
    ids = table.ids(field)
    for row, text in enumerate(ids):
        if not (text.isascii() and text.isdigit() and len(text) < 19):
            table.fail(row, f"the node '{text[:40]}' is not a whole number. Correct it.")
    return list(ids)


def _check_counts(file: Path, tags: dict[str, str], links: Links, n_nodes: int) -> None:
    n_new = int((links.build_cost > 0).sum())
    stated = _stated(file, tags, "NUMBER OF LINKS")
    if stated is not None and stated not in (len(links), len(links) - n_new):
        _warn(f"{file} states {stated:g} links and has {len(links)}. The rows are used.")
    # Nodes that no link touches are common, so only too low a count is remarkable.
    stated = _stated(file, tags, "NUMBER OF NODES")
    if stated is not None and stated < n_nodes:
        _warn(f"{file} states {stated:g} nodes and has {n_nodes}. The rows are used.")


def read_tntp_network(file: Path, settings: NetworkSettings) -> tuple[Nodes, Links]:
    tags, body = _split(file, settings.encoding)
    table = _link_table(file, body, "NUMBER OF NEW LINKS" in tags, settings.decimal)
    ends = np.array([_node_numbers(table, "from"), _node_numbers(table, "to")], np.int64)
    numbers, places = np.unique(ends, return_inverse=True)
    capacity, time = (table.numbers(field, infinite=True) for field in ("capacity", "time"))
    table.require("capacity", capacity)
    columns = {
        "length": table.numbers("length"),
        "b": table.numbers("b"),
        "power": table.numbers("power"),
    }
    columns["free_time"] = time
    for name, assumed in {"length": 0.0, "free_time": 0.0, "b": BPR_B, "power": BPR_POWER}.items():
        blank = np.isnan(columns[name])
        if name == "free_time":  # A blank time is clear only on a closed link, or one of no length.
            table.require("time", time, (capacity > 0) & (columns["length"] > 0))
        if blank.any():
            _warn(f"{table.where(int(blank.argmax()))}: {name} is empty, and taken as {assumed:g}.")
        columns[name] = np.where(blank, assumed, columns[name])
    tail, head = places.reshape(2, -1)
    extras = {field: table.numbers(field, 0.0) for field in ("toll", "build_cost")}
    links = Links.of(tail=tail, head=head, capacity=capacity, **columns, **extras)
    _check_counts(file, tags, links, len(numbers))
    if n_closed := int(((capacity == 0) | np.isinf(time)).sum()):
        _warn(f"{file}: {n_closed} links with no capacity or an infinite time are taken as closed.")
    first_through = _stated(file, tags, "FIRST THRU NODE")
    if first_through is None:
        _warn(f"{file} has no <FIRST THRU NODE>, so routes may pass through every node.")
    nodes = Nodes.named(numbers.astype(str).astype(object))
    centroid = numbers < (first_through or 0) if first_through != 1 else nodes.centroid
    return dataclasses.replace(nodes, centroid=centroid), links


def _trip_rows(file: Path, body: list[tuple[int, str]]) -> Iterator[Row]:
    origin = None
    for number, line in body:
        line = line.partition("~")[0].strip()
        if heading := re.match(r"origin\s*:?\s*(\w+)\s*[:;]?(.*)", line, re.IGNORECASE):
            origin, line = heading[1], heading[2]
        if line.startswith("#") or (origin is None and not re.match(r"\d+\s*:", line)):
            continue
        words = line.replace(":", " : ").replace(";", " ").split()
        if origin is None or len(words) % 3 or words[1::3].count(":") != len(words) // 3:
            raise InputError(
                f"{file}, line {number}: expected 'destination : trips;' under an 'Origin' line, "
                f"and found '{line[:40]}'. Correct it."
            )
        for destination, trips in zip(words[0::3], words[2::3], strict=True):
            yield number, (origin, destination, trips.rstrip(","))


def read_tntp_trips(file: Path, settings: NetworkSettings, most: int) -> tuple[Table, float | None]:
    """The trips as a table, and the total that the file states."""
    tags, body = _split(file, settings.encoding)
    fields = ("origin", "destination", "trips")
    grid = Grid(str(file), [(0, fields)], _trip_rows(file, body))
    columns = {field: Column(place, field, None) for place, field in enumerate(fields)}
    return Table(grid, 0, columns, settings.decimal or ".", most), _stated(
        file, tags, "TOTAL OD FLOW"
    )
