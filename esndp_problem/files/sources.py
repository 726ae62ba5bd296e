"""Finding the files that a scenario names, and opening each as rows of cells."""

import re
from collections.abc import Iterator
from pathlib import Path

from cro_core import InputError
from esndp_problem.files import downloads
from esndp_problem.files.formats import geojson, gis, graphs
from esndp_problem.files.formats.visum import VisumFile, is_visum
from esndp_problem.files.tables.grids import Grid, is_path, memory_grid, sheet_grids, text_grids
from esndp_problem.model.settings import RoadGraph, Source

_WORKBOOKS = (".xlsx", ".xlsm")
_UNREAD = dict.fromkeys((".xls", ".ods", ".xlsb"), "Save it as .csv or .xlsx.")
_UNREAD |= dict.fromkeys((".zip", ".gz", ".7z"), "Unpack it.")
_UNREAD |= dict.fromkeys((".osm", ".pbf"), "Make a network of it with OSMnx or osm2gmns.")
_UNREAD |= dict.fromkeys((".aem", ".mtx", ".mat"), "Export it as OMX or CSV.")


def split_part(path: Path) -> tuple[Path, str | None]:
    """Separate "book.xlsx#Sheet" into the file and its sheet, or a database and its layer."""
    suffixes = "|".join(map(re.escape, (*_WORKBOOKS, *gis.DATABASES)))
    parts = re.fullmatch(rf"(.*(?:{suffixes}))#(.+)", str(path), re.IGNORECASE)
    return (Path(parts[1]), parts[2]) if parts else (path, None)


class Sources:
    """Finds the files that a scenario names, and remembers all that are read."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.files: list[Path] = []

    def locate(self, source: Source) -> Source:
        if not is_path(source):
            return source
        if str(source).startswith(downloads.PREFIX):
            path = downloads.fetch(str(source).removeprefix(downloads.PREFIX))
        else:  # A scenario written on Windows should work elsewhere too.
            path = self._folder / Path(str(source).strip().replace("\\", "/")).expanduser()
        if path.suffix.lower() in (".shp", ".dbf"):
            self.add(*gis.parts_of(path).values())
        elif not path.is_dir():
            self.add(split_part(path)[0])
        return path

    def add(self, *files: Path) -> None:
        self.files += [file for file in files if file not in self.files]


def open_grids(source: Source, role: str, encoding: str | None = None) -> Iterator[Grid]:
    """The ways to read a source: each likely delimiter of a text, or each sheet of a workbook."""
    if isinstance(source, RoadGraph) and role in ("links", "nodes"):
        return iter([graphs.graph_grids(source)[role]])
    if not is_path(source):
        return iter([memory_grid(source, role)])
    file, part = split_part(Path(source))
    suffix = file.suffix.lower()
    if suffix in _UNREAD:
        raise InputError(f"{file}: {file.suffix} files are not read. {_UNREAD[suffix]}")
    if suffix in _WORKBOOKS:
        return sheet_grids(file, part)
    if suffix in gis.SUFFIXES:
        return iter([gis.layer_grid(file, part, role, encoding)])
    if suffix in geojson.SUFFIXES:
        return iter([geojson.geojson_grid(file, role, encoding)])
    if suffix in graphs.SUFFIXES and role in ("links", "nodes"):
        return iter([graphs.graphml_grids(file, encoding)[role]])
    if is_visum(file):
        return iter([VisumFile(file, encoding).grid(role)])
    return text_grids(file, encoding)
