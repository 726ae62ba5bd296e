"""Open Matrix (OMX) files."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cro_core import InputError
from cro_core.support import require_extra, suggest
from esndp_problem.files.matrices import Matrix, check_size, trips_in, zone_labels
from esndp_problem.files.tables.table import as_id
from esndp_problem.model.arrays import Floats
from esndp_problem.model.lookup import Lookup
from esndp_problem.model.settings import NetworkSettings

if TYPE_CHECKING:
    import h5py
    import openmatrix

_NAMED_FOR_AXIS = (r"orig|row|from|^o(_|$)", r"dest|col|^to|^d(_|$)")
_NAMED_FOR_ZONES = r"zone|taz|main"


def _chosen(file: Path, stored: Sequence[str], given: str | list[str] | None) -> list[str]:
    if not given and len(stored) != 1:
        raise InputError(
            f"{file} holds the matrices {stored}. Choose one, or several to add up: set matrix "
            "under [network], or pass --matrix for each."
        )
    texts = [given] if isinstance(given, str) else given or stored
    names = [n.strip() for text in texts for n in ([text] if text in stored else text.split(","))]
    for place, name in enumerate(names):
        if name not in stored:
            raise InputError(f"{file} has no matrix '{name}'. {suggest(name, stored)}")
        if name in names[:place]:
            raise InputError(
                f"The matrix '{name}' is named twice, and would count twice. Keep one."
            )
    return names


def _values(stored: "h5py.Dataset", source: str) -> Floats:
    values = np.array(stored)
    if "NA" in stored.attrs:
        mark = np.ravel(stored.attrs["NA"])[0]
        if np.asarray(mark).dtype.kind in "iuf":  # It is compared as the matrix would store it.
            values[values == (values.dtype.type(mark) if values.dtype.kind == "f" else mark)] = 0
        elif re.fullmatch(
            r"[-+\d.eE]+", text := mark.decode() if isinstance(mark, bytes) else str(mark)
        ):
            values[values == float(text)] = 0
    return trips_in(values, source)


def _labels(
    opened: "openmatrix.File", file: Path, axis: int, size: int, wanted: str | None, zones: Lookup
) -> list[str] | None:
    """The zones along the rows (0) or the columns (1); None if no lookup is for them."""
    lookups = {name: opened.lookup[name] for name in opened.list_mappings()}
    if wanted is not None and wanted not in lookups:
        raise InputError(f"{file} has no lookup '{wanted}'. {suggest(wanted, lookups)}")
    stated = {
        n: int(np.ravel(own.attrs["DIM"])[0]) for n, own in lookups.items() if "DIM" in own.attrs
    }
    usable = [name for name in lookups if stated.get(name, axis) == axis]
    names = [name for name in usable if lookups[name].shape == (size,)]
    if usable and not names:
        raise InputError(
            f"{file}: its zone lookups and its matrix differ in size. Export it again."
        )
    entries = {
        name: [e.decode("utf-8", "replace") if isinstance(e, bytes) else e for e in own.tolist()]
        for name, own in ((name, np.array(lookups[name])) for name in names)
    }
    preferences = (
        lambda name: name == wanted,
        lambda name: len(set(entries[name])) == size,  # Others group the zones into districts.
        lambda name: sum(zones.get(as_id(e)) is not None for e in entries[name]) > size / 2,
        lambda name: name in stated or not re.search(_NAMED_FOR_AXIS[1 - axis], name.lower()),
        lambda name: re.search(_NAMED_FOR_ZONES, name.lower()),
        lambda name: name in stated or re.search(_NAMED_FOR_AXIS[axis], name.lower()),
    )
    for is_preferred in preferences:
        names = list(filter(is_preferred, names)) or names
    if any(entries[name] != entries[names[0]] for name in names):
        raise InputError(
            f"{file} has the lookups {names}, which differ. Name the one that numbers the zones: "
            "set zone_lookup under [network], or pass --zone-lookup."
        )
    if not names:
        return None
    return zone_labels(entries[names[0]], f"{file}, lookup '{names[0]}'")


def read_omx(file: Path, zones: Lookup, settings: NetworkSettings) -> Matrix:
    """The sum of the matrices that the settings name, or the only one."""
    omx = require_extra("openmatrix", "omx", f"Reading {file.name}")
    try:
        with omx.open_file(str(file), "r") as opened:
            names = _chosen(file, opened.list_matrices(), settings.matrix)
            shapes = {tuple(map(int, opened[name].shape)) for name in names}
            if len(shapes) > 1 or len(shape := shapes.pop()) != 2:
                raise InputError(f"{file}: {names} must be tables of one shape. Export it again.")
            check_size(shape, str(file))
            labels = [
                _labels(opened, file, k, shape[k], settings.zone_lookup, zones) for k in (0, 1)
            ]
            values = _values(opened[names[0]], f"{file}, matrix '{names[0]}'")
            for name in names[1:]:
                values += _values(opened[name], f"{file}, matrix '{name}'")
    except InputError:
        raise
    except Exception as error:  # HDF5's errors have no common base.
        raise InputError(f"{file} is missing or is no readable OMX file. Check it.") from error
    origins, destinations = labels
    if shape[0] != shape[1] and not (origins and destinations):
        raise InputError(
            f"{file} has the shape {shape}, so it needs a lookup for each side. Add them."
        )
    return Matrix(values, origins or destinations, destinations or origins, str(file))
