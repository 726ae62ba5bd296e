"""Turning coordinates into longitude and latitude."""

import re

import numpy as np

from cro_core import InputError
from cro_core.support import require_extra
from esndp_problem.model.arrays import Floats
from esndp_problem.model.notices import warn

# These systems are within metres of GeoJSON's own, so they need no library.
_LON_LAT = r"(.*EPSG\W+(\d+\.\d+\W+)?)?(4326|4269|4258|4019)|.*CRS:?84|WGS ?84"
_LEAST_SPREAD = 2  # Projected units. A network that spans fewer is really in degrees.


def could_be_lon_lat(points: Floats) -> bool:
    return not (np.abs(points) > [180, 90]).any()


def _converted(points: Floats, crs: str) -> Floats:
    """Raises an InputError that says why it cannot be done."""
    pyproj = require_extra("pyproj", "gis", "Converting it to longitude and latitude")
    try:
        system = pyproj.CRS.from_user_input(crs)
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError('It is unknown. Set crs under [network], such as "EPSG:32619".') from None
    spread = float(np.ptp(points, axis=0).max())
    is_in_degrees = could_be_lon_lat(points) and 0 < spread < _LEAST_SPREAD
    converted = np.column_stack(transformer.transform(*points.T))
    if (system.is_projected and is_in_degrees) or not could_be_lon_lat(converted):
        raise InputError("The coordinates do not fit it. Set crs under [network].")
    return converted


def to_lon_lat(
    points: Floats, stated: str | None, assumed: str | None, source: str
) -> tuple[Floats, bool | None]:
    """The points, and whether they are now in longitude and latitude; None if nothing says.

    `stated` is their own file's coordinate system, and `assumed` the scenario's.
    """
    known = np.isfinite(points).all(axis=1)
    if not known.any():
        return points, None
    # Many files claim degrees by default, whatever they hold.
    if stated and re.fullmatch(_LON_LAT, stated.upper()) and not could_be_lon_lat(points[known]):
        stated, is_contradicted = None, True
    else:
        is_contradicted = False
    if not (crs := stated or assumed):
        return points, False if is_contradicted else None
    if re.fullmatch(_LON_LAT, crs.upper()):
        return points, could_be_lon_lat(points[known])
    converted = points.copy()
    try:
        converted[known] = _converted(points[known], crs)
    except InputError as error:
        if stated and assumed and assumed != stated:
            return to_lon_lat(points, None, assumed, source)
        warn(f"{source} stays in its coordinate system, '{crs[:60]}'. {error}")
        return points, False
    return converted, True
