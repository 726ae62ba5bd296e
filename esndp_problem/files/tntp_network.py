"""Networks from TNTP files, whose columns go by position."""

import dataclasses
import re
from pathlib import Path

import numpy as np

from cro_core import InputError
from esndp_problem.files.capacity import Roads, weigh
from esndp_problem.files.counts import read_counts
from esndp_problem.files.delays import with_delays
from esndp_problem.files.directions import LinkRows
from esndp_problem.files.formats.tntp import FURTHER_FIELDS, factors, link_table, split_tags, stated
from esndp_problem.files.layouts import LINKS
from esndp_problem.files.links import warn_of_unused
from esndp_problem.files.measures import stated_units
from esndp_problem.files.roads import MEANINGS
from esndp_problem.files.scope import Scope
from esndp_problem.files.tables.table import Table
from esndp_problem.model.arrays import Floats
from esndp_problem.model.network import Links, Network, Nodes
from esndp_problem.model.notices import warn
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.supply import BPR_B, BPR_POWER

_SAYS_PER_LANE = r"(per|/)[\s_]*(lane|ln)\b|vphpl|lane[\s_]*cap"


def _warn_of_idle_settings(table: Table, settings: NetworkSettings) -> None:
    LINKS.check_mapping(settings.columns)
    idle = [
        name
        for name in ("fill_missing", "defaults", "lookup", "car_uses")
        if getattr(settings, name)
    ]
    idle += [
        f"the mapping of {field}"
        for field, title in settings.columns.items()
        if not (field in FURTHER_FIELDS and field in table)
        and not _maps_lane_capacity(field, title)
    ]
    if idle:
        warn(
            f"{table.source}: without effect on this TNTP file, whose first seven columns go by "
            f"position: {', '.join(idle)}."
        )


def _maps_lane_capacity(field: str, title: str) -> bool:
    return field == "lane_capacity" and "cap" in title.lower()


def _capacities(
    table: Table, header: str, settings: NetworkSettings
) -> tuple[dict[str, Floats], str]:
    """TNTP's solvers take a capacity as it stands, so only the user's word makes it a lane's."""
    capacity = table.numbers("capacity", infinite=True)
    table.require("capacity", capacity)
    is_mapped = any(_maps_lane_capacity(*pair) for pair in settings.columns.items())
    per = settings.capacity_per or ("lane" if is_mapped else None)
    if per == "lane":
        if "lanes" not in table:
            raise InputError(
                f"{table.source} has no column titled lanes, so capacity cannot be per lane. "
                'Add one, or map it under [network.columns] as lanes = "its title".'
            )
        table.require("lanes", lanes := table.numbers("lanes"), capacity > 0)
        whole = np.where(lanes > 0, capacity, 0.0) * np.nan_to_num(lanes)
        return {"capacity": whole, "lanes": lanes}, f"taken to be {MEANINGS['lane']}, as was asked"
    reason = None
    if re.search(_SAYS_PER_LANE, f"{header} {table.columns['capacity'].remark}".lower()):
        reason = "the header says that capacity is per lane"
    elif "lanes" in table:
        unknown, kinds = np.full(len(table), np.nan), np.full(len(table), "", object)
        evidence = weigh(Roads(capacity, table.numbers("lanes", signed=True), unknown, kinds))
        reason = evidence.reason if evidence and evidence.per == "lane" else None
    if reason and per is None:
        warn(
            f"{table.source}: lanes are not applied to capacity, though {reason}. To multiply by "
            'them, set capacity_per = "lane" (--capacity-per lane); "link" confirms this reading.'
        )
    return {"capacity": capacity}, f"taken to be {MEANINGS['link']}, as in TNTP"


def _node_numbers(table: Table, field: str) -> list[str]:
    ids = table.ids(field)
    for row, text in enumerate(ids):
        if not (text.isascii() and text.isdigit() and len(text) < 19):
            table.fail(row, f"the node '{text[:40]}' is not a whole number. Correct it.")
    return list(ids)


def _check_counts(file: Path, tags: dict[str, str], links: Links, n_nodes: int) -> None:
    n_new = int((links.build_cost > 0).sum())
    claimed = stated(file, tags, "NUMBER OF LINKS")
    if claimed is not None and claimed not in (len(links), len(links) - n_new):
        warn(f"{file} states {claimed:g} links and has {len(links)}. The rows are used.")
    # Nodes that no link touches are common, so only too low a count is remarkable.
    claimed = stated(file, tags, "NUMBER OF NODES")
    if claimed is not None and claimed < n_nodes:
        warn(f"{file} states {claimed:g} nodes and has {n_nodes}. The rows are used.")


def read_tntp_network(
    file: Path, settings: NetworkSettings, scope: Scope
) -> tuple[Network, dict[str, float]]:
    """The network, and the factors that its tags state."""
    tags, body = split_tags(file, settings.encoding)
    table = link_table(file, body, "NUMBER OF NEW LINKS" in tags, settings)
    _warn_of_idle_settings(table, settings)
    warn_of_unused(table, settings, scope)
    ends = np.array([_node_numbers(table, "from"), _node_numbers(table, "to")], np.int64)
    numbers, places = np.unique(ends, return_inverse=True)
    sizes, meaning = _capacities(table, tags.get("ORIGINAL HEADER", ""), settings)
    capacity, time = sizes["capacity"], table.numbers("time", infinite=True)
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
            warn(f"{table.where(int(blank.argmax()))}: {name} is empty, and taken as {assumed:g}.")
        columns[name] = np.where(blank, assumed, columns[name])
    tail, head = places.reshape(2, -1)
    extras = {field: table.numbers(field, 0.0) for field in ("toll", "build_cost")}
    kind = table.ids("type", required=False)
    closure = np.select(
        [capacity == 0, np.isinf(time)], ["a capacity of 0", "an infinite time"], ""
    )
    links = Links.of(
        tail=tail,
        head=head,
        kind=kind,
        closure=closure.astype(object),
        **sizes,
        **columns,
        **extras,
    )
    _check_counts(file, tags, links, len(numbers))
    if n_closed := int(((capacity == 0) | np.isinf(time)).sum()):
        warn(f"{file}: {n_closed} links with no capacity or an infinite time are taken as closed.")
    first_through = stated(file, tags, "FIRST THRU NODE")
    if first_through is None:
        warn(f"{file} has no <FIRST THRU NODE>, so its centroids are not known.")
    nodes = Nodes.named(numbers.astype(str).astype(object))
    centroid = numbers < (first_through or 0) if first_through != 1 else nodes.centroid
    nodes = dataclasses.replace(
        nodes, centroid=centroid, states_centroids=first_through is not None
    )
    rows = LinkRows(table, np.arange(len(table)), np.zeros(len(table), bool))
    links = links if scope.is_format_1 else with_delays(links, rows, settings)
    units, counts = stated_units(settings), read_counts(rows, settings)
    network = Network(nodes, links, units["time"], units["length"], units["speed"], counts)
    return network.noting(Capacity=meaning), factors(file, tags)
