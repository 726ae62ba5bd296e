"""Reinelt's TSPLIB format, with its rules for rounding distances."""

import re

import numpy as np
from scipy.spatial.distance import cdist

from cro_classics.numbers import read_numbers
from cro_classics.tsp import TravellingSalesman
from cro_core import InputError
from cro_core.support import read_text, suggest

_MOST_CITIES = 10_000  # The full matrix of distances is kept.
_METRICS: dict[str, str] = {"EUC": "euclidean", "MAN": "cityblock", "MAX": "chebyshev"}
_KINDS = [f"{metric}_{axes}D" for metric in _METRICS for axes in (2, 3)]
_KINDS += ["CEIL_2D", "ATT", "GEO", "EXPLICIT"]


def _split(file: str) -> tuple[dict[str, str], dict[str, list[tuple[int, str]]]]:
    """The header's values, and each section's numbered lines."""
    header: dict[str, str] = {}
    sections: dict[str, list[tuple[int, str]]] = {}
    current: list[tuple[int, str]] = []
    for place, line in enumerate(read_text(file).upper().split("\n"), 1):
        if line.strip() == "EOF":
            break
        if section := re.match(r"\s*(\w+_SECTION)\s*:?(.*)", line):
            current = sections[section[1]] = [(place, section[2])]
        elif entry := re.match(r"\s*([A-Z_]+)\s*:(.*)", line):
            header[entry[1]] = entry[2].strip()
        else:
            current.append((place, line))
    return header, sections


def _geographic(points: np.ndarray) -> np.ndarray:
    """Distances in km, from coordinates written as degrees.minutes, with TSPLIB's constants."""
    degrees = np.trunc(points)
    latitude, longitude = (3.141592 * (degrees + (points - degrees) * 5 / 3) / 180).T
    across = np.cos(longitude[:, None] - longitude)
    apart, mirrored = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    cosine = 0.5 * ((1 + across) * apart - (1 - across) * mirrored)
    kilometres: np.ndarray = np.floor(6378.388 * np.arccos(np.clip(cosine, -1, 1)) + 1)
    return kilometres


def _from_points(file: str, kind: str, size: int, numbers: list[float]) -> np.ndarray:
    width = 4 if kind.endswith("3D") else 3
    _require_count(file, "NODE_COORD_SECTION", numbers, size * width)
    rows = np.reshape(numbers, (size, width))
    if len(np.unique(rows[:, 0])) < size:
        raise InputError(f"{file}: a city's number appears twice. Give each its own.")
    points = rows[np.argsort(rows[:, 0]), 1:]
    if kind == "GEO":
        return _geographic(points)
    if kind == "ATT":
        distances = np.ceil(np.sqrt(cdist(points, points, "sqeuclidean") / 10))
    elif kind == "CEIL_2D":
        distances = np.ceil(cdist(points, points))
    else:
        distances = np.floor(cdist(points, points, _METRICS[kind[:3]]) + 0.5)
    return np.asarray(distances)


def _from_weights(file: str, layout: str, size: int, numbers: list[float]) -> np.ndarray:
    if layout == "FULL_MATRIX":
        _require_count(file, "EDGE_WEIGHT_SECTION", numbers, size**2)
        return np.reshape(numbers, (size, size))
    parts = re.fullmatch(r"(UPPER|LOWER)(_DIAG)?_(ROW|COL)", layout)
    if parts is None:
        raise InputError(f"{file}: set EDGE_WEIGHT_FORMAT to a layout such as FULL_MATRIX.")
    offset = 0 if parts[2] else 1
    _require_count(file, "EDGE_WEIGHT_SECTION", numbers, (size - offset) * (size - offset + 1) // 2)
    # One triangle read by columns is the other read by rows.
    upper = (parts[1] == "UPPER") == (parts[3] == "ROW")
    cells = np.triu_indices(size, offset) if upper else np.tril_indices(size, -offset)
    distances = np.zeros((size, size))
    distances[cells] = numbers
    return distances + distances.T


def _require_count(file: str, section: str, numbers: list[float], wanted: int) -> None:
    if len(numbers) != wanted:
        raise InputError(
            f"{file}: DIMENSION needs {wanted} numbers in {section}, and there are "
            f"{len(numbers)}. Check that the file is complete."
        )


def read_tsplib(file: str) -> TravellingSalesman:
    header, sections = _split(file)
    if (header.get("TYPE") or "TSP").split()[0] not in ("TSP", "ATSP"):
        raise InputError(f"{file} has TYPE {header['TYPE']}. Use a TSP or ATSP file.")
    if "FIXED_EDGES_SECTION" in sections:
        raise InputError(f"{file} has fixed edges, which are not supported. Remove that section.")
    dimension, kind = header.get("DIMENSION", ""), header.get("EDGE_WEIGHT_TYPE", "")
    if not (dimension.isdecimal() and 3 <= int(dimension) <= _MOST_CITIES):
        raise InputError(f"{file} needs a line 'DIMENSION: n', with n from 3 to {_MOST_CITIES:,}.")
    if kind not in _KINDS:
        raise InputError(f"{file}: unknown EDGE_WEIGHT_TYPE '{kind}'. {suggest(kind, _KINDS)}")
    if kind == "EXPLICIT":
        numbers = read_numbers(file, sections.get("EDGE_WEIGHT_SECTION", []))
        layout = header.get("EDGE_WEIGHT_FORMAT", "")
        distances = _from_weights(file, layout, int(dimension), numbers)
    else:
        numbers = read_numbers(file, sections.get("NODE_COORD_SECTION", []))
        distances = _from_points(file, kind, int(dimension), numbers)
    np.fill_diagonal(distances, 0)
    return TravellingSalesman(distances)
