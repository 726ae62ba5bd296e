"""How the time to read a network grows with its rows, in each format."""

import tempfile
import time
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyogrio
import shapely

from cro_core.support.pages import TextTable
from esndp_problem.files.networks import read_network
from esndp_problem.files.sources import Sources
from esndp_problem.model.settings import NetworkSettings

ROWS = (10_000, 100_000)


def _roads(size):
    """A ladder of short roads, each with a shape."""
    place, random = np.arange(size), np.random.default_rng(1)
    ends = np.column_stack([place // 2, place // 2 + 1 + place % 2])
    lines = shapely.linestrings(ends * 1e-4, 50 + ends % 2 * 1e-4)
    lanes = random.integers(1, 4, size)
    columns = {"A": ends[:, 0], "B": ends[:, 1], "length": random.random(size) + 0.1}
    return pd.DataFrame(columns | {"speed": 50, "lanes": lanes, "capacity": 900 * lanes}), lines


def _write(file, size):
    table, lines = _roads(size)
    if file.suffix == ".csv":
        table.assign(geometry=shapely.to_wkt(lines)).to_csv(file, index=False)
    elif file.suffix == ".xlsx":
        table.to_excel(file, index=False)
    elif file.suffix == ".att":
        rows = table.assign(length=table["length"].map("{:.4f}km".format), speed="50km/h")
        header = "$VISION\n$LINK:FROMNODENO;TONODENO;LENGTH;V0PRT;NUMLANES;CAPPRT\n"
        file.write_text(header + rows.to_csv(sep=";", index=False, header=False))
    elif file.suffix == ".graphml":
        nx.write_graphml(nx.from_pandas_edgelist(table, "A", "B", True, nx.DiGraph), file)
    else:
        columns, layer = [table[c].to_numpy() for c in table], {"geometry_type": "LineString"}
        pyogrio.raw.write(file, shapely.to_wkb(lines), columns, [*table], crs="EPSG:4326", **layer)


def _seconds(file):
    trips = {"origin": [0], "destination": [9], "trips": [1]}
    settings = NetworkSettings(links=file, trips=trips, length_unit="km", speed_unit="km/h")
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        read_network(settings, Sources(Path()))
    return time.perf_counter() - started


def reading():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("csv", "xlsx", "shp", "gpkg", "geojson", "att", "graphml"):
            times = []
            for size in ROWS:
                _write(file := Path(folder, f"roads{size}.{suffix}"), size)
                times.append(min(_seconds(file) for _ in range(3)))
            rows.append([suffix, *(f"{t:.2f}" for t in times), f"{times[1] / times[0]:.1f}x"])
    return TextTable("Reading", ["Format", *(f"{n:,} links, s" for n in ROWS), "Ratio"], rows)
