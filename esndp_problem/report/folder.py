"""The files of an output folder."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cro_core import InputError
from cro_core.support import PathLike, prepare_folder, to_json, write_atomically, write_csv
from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.appraisal.payback import value_of
from esndp_problem.report.figures import FORMAT, Figures
from esndp_problem.report.geometry import draw
from esndp_problem.report.link_files import save_links
from esndp_problem.search.explanation import Explanation

if TYPE_CHECKING:
    import pandas as pd

DESIGN_FILES = ("result.json", "links.csv", "projects.csv", "links.geojson", "report.html")


def refuse_overwriting(target: Path, inputs: Sequence[Path]) -> None:
    if target.exists() and any(file.exists() and target.samefile(file) for file in inputs):
        raise InputError(f"{target} is an input, and would be overwritten. Choose another place.")


def _is_ours(file: Path) -> bool:
    try:
        return "format" in json.loads(file.read_bytes())
    except (OSError, ValueError, TypeError):
        return False


def claim_folder(path: PathLike, names: Sequence[str], inputs: Sequence[Path]) -> Path:
    """A writable folder in which `names` replace only an earlier result, marked by the first."""
    folder = prepare_folder(path)
    for target in (folder / name for name in names):
        refuse_overwriting(target, inputs)
        if target.is_dir() or (target.exists() and not _is_ours(folder / names[0])):
            raise InputError(
                f"{target} is not from an earlier result, and would be overwritten. "
                "Choose another folder."
            )
    return folder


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
    for title, savings in (("lost_without", lost), ("saving_if_added", gained)):
        columns[title] = np.array([savings.get(name) for name in projects.id], float)
    if plan.scenario.settings.appraisal:
        values = {row["id"]: (row["npv"], row["bcr"]) for row in explanation["left_out"]}
        for place in plan.without:
            if (loss := plan.lost_without(place)) is not None:
                value = value_of(plan.scenario, loss, plan.outlay(place))
                values[projects.id[place]] = value["npv"], value["bcr"]
        figures = [values.get(name, (None, None)) for name in projects.id]
        columns["npv"], columns["bcr"] = np.array(figures, float).T
    return pd.DataFrame(columns)


def save(result: Figures, plan: BeforeAfter, explanation: Explanation, folder: Path) -> Path:
    from esndp_problem.report.page import render_report

    drawing = draw(plan.scenario.network)
    stored = {"format": FORMAT, **result.to_dict(), "explanation": explanation}
    write_atomically(folder / "result.json", to_json(stored, indent=1))
    notes = save_links(plan.link_table, plan.scenario.network, plan.busiest_before.flow, folder)
    write_csv(folder / "projects.csv", project_table(plan, explanation))
    write_atomically(
        folder / "report.html", render_report(result, plan, explanation, drawing, notes)
    )
    return folder / "report.html"
