"""The options that several commands share."""

from collections.abc import Mapping
from typing import Annotated

import typer

from cro_core import InputError

DemandOption = Annotated[float | None, typer.Option(help="Multiply all trips by this.")]
MethodOption = Annotated[str, typer.Option(help="pairwise, or Frank-Wolfe as fw, cfw or bfw.")]
GapOption = Annotated[
    float | None, typer.Option(help="The relative gap.  [default: 1e-8 for pairwise]")
]
ThreadsOption = Annotated[int, typer.Option(help="Threads to use. They never change a result.")]

# How a network's files are read.
DropOption = Annotated[
    bool, typer.Option("--drop-unreachable", help="Leave out trips with no route.")
]
FillOption = Annotated[
    bool, typer.Option("--fill-missing", help="Supply lanes, speeds and capacities by road type.")
]
TollOption = Annotated[
    float | None, typer.Option(help="Time units for each unit of toll.  [default: 0, or TNTP's]")
]
DistanceOption = Annotated[
    float | None, typer.Option(help="Time units for each unit of length.  [default: 0, or TNTP's]")
]
NodesOption = Annotated[str | None, typer.Option(help="A node table, which may mark centroids.")]
TurnsOption = Annotated[
    str | None, typer.Option(help="A table of turn bans and penalties, or GMNS movements.")
]
CentroidsOption = Annotated[str, typer.Option(help="auto, zones or none.")]
CapacityOption = Annotated[
    str | None, typer.Option(help="lane or link.  [default: judged from the file]")
]
TimeOption = Annotated[str | None, typer.Option(help="s, min or h.")]
LengthOption = Annotated[str | None, typer.Option(help="m, km, ft or mi.")]
SpeedOption = Annotated[str | None, typer.Option(help="km/h or mph.")]
MatrixOption = Annotated[
    list[str] | None, typer.Option(help="A matrix of an OMX file. Repeat it to add several up.")
]
LookupOption = Annotated[str | None, typer.Option(help="The OMX lookup that numbers the zones.")]
CarOption = Annotated[
    list[str] | None, typer.Option(help="A further use, mode or road type that is open to cars.")
]
CrsOption = Annotated[
    str | None, typer.Option(help="Such as EPSG:32619, for coordinates that state none.")
]
ColumnOption = Annotated[list[str] | None, typer.Option(help="FIELD=TITLE, for the links.")]
TripColumnOption = Annotated[list[str] | None, typer.Option(help="FIELD=TITLE, for the trips.")]
DecimalOption = Annotated[str | None, typer.Option(help="The decimal mark, if it is unclear.")]
EncodingOption = Annotated[str | None, typer.Option(help="For files that are not Unicode.")]

_REPEATED = {"column": "columns", "trip_column": "trip_columns", "car_use": "car_uses"}


def _mapping(pairs: list[str]) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for field, equals, title in (pair.partition("=") for pair in pairs):
        if not equals:
            raise InputError("Write a column's mapping as FIELD=TITLE, such as capacity=CAP_AM.")
        if mapping.setdefault(field.strip(), title) != title:
            raise InputError(f"'{field}' is mapped to two columns. Keep one.")
    return mapping


def network_keys(arguments: Mapping[str, object]) -> dict[str, object]:
    """Those of a command's arguments that the user gave, as keys of a scenario's [network]."""
    from esndp_problem.model.settings import NetworkSettings

    keys: dict[str, object] = {}
    for name, value in arguments.items():
        key = _REPEATED.get(name, name)
        field = NetworkSettings.model_fields.get(key)
        if (
            field
            and key not in ("links", "trips")
            and value not in (None, [], "auto")
            and value is not False
        ):
            is_mapping = isinstance(value, list) and key.endswith("columns")
            keys[key] = _mapping(value) if isinstance(value, list) and is_mapping else value
    return keys
