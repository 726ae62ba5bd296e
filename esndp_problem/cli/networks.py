"""The commands that start from a network's own files."""

from pathlib import Path
from typing import Annotated, Any

import typer

import esndp_problem
from cro_core import InputError
from cro_core.cli import AsJson, note, say
from cro_core.support import prepare_folder
from esndp_problem.cli import options
from esndp_problem.files.built_in import DEFAULT_SCENARIO, EXAMPLES

_LINKS = "Links: TNTP, CSV, Excel, GMNS, GIS, AequilibraE, Visum or GraphML."
_TRIPS = "Demand: TNTP, a list, a matrix or OMX."


def assign(
    net: Annotated[str, typer.Argument(help=f"{_LINKS} Or a scenario, with no trips.")],
    trips: Annotated[str | None, typer.Argument(help=_TRIPS)] = None,
    method: options.MethodOption = "pairwise",
    gap: options.GapOption = None,
    max_iterations: Annotated[int | None, typer.Option(help="Give up after this many.")] = None,
    threads: options.ThreadsOption = 1,
    toll_weight: options.TollOption = None,
    distance_weight: options.DistanceOption = None,
    flows: Annotated[
        Path | None, typer.Option(help="Write link flows and times to this CSV.")
    ] = None,
    drop_unreachable: options.DropOption = False,
    demand: options.DemandOption = None,
    nodes: options.NodesOption = None,
    centroids: options.CentroidsOption = "auto",
    time_unit: options.TimeOption = None,
    length_unit: options.LengthOption = None,
    speed_unit: options.SpeedOption = None,
    matrix: options.MatrixOption = None,
    column: options.ColumnOption = None,
    trip_column: options.TripColumnOption = None,
    decimal: options.DecimalOption = None,
    encoding: options.EncodingOption = None,
    capacity_per: options.CapacityOption = None,
    fill_missing: options.FillOption = False,
    car_use: options.CarOption = None,
    zone_lookup: options.LookupOption = None,
    crs: options.CrsOption = None,
    turns: options.TurnsOption = None,
    projects: Annotated[str, typer.Option(help="Those of the scenario to build first.")] = "",
    skims: Annotated[
        Path | None, typer.Option(help="Write the times between zones to this CSV or OMX file.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for flows, GeoJSON and the fit to any counts.")
    ] = None,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Find the user equilibrium of a network and its trips, or of a scenario.

    Example: cro assign Anaheim_net.tntp Anaheim_trips.tntp --gap 1e-10 --flows flows.csv
    """
    keys: dict[str, Any] = options.network_keys(locals())
    if flows:
        prepare_folder(flows.parent)
    keys |= {"method": method, "gap": gap, "max_iterations": max_iterations, "threads": threads}
    found = esndp_problem.assign(net, trips, projects=projects, out=out, skims=skims, **keys)
    note("\n".join([net, *(f"  {line}" for line in found.summary()), ""]))
    if flows:
        found.save(flows)
    if not as_json:
        state = "Converged" if found.converged else "Not converged"
        say(
            f"{state}: gap {found.gap:.2e} after {found.iterations:,} iterations, "
            f"{found.seconds:.3g} s"
        )
        say(f"Total time      {found.total_time:,.4f}\nBeckmann value  {found.beckmann:,.4f}")
    if out:
        note(f"Results: {out}")
    elif found.fit:
        note("Add --out FOLDER for a plot of the fit.")
    return found.to_dict()


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write the files.")],
    net: Annotated[str | None, typer.Option("--from", help=_LINKS)] = None,
    trips: Annotated[str | None, typer.Option(help=_TRIPS)] = None,
    toll_weight: options.TollOption = None,
    distance_weight: options.DistanceOption = None,
    drop_unreachable: options.DropOption = False,
    demand: options.DemandOption = None,
    nodes: options.NodesOption = None,
    centroids: options.CentroidsOption = "auto",
    time_unit: options.TimeOption = None,
    length_unit: options.LengthOption = None,
    speed_unit: options.SpeedOption = None,
    matrix: options.MatrixOption = None,
    column: options.ColumnOption = None,
    trip_column: options.TripColumnOption = None,
    decimal: options.DecimalOption = None,
    encoding: options.EncodingOption = None,
    capacity_per: options.CapacityOption = None,
    fill_missing: options.FillOption = False,
    car_use: options.CarOption = None,
    zone_lookup: options.LookupOption = None,
    crs: options.CrsOption = None,
    turns: options.TurnsOption = None,
    example: Annotated[
        str | None, typer.Option(help=f"{' or '.join(EXAMPLES)}.  [default: {DEFAULT_SCENARIO}]")
    ] = None,
) -> None:
    """Write a scenario to edit: for your own files, or else the example town. It never overwrites.

    Example: cro init my-city --from roads.gpkg --trips demand.omx
    """
    keys = options.network_keys(locals())
    if example and (net or trips):
        raise InputError("--example copies a town of ours, and --from reads yours. Keep one.")
    if net and trips:
        file = esndp_problem.init_scenario(folder, net, trips, **keys)
        note(file.read_text("utf-8"))
        say(f"Wrote {file}. Check the lines that are marked GUESS.")
    elif net or trips or keys:
        raise InputError("A scenario for your own files needs both --from and --trips. Add them.")
    else:
        file = esndp_problem.init_example(folder, example or DEFAULT_SCENARIO)
        say(f"Wrote {file} and its tables.")
    say(f"Next: cro design {file} --out {folder / 'report'}")
