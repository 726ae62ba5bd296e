"""Demand from a list of pairs, a square matrix, a TNTP trips file or OMX."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cro_core import CROWarning, InputError
from esndp_problem.files.formats.tntp import is_tntp, read_tntp_trips
from esndp_problem.files.matrices import Matrix, find_matrix, from_array, from_grid, read_omx
from esndp_problem.files.tables.columns import TRIPS
from esndp_problem.files.tables.grids import Grid, is_frame, is_path, open_grids
from esndp_problem.files.tables.headers import (
    choose_sheet,
    find_header,
    no_header_error,
    table_from,
)
from esndp_problem.files.tables.table import Table
from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.lookup import Lookup, loosely
from esndp_problem.model.network import MOST_ZONES, Demand, Nodes
from esndp_problem.model.settings import NetworkSettings, Source

MOST_PAIRS = 50_000_000


class _LabelledTrips(NamedTuple):
    """Trips between zones that are still known by their labels."""

    labels: Sequence[str]
    origin: Integers
    destination: Integers
    volume: Floats
    where: Callable[[int], str]
    by_node: bool = False  # The labels are node ids, even if nodes name zones.


def _from_list(table: Table) -> _LabelledTrips:
    volume = table.numbers("trips")
    table.require("trips", volume)
    codes: dict[str, int] = {}
    origin, destination = (
        np.array([codes.setdefault(label, len(codes)) for label in table.ids(end)], np.int64)
        for end in ("origin", "destination")
    )
    rows = np.flatnonzero(volume > 0)
    pairs = origin[rows] * len(codes) + destination[rows]
    order = np.argsort(pairs, kind="stable")
    if len(repeats := rows[order[1:][np.diff(pairs[order]) == 0]]):
        warnings.warn(
            f"{table.where(repeats.min())}: this pair is a duplicate of an earlier one, as are "
            f"{len(repeats) - 1} more. Their trips are added up; remove them if that is wrong.",
            CROWarning,
            stacklevel=2,
        )
    kept = origin[rows], destination[rows], volume[rows]
    by_node = "node" in table.title("origin").lower()
    return _LabelledTrips(list(codes), *kept, lambda k: table.where(rows[k]), by_node)


def _from_matrix(matrix: Matrix, nodes: Nodes, *, is_file: bool = True) -> _LabelledTrips:
    labels = matrix.labels
    if labels is None:
        labels = [str(number) for number in range(1, len(matrix.values) + 1)]
        if is_file and nodes.centroid.sum() != len(labels):
            message = f"{matrix.source} has no zone labels, so its zones are 1 to {len(labels)}."
            warnings.warn(message, CROWarning, stacklevel=2)
    origin, destination = np.nonzero(matrix.values)
    volume = matrix.values[origin, destination]
    return _LabelledTrips(labels, origin, destination, volume, lambda _: matrix.source)


def _from_tntp(file: Path, settings: NetworkSettings) -> _LabelledTrips:
    table, stated = read_tntp_trips(file, settings, MOST_PAIRS)
    if not len(table):
        raise InputError(f"{file} has no 'Origin' with trips. Is it a TNTP trips file?")
    trips = _from_list(table)
    if stated is not None and abs(stated - trips.volume.sum()) > 1e-3 * stated + 0.5:
        message = f"{file} states {stated:,.1f} trips and has {trips.volume.sum():,.1f}."
        warnings.warn(f"{message} The rows are used; is the file whole?", CROWarning, stacklevel=2)
    return trips


def _from_grids(source: Source, nodes: Nodes, settings: NetworkSettings) -> _LabelledTrips:
    mapping = settings.trip_columns
    TRIPS.check_mapping(mapping)
    grids = list(open_grids(source, "trips", settings.encoding))
    lists = [grid for grid in grids if find_header(grid, TRIPS, mapping) is not None]
    zones = Lookup([*nodes.id, *nodes.zone[nodes.zone != ""]], "zone")
    squares = [g for g in grids if not mapping and g not in lists and find_matrix(g, zones)]
    fitting: list[Grid] = lists + squares
    if not fitting:
        error = no_header_error(grids, TRIPS, mapping)
        raise InputError(f"{error} A matrix needs the zones in its first row and column.")
    grid = choose_sheet(fitting, "trips") if fitting[0].sheet else fitting[0]
    if grid in lists:
        return _from_list(table_from(grid, TRIPS, mapping, settings.decimal, MOST_PAIRS))
    return _from_matrix(from_grid(grid, zones, settings.decimal), nodes)


def _read(source: Source, nodes: Nodes, settings: NetworkSettings) -> _LabelledTrips:
    if is_path(source) and Path(source).suffix.lower() == ".omx":
        return _from_matrix(read_omx(Path(source), settings.matrix), nodes)
    if is_path(source) and is_tntp(source):
        return _from_tntp(Path(source), settings)
    if isinstance(source, np.ndarray) and source.dtype.names is None:
        return _from_matrix(from_array(source, None, "The trips array"), nodes, is_file=False)
    if is_frame(source) and set(source.columns) == set(source.index):
        square = source.loc[:, source.index].to_numpy()
        return _from_matrix(from_array(square, list(source.index), "The trips table"), nodes)
    return _from_grids(source, nodes, settings)


def _nodes_of_zones(trips: _LabelledTrips, nodes: Nodes) -> dict[int, list[int]]:
    """Where each zone's trips start: its centroid, the node with its id, or any nodes in it."""
    lookup, members = Lookup(nodes.id, "zone or node"), dict[str, list[int]]()
    for node in () if trips.by_node else np.flatnonzero(nodes.zone != ""):
        members.setdefault(loosely(nodes.zone[node]), []).append(int(node))
    # Most models number a centroid as its zone, even one that is drawn inside a neighbour.
    own = sum(lookup.get(zone) in inside for zone, inside in members.items())
    places = {}
    for code in np.union1d(trips.origin, trips.destination).tolist():
        label = trips.labels[code]
        inside, namesake = members.get(loosely(label), []), lookup.get(label)
        is_meant = namesake in inside or not inside or own > 0.9 * len(members)
        by_name = [namesake] if namesake is not None and is_meant else []
        places[code] = [node for node in inside if nodes.centroid[node]] or by_name or inside
    return places


def _check_zones(trips: _LabelledTrips, is_unknown: Flags, may_drop: bool) -> None:
    """A zone that the network lacks has no route, which matters unless its trips stay in it."""
    lost = is_unknown[trips.origin] | is_unknown[trips.destination]
    rows = np.flatnonzero(lost & (trips.origin != trips.destination)).tolist()
    if not rows:
        return
    ends = int(trips.origin[rows[0]]), int(trips.destination[rows[0]])
    label = next(trips.labels[end] for end in ends if is_unknown[end])
    cause = (
        f"{trips.where(rows[0])}: unknown zone or node '{label}', so there is no route for "
        f"{trips.labels[ends[0]]} -> {trips.labels[ends[1]]}; in all, for "
        f"{trips.volume[rows].sum():,.10g} trips in {len(rows):,} such pairs."
    )
    if not may_drop:
        raise InputError(
            f"{cause} Correct the id, or leave these trips out with --drop-unreachable (in a "
            "scenario: drop_unreachable = true)."
        )
    warnings.warn(f"{cause} They are dropped.", CROWarning, stacklevel=2)


def read_demand(source: Source, nodes: Nodes, settings: NetworkSettings) -> Demand:
    trips = _read(source, nodes, settings)
    places = _nodes_of_zones(trips, nodes)
    counts = np.zeros(len(trips.labels), np.int64)
    counts[list(places)] = [len(found) for found in places.values()]
    _check_zones(trips, counts == 0, settings.drop_unreachable)
    if len(places) > MOST_ZONES or counts[trips.origin] @ counts[trips.destination] > MOST_PAIRS:
        raise InputError(
            f"{trips.where(0)}: the limits are {MOST_ZONES:,} zones and {MOST_PAIRS:,} pairs with "
            "trips. Merge zones, or mark one centroid in each."
        )
    if (counts > 1).any():
        warnings.warn(
            f"{(counts > 1).sum()} zones, such as '{trips.labels[int(counts.argmax())]}', have "
            "several nodes, which share their trips equally. Mark one as the centroid.",
            CROWarning,
            stacklevel=2,
        )
    flat = np.array([node for found in places.values() for node in found], np.int64)
    first = np.cumsum(counts) - counts
    shares = counts[trips.origin] * counts[trips.destination]
    rows = np.repeat(np.arange(len(shares)), shares)
    nth = np.arange(len(rows)) - (np.cumsum(shares) - shares)[rows]
    which_origin, which_destination = np.divmod(nth, counts[trips.destination[rows]])
    return Demand(
        flat[first[trips.origin[rows]] + which_origin],
        flat[first[trips.destination[rows]] + which_destination],
        trips.volume[rows] / shares[rows],
    )
