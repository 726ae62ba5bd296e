"""The files of a design's output folder."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cro_core.support.errors import CROWarning, InputError
from cro_core.support.storage import (
    PathLike,
    prepare_folder,
    to_json,
    write_atomically,
    write_frame,
)
from esndp_problem.appraisal.before_after import Outcome
from esndp_problem.model.scenario import Scenario
from esndp_problem.workflows.assignment import refuse_overwriting
from esndp_problem.workflows.results import FORMAT, Evaluation

CHECKPOINT = "checkpoint.json"
DESIGN_FILES = ("result.json", "links.csv", "projects.csv", "links.geojson", "report.html")

_NO_GEOJSON = (
    "No GeoJSON was written: its standard requires longitude and latitude, which the nodes do not "
    "have. Give nodes with longitude and latitude columns, or join links.csv to a GIS layer."
)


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


def _geojson(outcome: Outcome) -> str:
    network = outcome.scenario.network
    ends = network.nodes.position[np.column_stack([network.links.tail, network.links.head])]
    features = [
        {
            "type": "Feature",
            "geometry": None
            if np.isnan(line).any()
            else {"type": "LineString", "coordinates": line},
            "properties": row,
        }
        for line, row in zip(ends, outcome.link_table.to_dict("records"), strict=True)
    ]
    return to_json({"type": "FeatureCollection", "features": features})


def save(result: Evaluation, path: PathLike) -> Path:
    from esndp_problem.report.page import render_report

    outcome = result._live
    folder = claim_folder(path, DESIGN_FILES, outcome.scenario)
    stored = {"format": FORMAT, **result.to_dict(), "explanation": result.explanation}
    write_atomically(folder / "result.json", to_json(stored, indent=1))
    write_frame(folder / "links.csv", outcome.link_table)
    write_frame(folder / "projects.csv", result.project_table())
    notes = []
    if outcome.drawing.is_lon_lat:
        write_atomically(folder / "links.geojson", _geojson(outcome))
    else:
        (folder / "links.geojson").unlink(missing_ok=True)  # It would be an earlier result's.
        notes.append(_NO_GEOJSON)
        warnings.warn(_NO_GEOJSON, CROWarning, stacklevel=3)
    write_atomically(folder / "report.html", render_report(result, notes))
    return folder / "report.html"
