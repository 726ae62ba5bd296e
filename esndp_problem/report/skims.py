"""Times and costs between zones, as a table or an OMX file."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cro_core import InputError
from cro_core.support import require_extra, write_atomically, write_csv
from esndp_problem.appraisal.routing import Routing
from esndp_problem.equilibrium.flows import Flows
from esndp_problem.model.arrays import Floats, Texts

if TYPE_CHECKING:
    import pandas as pd

_MEASURES = ("cost", "time")
_WHOLE_NUMBER = r"0|[1-9]\d{0,8}"  # As OMX lookups usually are: 32 bits.


def _skims(routing: Routing, periods: Sequence[Flows]) -> tuple[Texts, Floats]:
    """The zones' labels, and an array by [period, measure, class, from, to]."""
    nodes = routing.network.nodes
    zones = np.union1d(np.flatnonzero(nodes.centroid), routing.mix.zones)
    named = nodes.zone[zones]
    labels = named if len(set(named) - {""}) == len(zones) else nodes.id[zones]
    if all(re.fullmatch(_WHOLE_NUMBER, label) for label in labels):
        order = np.argsort(labels.astype(np.int64))
        zones, labels = zones[order], labels[order]
    pairs = zip(routing.solvers, periods, strict=True)
    return labels, np.array([solver.skims(flows, zones) for solver, flows in pairs])


def skim_table(routing: Routing, periods: Sequence[Flows]) -> "pd.DataFrame":
    import pandas as pd

    (labels, skims), mix = _skims(routing, periods), routing.mix
    names = [own.name for own in mix.periods], [own.name for own in mix.classes]
    titles = ["period", "class", "origin", "destination"]
    rows = pd.MultiIndex.from_product([*names, list(labels), list(labels)], names=titles)
    return pd.DataFrame(
        {"time": skims[:, 1].ravel(), "cost": skims[:, 0].ravel()}, rows
    ).reset_index()


def check_skim_file(file: Path) -> None:
    if file.suffix.lower() == ".omx":
        require_extra("openmatrix", "omx", f"Writing {file.name}")
    elif file.suffix.lower() != ".csv":
        raise InputError(f"{file}: skims are written as CSV or OMX. End the name in .csv or .omx.")


def _omx(routing: Routing, periods: Sequence[Flows]) -> bytes:
    (labels, skims), mix = _skims(routing, periods), routing.mix
    if not len(labels):
        raise InputError("There are no zones, so there are no skims. Check the demand.")
    omx = require_extra("openmatrix", "omx", "Writing OMX")
    with tempfile.TemporaryDirectory() as folder:
        with omx.open_file(draft := str(Path(folder, "skims.omx")), "w") as opened:
            for period, measure, own in np.ndindex(skims.shape[:3]):
                words = [_MEASURES[measure]] + [mix.classes[own].name] * (len(mix.classes) > 1)
                words += [mix.periods[period].name] * (len(mix.periods) > 1)
                opened["_".join(words).replace("/", "-")] = skims[period, measure, own]
            is_numbered = all(re.fullmatch(_WHOLE_NUMBER, label) for label in labels)
            lookup = (
                labels.astype(np.int32) if is_numbered else np.array([z.encode() for z in labels])
            )
            opened.create_mapping("zone", lookup)
        return Path(draft).read_bytes()


def save_skims(file: Path, routing: Routing, periods: Sequence[Flows]) -> None:
    if file.suffix.lower() == ".omx":
        write_atomically(file, _omx(routing, periods))
    else:
        write_csv(file, skim_table(routing, periods))
