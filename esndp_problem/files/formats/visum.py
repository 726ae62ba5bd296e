"""Visum's attribute lists (.att) and network files (.net), in English or German."""

import csv
import dataclasses
import io
import re
from collections.abc import Iterator
from pathlib import Path

from cro_core import InputError
from cro_core.support import read_text
from esndp_problem.files.tables.grids import Grid, make_grid, record_grid
from esndp_problem.model.network import MOST_LINKS
from esndp_problem.model.units import KMH, METRES_PER_KM, METRES_PER_MILE, SECONDS_PER_HOUR

_GERMAN = {"STRECKE": "LINK", "KNOTEN": "NODE", "BEZIRK": "ZONE", "ANBINDUNG": "CONNECTOR"}
_GERMAN |= {"VSYS": "TSYS", "ABBIEGER": "TURN", "NR": "NO", "VONKNOTNR": "FROMNODENO"}
_GERMAN |= {"NACHKNOTNR": "TONODENO", "VSYSSET": "TSYSSET", "LAENGE": "LENGTH", "KAPIV": "CAPPRT"}
_GERMAN |= {"BEZNR": "ZONENO", "KNOTNR": "NODENO", "RICHTUNG": "DIRECTION", "XKOORD": "XCOORD"}
_GERMAN |= {"YKOORD": "YCOORD", "T0IV": "T0PRT"}
_USUAL_PART = r"\((C|CAR|P|PKW|AP)\)"  # The car, or the whole period of analysis.
_TABLES = {"links": "LINK", "nodes": "NODE", "trips": "ODPAIR"}
_UNITS = {
    "KM": {"length": METRES_PER_KM, "speed": KMH},
    "MI": {"length": METRES_PER_MILE, "speed": METRES_PER_MILE / SECONDS_PER_HOUR},
}

_Record = dict[str, str | float | None]


def is_visum(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as opened:
        start = opened.read(4000).replace(b"\0", b"")
    return bool(re.search(rb"(?m)^\W{0,4}\$(VISION|(LINK|STRECKE|NODE|KNOTEN):)", start))


def _whole_text(file: Path, encoding: str | None) -> str:
    text = read_text(file, encoding)
    if any(table.count("\n") > MOST_LINKS for table in text.split("\n$")):
        raise InputError(f"{file} has a table with more rows than the limit of {MOST_LINKS:,}.")
    if re.search(r"\d(k?m|mi|km/h|mph|s|min)\n[^\n$*]*\d\Z", text[-10_000:]):
        raise InputError(f"{file} ends in a number that lacks its unit. Is the file whole?")
    return text


def _for_cars(titles: list[str]) -> list[str]:
    """In English. Of an attribute for several systems or periods, only the usual one counts."""
    titles = [_GERMAN.get(title, title) for title in titles]
    usual = {t.partition("(")[0] for t in titles if re.search(_USUAL_PART, t)}
    kept = []
    for title in titles:
        name, bracket, _ = title.partition("(")
        if bracket and name in usual and not re.search(_USUAL_PART, title):
            title = f"OTHER {title}"
        elif re.fullmatch(r"T0.(PRT|IV)SYS", name) and re.search(_USUAL_PART, title):
            title = title if "T0PRT" in titles else "T0PRT"
        kept.append(title)
    return kept


class VisumFile:
    def __init__(self, file: Path, encoding: str | None) -> None:
        self._file = file
        self.tables: dict[str, list[tuple[int, _Record]]] = {}
        titles, rows, separator = list[str](), list[tuple[int, _Record]](), ";"
        for number, line in enumerate(io.StringIO(_whole_text(file, encoding)), 1):
            if not line.strip() or line.startswith("*"):
                continue
            if line.startswith("$"):
                name, _, header = line[1:].strip().upper().partition(":")
                separator = max(";\t, ", key=header.count)
                titles = _for_cars([t.strip() for t in header.rstrip(separator).split(separator)])
                rows = self.tables.setdefault(_GERMAN.get(name, name), [])
                continue
            cells = self._cells(number, line, separator)
            if len(cells) < len(titles) or any(cells[len(titles) :]):
                raise InputError(
                    f"{file}, line {number}: {len(cells)} values under {len(titles)} titles. "
                    "Is the file whole? Export it again."
                )
            rows.append((number, dict(zip(titles, cells, strict=False))))

    def _cells(self, number: int, line: str, separator: str) -> list[str]:
        try:
            return [
                cell.strip() for cell in next(csv.reader([line.rstrip("\n")], delimiter=separator))
            ]
        except csv.Error as error:
            raise InputError(f"{self._file}, line {number}: {error}. Export it again.") from None

    def records(self, table: str) -> list[_Record]:
        return [record for _, record in self.tables.get(table, [])]

    @property
    def usual_units(self) -> dict[str, float]:
        """Those of lengths and speeds that state none."""
        version = self.records("VERSION")
        return dict(_UNITS.get(str(version[0].get("UNIT")).upper(), {})) if version else {}

    def _connectors(self) -> Iterator[tuple[int, _Record]]:
        """Connectors as links. A zone may have a node's number, so its centroid is "zone N"."""
        for number, own in self.tables.get("CONNECTOR", []):
            ends = [f"zone {own.get('ZONENO')}", str(own.get("NODENO"))]
            times = {key: value for key, value in own.items() if re.match(r"T0.[TV]SYS\(", key)}
            time = next((t for key, t in times.items() if re.search(_USUAL_PART, key)), 0)
            ways = {"O": [ends], "Q": [ends], "D": [ends[::-1]], "Z": [ends[::-1]]}
            for tail, head in ways.get(str(own.get("DIRECTION")), [ends, ends[::-1]]):
                link: _Record = {"NO": f"{tail} to {head}", "FROMNODENO": tail, "TONODENO": head}
                link |= {"TSYSSET": own.get("TSYSSET", "CAR"), "LENGTH": own.get("LENGTH", 0)}
                yield number, link | {"T0PRT": time or 0, "CAPPRT": "inf", "CONNECTOR": True}

    def _centroids(self) -> Iterator[tuple[int, _Record]]:
        for number, own in self.tables.get("ZONE", []) if "CONNECTOR" in self.tables else ():
            place = {key: own.get(key) for key in ("XCOORD", "YCOORD")}
            yield (
                number,
                {"NO": f"zone {own.get('NO')}", "ZONE": own.get("NO"), "CENTROID": True, **place},
            )

    def grid(self, role: str) -> Grid:
        name = _TABLES.get(role)
        filled = [rows for table, rows in self.tables.items() if table != "VERSION" and rows]
        rows = self.tables.get(name, []) if name else filled[0] if len(filled) == 1 else []
        if not rows:
            raise InputError(
                f"{self._file} has no ${name or role} table with rows. Export that list."
            )
        rows = [*rows, *{"links": self._connectors(), "nodes": self._centroids()}.get(role, ())]
        for _, record in rows:
            if record.get("TSYSSET") == "":
                record["TSYSSET"] = "no_access"  # In other formats, no uses means all of them.
        plain = record_grid(str(self._file), [record for _, record in rows], "")
        lines = [rows[0][0] - 1, *(number for number, _ in rows)]
        grid = make_grid(plain.source, ((lines[place], cells) for place, cells in plain.rows()))
        crs = next((r.get("PROJECTIONDEFINITION") for r in self.records("NETWORK")), None)
        return dataclasses.replace(
            grid, units={"time": 1.0}, groups_digits=False, crs=str(crs) if crs else None
        )
