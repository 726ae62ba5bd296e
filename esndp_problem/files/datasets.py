"""Opening a table of links together with all that its format keeps beside it."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path

from cro_core import InputError
from esndp_problem.files.formats import gis, gmns, graphs
from esndp_problem.files.formats.companions import Companions
from esndp_problem.files.formats.osm import with_plain_tags
from esndp_problem.files.formats.visum import VisumFile, is_visum
from esndp_problem.files.joins import Join
from esndp_problem.files.layouts import with_class_tolls
from esndp_problem.files.scope import Scope
from esndp_problem.files.sources import Sources, open_grids, split_part
from esndp_problem.files.tables.grids import Grid, as_text
from esndp_problem.files.tables.headers import read_table
from esndp_problem.files.tables.table import Table
from esndp_problem.model.notices import warn
from esndp_problem.model.settings import NetworkSettings, RoadGraph, Source
from esndp_problem.model.units import KMH

_AEQUILIBRAE = "project_database.sqlite"
_AS_TURNS = (
    "Every turn is allowed, at no penalty, unless a table is named as turns under [network]."
)


def _file_in(folder: Path) -> Path:
    if links := gmns.files_in(folder).get("link.csv"):
        return links
    if (folder / _AEQUILIBRAE).is_file():
        return folder / _AEQUILIBRAE
    raise InputError(
        f"{folder} is a folder without GMNS's link.csv or AequilibraE's {_AEQUILIBRAE}. "
        "Name a file."
    )


def _database(file: Path, layer: str | None) -> tuple[Grid, Companions]:
    links, points = gis.layer_grid(file, layer, "links", None), gis.layers(file, "nodes")
    named = [name for name in points if name.lower() in ("nodes", "node")]
    companions = Companions([gis.layer_grid(file, named[0], "nodes", None)] if named else None)
    titles, *modes = list(gis.query(file, "modes")) or [[]]
    if not {"mode_id", "mode_name"} <= set(titles):
        return links, dataclasses.replace(companions, has_every_node=False)
    # An AequilibraE project. Its triggers keep distances in metres.
    code, name = titles.index("mode_id"), titles.index("mode_name")
    uses = {as_text(mode[code]): as_text(mode[name]) for mode in modes}
    if len(list(gis.query(file, "turn_restrictions"))) > 1:
        warn(f"{file}: its turn restrictions are not read. {_AS_TURNS}")
    links = dataclasses.replace(links, units={"length": 1.0})
    return links, dataclasses.replace(companions, units={"speed": KMH}, uses=uses)


def _visum(file: Path, encoding: str | None) -> tuple[Grid, Companions]:
    visum = VisumFile(file, encoding)
    if visum.records("TURN"):
        warn(f"{file}: its $TURN table is not read. {_AS_TURNS}")
    uses = {str(own.get("CODE")): str(own.get("NAME")) for own in visum.records("TSYS")}
    nodes = [visum.grid("nodes")] if visum.records("NODE") else None
    return visum.grid("links"), Companions(nodes, units=visum.usual_units, uses=uses)


def _open(source: Source, encoding: str | None) -> tuple[Iterable[Grid], Companions]:
    if isinstance(source, RoadGraph):
        grids = graphs.graph_grids(source)
    elif not isinstance(source, Path):
        return open_grids(source, "links", encoding), Companions()
    elif source.suffix.lower() in graphs.SUFFIXES:
        grids = graphs.graphml_grids(source, encoding)
    else:
        file, layer = split_part(source)
        if file.suffix.lower() in gis.DATABASES:
            links, companions = _database(file, layer)
        elif is_visum(file):
            links, companions = _visum(file, encoding)
        else:
            return open_grids(source, "links", encoding), Companions()
        return [links], companions
    return [grids["links"]], Companions([grids["nodes"]] if len(grids["nodes"].top) > 1 else None)


def open_dataset(
    source: Source, settings: NetworkSettings, sources: Sources, scope: Scope
) -> tuple[Table, Companions, dict[str, str]]:
    """The links, what comes with them, and notes on the tables that were joined to them."""
    is_folder = isinstance(source, Path) and source.is_dir()
    if isinstance(source, Path) and is_folder:
        sources.add(source := _file_in(source))
    grids, companions = _open(source, settings.encoding)
    grids = map(with_plain_tags, grids)
    joins = [Join(sources.locate(own.file), own, settings.encoding) for own in settings.lookup]
    for join in joins:
        grids = map(join.extend, grids)
    if joins:  # A missing key explains a missing column, so it is reported first.
        grids = list(grids)
    for join in joins:
        join.require_used()
    table = read_table(
        grids, with_class_tolls(scope.class_uses), settings.columns, settings.decimal
    )
    is_text = isinstance(source, Path) and table.grid.delimiter
    if isinstance(source, Path) and is_text:
        files = gmns.files_in(source.parent)
        if not (is_folder or gmns.has_gmns_titles(table)):  # Other files may be unrelated.
            files = {
                n: file for n, file in files.items() if n.startswith("use_") and "uses" in table
            }
        sources.add(*files.values())
        companions = gmns.companions_in(files, source, settings)
    return table, companions, {"Joined": "; ".join(join.note for join in joins)}
