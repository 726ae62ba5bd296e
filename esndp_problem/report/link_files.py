"""A table of links as files for a spreadsheet and for a GIS."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from cro_core.support import to_json, write_atomically, write_csv
from esndp_problem.appraisal.fit import geh
from esndp_problem.model.arrays import Floats
from esndp_problem.model.mix import Mix
from esndp_problem.model.network import Network
from esndp_problem.model.notices import warn
from esndp_problem.report.geometry import link_lines

if TYPE_CHECKING:
    import pandas as pd

_DECIMALS = 7  # Of a degree: a centimetre.
_MOST_CHARACTERS = 32_000  # In a cell. Excel breaks the row of a longer one.


def flow_table(
    network: Network, mix: Mix, periods: Sequence[tuple[Floats, Floats]]
) -> "pd.DataFrame":
    """From each period's flows by class and times. The plain columns are the busiest period's."""
    import pandas as pd

    links, ids = network.links, network.nodes.id
    columns: dict[str, np.ndarray] = {
        "link": links.id,
        "from": ids[links.tail],
        "to": ids[links.head],
    }
    others = [(f"_{own.name}", p) for p, own in enumerate(mix.periods) if len(periods) > 1]
    for ending, period in [("", mix.busiest), *others]:
        flow, time = periods[period]
        columns |= {f"flow{ending}": flow.sum(axis=0), f"time{ending}": time}
        for own, vehicles in zip(mix.classes, flow, strict=True) if len(flow) > 1 else ():
            columns[f"flow_{own.name}{ending}"] = vehicles
    return pd.DataFrame(columns)


def _with_counts(table: "pd.DataFrame", network: Network, flow: Floats) -> "pd.DataFrame":
    if not (counts := network.counts):
        return table
    counted, errors = np.full((2, len(table)), np.nan)
    counted[counts.link], errors[counts.link] = (
        counts.volume,
        geh(counts.modelled(flow), counts.volume),
    )
    return table.assign(count=counted, geh=errors)


def _geojson(table: "pd.DataFrame", lines: list[Floats]) -> str:
    features = [
        {
            "type": "Feature",
            "geometry": None
            if np.isnan(line).any()
            else {"type": "LineString", "coordinates": line.round(_DECIMALS)},
            "properties": row,
        }
        for line, row in zip(lines, table.to_dict("records"), strict=True)
    ]
    return to_json({"type": "FeatureCollection", "features": features})


def _text(line: Floats) -> str:
    """Well-known text, of every second point or fewer if it would not fit a cell."""
    if np.isnan(line).any():
        return ""
    text = str(shapely.to_wkt(shapely.linestrings(line), rounding_precision=_DECIMALS))
    return text if len(text) <= _MOST_CHARACTERS else _text(np.vstack([line[:-1:2], line[-1:]]))


def save_links(table: "pd.DataFrame", network: Network, flow: Floats, folder: Path) -> list[str]:
    """Write `links.csv` and `links.geojson`, with `flow` against any counts. Returns remarks."""
    table, lines = _with_counts(table, network, flow), link_lines(network, network.nodes.position)
    has_shapes = any(shape is not None for shape in network.links.shape)
    write_csv(
        folder / "links.csv",
        table.assign(geometry=list(map(_text, lines))) if has_shapes else table,
    )
    if network.is_lon_lat:
        write_atomically(folder / "links.geojson", _geojson(table, lines))
        return []
    (folder / "links.geojson").unlink(missing_ok=True)  # It would be an earlier result's.
    cause = "the network has no coordinates. Give nodes that have them"
    if np.isfinite(network.nodes.position).any():
        cause = 'the coordinate system is unknown. Set crs under [network], such as "EPSG:32619"'
    remark = f"No GeoJSON was written: it needs longitude and latitude, and {cause}."
    warn(remark)
    return [remark]
