"""Demand from a list of pairs, a square matrix, a TNTP trips file or OMX."""

from pathlib import Path

import numpy as np

from cro_core import InputError
from esndp_problem.files.formats.omx import read_omx
from esndp_problem.files.formats.tntp import factors, is_tntp, split_tags, stated, trip_table
from esndp_problem.files.layouts import TRIPS
from esndp_problem.files.matrices import Matrix, find_matrix, from_array, from_grid
from esndp_problem.files.sources import open_grids
from esndp_problem.files.tables.grids import Grid, is_frame, is_path
from esndp_problem.files.tables.headers import (
    choose_sheet,
    find_header,
    no_header_error,
    table_from,
)
from esndp_problem.files.tables.table import Table
from esndp_problem.files.zones import MOST_PAIRS, LabelledTrips
from esndp_problem.model.lookup import Lookup
from esndp_problem.model.network import Nodes
from esndp_problem.model.notices import warn
from esndp_problem.model.settings import NetworkSettings, Source


def _from_list(table: Table) -> LabelledTrips:
    """An empty cell is no trips, and a row with no trips needs no zones."""
    volume = table.numbers("trips", 0.0)
    if len(table) - 1 in table.short_rows[-1:] and table.cells("trips")[-1] == "":
        table.fail(-1, "the last row breaks off before its trips. Is the file whole?")
    codes: dict[str, int] = {}
    ends = []
    for end in ("origin", "destination"):
        labels = table.ids(end, required=False)
        table.refuse(
            (labels == "") & (volume > 0),
            f"{table.title(end)} is empty. Fill it in, or remove the row.",
        )
        ends.append(np.array([codes.setdefault(label, len(codes)) for label in labels], np.int64))
    origin, destination = ends
    rows = np.flatnonzero(volume > 0)
    pairs = origin[rows] * len(codes) + destination[rows]
    order = np.argsort(pairs, kind="stable")
    if len(repeats := rows[order[1:][np.diff(pairs[order]) == 0]]):
        warn(
            f"{table.where(repeats.min())}: this pair is a duplicate of an earlier one, as are "
            f"{len(repeats) - 1} more. Their trips are added up; remove them if that is wrong."
        )
    kept = origin[rows], destination[rows], volume[rows]
    by_node = "node" in table.title("origin").lower()
    return LabelledTrips(list(codes), *kept, lambda k: table.where(rows[k]), by_node)


def _from_matrix(matrix: Matrix, nodes: Nodes, *, is_file: bool = True) -> LabelledTrips:
    numbered = [str(number) for number in range(1, len(matrix.values) + 1)]
    if matrix.origins is None and is_file and nodes.centroid.sum() != len(numbered):
        warn(f"{matrix.source} has no zone labels, so its zones are 1 to {len(numbered)}.")
    sides = [matrix.origins or numbered, matrix.destinations or numbered]
    codes: dict[str, int] = {}
    rows, columns = (np.array([codes.setdefault(z, len(codes)) for z in side]) for side in sides)
    origin, destination = np.nonzero(matrix.values)
    volume = matrix.values[origin, destination]
    return LabelledTrips(
        list(codes), rows[origin], columns[destination], volume, lambda _: matrix.source
    )


def _from_tntp(file: Path, settings: NetworkSettings) -> LabelledTrips:
    tags, body = split_tags(file, settings.encoding)
    if not len(table := trip_table(file, body, settings.decimal, MOST_PAIRS)):
        raise InputError(f"{file} has no 'Origin' with trips. Is it a TNTP trips file?")
    trips, total = _from_list(table), stated(file, tags, "TOTAL OD FLOW")
    if total is not None and abs(total - trips.volume.sum()) > 1e-3 * total + 0.5:
        message = f"{file} states {total:,.1f} trips and has {trips.volume.sum():,.1f}."
        warn(f"{message} The rows are used; is the file whole?")
    return trips._replace(factors=factors(file, tags))


def _zones(nodes: Nodes) -> Lookup:
    return Lookup([*nodes.id, *nodes.zone[nodes.zone != ""]], "zone")


def _from_grids(source: Source, nodes: Nodes, settings: NetworkSettings) -> LabelledTrips:
    mapping = settings.trip_columns
    TRIPS.check_mapping(mapping)
    grids = list(open_grids(source, "trips", settings.encoding))
    lists = [grid for grid in grids if find_header(grid, TRIPS, mapping) is not None]
    zones = _zones(nodes)
    squares = [g for g in grids if not mapping and g not in lists and find_matrix(g, zones)]
    fitting: list[Grid] = lists + squares
    if not fitting:
        error = no_header_error(grids, TRIPS, mapping)
        raise InputError(f"{error} A matrix needs the zones in its first row and column.")
    grid = choose_sheet(fitting, "trips") if fitting[0].sheet else fitting[0]
    if grid in lists:
        return _from_list(table_from(grid, TRIPS, mapping, settings.decimal, MOST_PAIRS))
    return _from_matrix(from_grid(grid, zones, settings.decimal), nodes)


def read_trips(source: Source, nodes: Nodes, settings: NetworkSettings) -> LabelledTrips:
    is_omx = is_path(source) and Path(source).suffix.lower() == ".omx"
    for name in ("matrix", "zone_lookup"):
        if getattr(settings, name) and not is_omx:
            warn(f"{name} has no effect, since the trips are not in an OMX file.")
    if is_path(source) and is_omx:
        trips = _from_matrix(read_omx(Path(source), _zones(nodes), settings), nodes)
    elif is_path(source) and is_tntp(source):
        trips = _from_tntp(Path(source), settings)
    elif isinstance(source, np.ndarray) and source.dtype.names is None:
        matrix = from_array(np.ma.filled(source, 0), None, "The trips array")
        trips = _from_matrix(matrix, nodes, is_file=False)
    elif is_frame(source) and set(source.columns) == set(source.index):
        square = source.loc[:, source.index].to_numpy(object, na_value=0)
        trips = _from_matrix(from_array(square, list(source.index), "The trips table"), nodes)
    else:
        return _from_grids(source, nodes, settings)
    if settings.trip_columns:
        warn("trip_columns have no effect, since the trips are no list with titles.")
    return trips
