"""The lines along which links run, from well-known text or binary."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from esndp_problem.files.coordinates import to_lon_lat
from esndp_problem.files.formats.companions import Companions
from esndp_problem.files.tables.grids import as_text
from esndp_problem.files.tables.table import Table
from esndp_problem.files.tables.workbooks import Cell
from esndp_problem.model.arrays import Floats, Integers, Shapes
from esndp_problem.model.network import Nodes
from esndp_problem.model.notices import count, warn

_EARTH_RADIUS_M = 6_371_009
_OWN_END = 1.5  # The vote of a line's stated end for a node's position; its other end has 1.
_FARTHEST_END = 0.25  # Of the network's extent. Shapes that miss their nodes by more are foreign.


class Lines(NamedTuple):
    """A shape for each row of a table, from its start to its end."""

    shape: Shapes
    is_lon_lat: bool | None

    @property
    def known(self) -> Integers:
        return np.flatnonzero([line is not None for line in self.shape])

    def ends(self) -> Floats:
        """[row, start or end, axis]; NaN for a row with no shape."""
        ends = np.full((len(self.shape), 2, 2), np.nan)
        for row in self.known.tolist():
            ends[row] = self.shape[row][0], self.shape[row][-1]
        return ends

    def metres(self) -> Floats:
        """The lines' lengths; NaN where they cannot be told."""
        lengths, rows = np.full(len(self.shape), np.nan), self.known
        if self.is_lon_lat and len(rows):
            lon, lat = np.radians(np.concatenate(self.shape[rows].tolist())).T
            steps = np.hypot(np.diff(lon) * np.cos((lat[1:] + lat[:-1]) / 2), np.diff(lat))
            owner = np.repeat(np.arange(len(rows)), [len(line) for line in self.shape[rows]])
            within = owner[1:] == owner[:-1]
            lengths[rows] = np.bincount(owner[1:][within], steps[within]) * _EARTH_RADIUS_M
        return lengths


def geometries(cells: Sequence[Cell]) -> np.ndarray:
    """Shapely's objects; None where a cell holds no shape."""
    binary = np.array([cell if isinstance(cell, bytes) else None for cell in cells], object)
    texts = np.array([c.rpartition(";")[2] if isinstance(c, str) else None for c in cells], object)
    with np.errstate(all="ignore"):
        found: np.ndarray = shapely.from_wkt(texts, on_invalid="ignore")
        missing = shapely.is_missing(found)
        found[missing] = shapely.from_wkb(binary[missing], on_invalid="ignore")
    return found


def read_lines(table: Table, companions: Companions, crs: str | None) -> Lines:
    shape = np.full(len(table), None)
    if "shape" not in table and not companions.shapes:
        return Lines(shape, None)
    shared = map(companions.shapes.get, table.ids("shape_id", required=False))
    cells = [
        own if as_text(own) else other
        for own, other in zip(table.cells("shape"), shared, strict=True)
    ]
    found = geometries(cells)
    is_multiple = shapely.get_type_id(found) == shapely.GeometryType.MULTILINESTRING
    is_line = is_multiple | (shapely.get_type_id(found) == shapely.GeometryType.LINESTRING)
    is_split = is_multiple & (shapely.get_num_geometries(found) > 1)
    found[is_split] = shapely.line_merge(found[is_split], directed=True)
    found[~is_line] = None
    points, owner = shapely.get_coordinates(found, return_index=True)
    usable = ~np.isin(owner, owner[~np.isfinite(points).all(axis=1)])
    points, is_lon_lat = to_lon_lat(points[usable], table.grid.crs, crs, table.source)
    rows, first = np.unique(owner[usable], return_index=True)
    for row, line in zip(rows.tolist(), np.split(points, first[1:]), strict=False):
        shape[row] = line
    if faulty := [row for row, cell in enumerate(cells) if as_text(cell) and shape[row] is None]:
        warn(
            f"{table.where(faulty[0])}: the shapes of {count(len(faulty), 'row')} are no lines, "
            "and are left out. Give each as LINESTRING (x y, x y, ...)."
        )
    # GMNS lets the two directions of a road share one line.
    against = table.ids("shape_direction", required=False) == "-1"
    return Lines(turned(shape, against), is_lon_lat)


def turned(shapes: Shapes, which: np.ndarray) -> Shapes:
    result = shapes.copy()
    for place in np.flatnonzero(which).tolist():
        result[place] = None if shapes[place] is None else shapes[place][::-1]
    return result


def _placed(nodes: Nodes, ends: Floats, tail: Integers, head: Integers) -> Floats:
    """Put a node with no position where most of its lines end, whichever way they were drawn."""
    votes: defaultdict[int, defaultdict[tuple[float, ...], float]]
    votes = defaultdict(lambda: defaultdict(float))
    position = nodes.position.copy()
    for side, own in enumerate((tail, head)):
        rows = np.isnan(position[own]).any(axis=1) & np.isfinite(ends[:, 0, 0])
        for node, points in zip(own[rows].tolist(), ends[rows].tolist(), strict=True):
            votes[node][tuple(points[side])] += _OWN_END
            votes[node][tuple(points[1 - side])] += 1
    for node, points in votes.items():
        position[node] = max(points, key=points.__getitem__)
    return position


def fitted(
    lines: Lines, nodes: Nodes, tail: Integers, head: Integers, source: str
) -> tuple[Shapes, Nodes]:
    """Shapes that run from tail to head, and nodes placed by them where they had no position."""
    if not len(lines.known):
        return lines.shape, nodes
    ends = lines.ends()

    def misses(position: Floats, first: Integers, last: Integers) -> Floats:
        gaps = ends - position[np.column_stack([first, last])]
        return np.asarray(np.hypot(gaps[..., 0], gaps[..., 1]).sum(axis=1))

    nearest = np.minimum(misses(nodes.position, tail, head), misses(nodes.position, head, tail))
    extent = float((np.nanmax(ends, axis=(0, 1)) - np.nanmin(ends, axis=(0, 1))).max())
    if np.isfinite(nearest).any() and np.nanmedian(nearest) > _FARTHEST_END * extent:
        keeps_shapes = bool(lines.is_lon_lat and not nodes.is_lon_lat)
        dropped = "nodes' coordinates" if keeps_shapes else "shapes"
        warn(
            f"{source}: the links' shapes do not meet their nodes, so the {dropped} are left out. "
            "Give both in one coordinate system, or set crs under [network]."
        )
        if not keeps_shapes:
            return np.full(len(tail), None), nodes
        nodes = dataclasses.replace(nodes, position=nodes.position * np.nan, is_lon_lat=None)
    is_lon_lat = lines.is_lon_lat if nodes.is_lon_lat is None else nodes.is_lon_lat
    position = _placed(nodes, ends, tail, head)
    is_reversed = misses(position, head, tail) < misses(position, tail, head)
    placed = dataclasses.replace(nodes, position=position, is_lon_lat=is_lon_lat)
    return turned(lines.shape, is_reversed), placed
