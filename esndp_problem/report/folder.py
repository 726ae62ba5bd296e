"""The files of a design's output folder."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cro_core import CROWarning, InputError
from cro_core.support import PathLike, prepare_folder, to_json, write_atomically, write_csv
from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.model.scenario import Scenario
from esndp_problem.report.figures import FORMAT, Figures
from esndp_problem.report.geometry import draw
from esndp_problem.search.explanation import Explanation

if TYPE_CHECKING:
    import pandas as pd

DESIGN_FILES = ("result.json", "links.csv", "projects.csv", "links.geojson", "report.html")

_NO_GEOJSON = (
    "No GeoJSON was written: its standard requires longitude and latitude, which the nodes do not "
    "have. Give nodes with longitude and latitude columns, or join links.csv to a GIS layer."
)


def refuse_overwriting(target: Path, inputs: list[Path]) -> None:
    if target.exists() and any(file.exists() and target.samefile(file) for file in inputs):
        raise InputError(f"{target} is an input, and would be overwritten. Choose another place.")


def _is_ours(file: Path) -> bool:
    try:
        return "format" in json.loads(file.read_bytes())
    except (OSError, ValueError, TypeError):
        return False


def claim_folder(path: PathLike, names: Sequence[str], scenario: Scenario) -> Path:
    """A writable folder in which `names` replace only an earlier result, marked by the first."""
    folder = prepare_folder(path)
    for target in (folder / name for name in names):
        refuse_overwriting(target, list(scenario.files))
        if target.is_dir() or (target.exists() and not _is_ours(folder / names[0])):
            raise InputError(
                f"{target} is not from an earlier result, and would be overwritten. "
                "Choose another folder."
            )
    return folder


def _geojson(plan: BeforeAfter) -> str:
    network = plan.scenario.network
    ends = network.nodes.position[np.column_stack([network.links.tail, network.links.head])]
    features = [
        {
            "type": "Feature",
            "geometry": None
            if np.isnan(line).any()
            else {"type": "LineString", "coordinates": line},
            "properties": row,
        }
        for line, row in zip(ends, plan.link_table.to_dict("records"), strict=True)
    ]
    return to_json({"type": "FeatureCollection", "features": features})


def project_table(plan: BeforeAfter, explanation: Explanation) -> "pd.DataFrame":
    import pandas as pd

    projects, design = plan.scenario.projects, plan.after.design
    lost = {row["id"]: row["lost"] for row in explanation["contributions"]}
    gained = {row["id"]: row["saving"] for row in explanation["left_out"]}
    columns: dict[str, np.ndarray] = {
        "project": projects.id,
        "name": projects.name,
        "level": design,
    }
    columns |= {
        "committed": projects.committed > 0,
        "price": projects.price,
        "spent": projects.price * design,
    }
    for title, values in (("lost_without", lost), ("saving_if_added", gained)):
        columns[title] = np.array([values.get(name) for name in projects.id], float)
    return pd.DataFrame(columns)


def save(result: Figures, plan: BeforeAfter, explanation: Explanation, folder: Path) -> Path:
    from esndp_problem.report.page import render_report

    drawing = draw(plan.scenario.network)
    stored = {"format": FORMAT, **result.to_dict(), "explanation": explanation}
    write_atomically(folder / "result.json", to_json(stored, indent=1))
    write_csv(folder / "links.csv", plan.link_table)
    write_csv(folder / "projects.csv", project_table(plan, explanation))
    notes = []
    if drawing.is_lon_lat:
        write_atomically(folder / "links.geojson", _geojson(plan))
    else:
        (folder / "links.geojson").unlink(missing_ok=True)  # It would be an earlier result's.
        notes.append(_NO_GEOJSON)
        warnings.warn(_NO_GEOJSON, CROWarning, stacklevel=3)
    write_atomically(
        folder / "report.html", render_report(result, plan, explanation, drawing, notes)
    )
    return folder / "report.html"
