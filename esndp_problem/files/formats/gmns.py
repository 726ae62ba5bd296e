"""The files beside the links in the General Modeling Network Specification (GMNS)."""

import re
from pathlib import Path

from cro_core import InputError
from cro_core.support import read_text
from esndp_problem.files.formats.companions import Companions
from esndp_problem.files.tables.columns import Layout, plain_key
from esndp_problem.files.tables.grids import text_grids
from esndp_problem.files.tables.headers import EmptyTableError, read_table
from esndp_problem.files.tables.table import Table
from esndp_problem.model.notices import warn
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.units import parse_unit

_LAYOUTS = {
    "config.csv": ({"length": "longlength", "speed": "speed", "crs": "crs"}, ()),
    "use_group.csv": ({"name": "usegroup", "meaning": "uses"}, ("name", "meaning")),
    "use_definition.csv": ({"name": "use", "code": "modeid", "text": "description"}, ("name",)),
    "geometry.csv": ({"name": "geometryid", "shape": "geometry wkt"}, ("name", "shape")),
}
# Files that would change an assignment, and what follows from not reading them.
_UNREAD = {
    "link_tod.csv": "links are the same at all times of day",
    "segment.csv": "a link's lanes hold for its whole length",
    "lane.csv": "uses and lanes are those of link.csv",
    "signal_timing_plan.csv": "signals add no delay",
}
_OWN_TITLES = {"linkid", "directed", "freespeed", "facilitytype", "alloweduses", "dirflag"}
_NAMES_A_CAR = r"\b(cars?|autos?|automobiles?|passenger vehicles?|single.occupan\w+)\b"
_NAMES_ANOTHER = r"\b(no[nt]?\b|bus|transit|truck|heavy|ped|walk|bi[kc]|cycl|motorcyc|taxi)"
_NOT_ANY_CAR = r"hov|pool|occupants|parking|shar|rail|cable|street|electric|police"


def files_in(folder: Path) -> dict[str, Path]:
    """The files of the specification that a folder has, by their names in lower case."""
    known = {"link.csv", "node.csv", "movement.csv", *_LAYOUTS, *_UNREAD}
    return {p.name.lower(): p for p in sorted(folder.iterdir()) if p.name.lower() in known}


def has_gmns_titles(links: Table) -> bool:
    """Its ends alone are too common a choice, except in a file of its name."""
    titles = {plain_key(column.title) for column in links.columns.values()}
    is_named = Path(links.source).name.lower() == "link.csv"
    return "tonodeid" in titles and (is_named or len(titles & _OWN_TITLES) > 1)


def _table(files: dict[str, Path], name: str, settings: NetworkSettings) -> Table | None:
    if name not in files:
        return None
    grids, layout = text_grids(files[name], settings.encoding), Layout(name, name, *_LAYOUTS[name])
    try:
        return read_table(grids, layout, {}, settings.decimal)
    except EmptyTableError:
        return None


def _units(config: Table, settings: NetworkSettings) -> dict[str, float]:
    units = {}
    for quantity in ("length", "speed"):
        if (text := config.texts(quantity)[0]) and not getattr(settings, f"{quantity}_unit"):
            try:
                units[quantity] = parse_unit(quantity, text)
            except InputError as error:
                config.fail(0, str(error))
    return units


def _describes_a_car(about: str) -> bool:
    """The first vehicle that is named decides: a bus may be said to count as two cars."""
    if not (car := re.search(_NAMES_A_CAR, about)) or re.search(_NOT_ANY_CAR, about):
        return False
    return not re.search(_NAMES_ANOTHER, about[: car.start()])


def _uses(files: dict[str, Path], settings: NetworkSettings) -> dict[str, str]:
    meanings: dict[str, str] = {}
    if uses := _table(files, "use_definition.csv", settings):
        for name, code, text in zip(*map(uses.texts, ("name", "code", "text")), strict=True):
            is_car = _describes_a_car(f"{name} {text}".lower())
            meanings |= {name: "car" if is_car else ""} | ({code: name} if code else {})
    if groups := _table(files, "use_group.csv", settings):
        meanings |= dict(zip(groups.texts("name"), groups.texts("meaning"), strict=True))
    return meanings


def companions_in(files: dict[str, Path], links: Path, settings: NetworkSettings) -> Companions:
    def has_rows(name: str) -> bool:
        return (
            name in files and "\n" in read_text(files[name], settings.encoding or "latin-1").strip()
        )

    unread = [f"{name} ({effect})" for name, effect in _UNREAD.items() if has_rows(name)]
    if unread:
        warn(f"{links.parent}: not read, and so without effect: {'; '.join(unread)}.")
    config, shapes = (_table(files, name, settings) for name in ("config.csv", "geometry.csv"))
    return Companions(
        nodes=text_grids(files["node.csv"], settings.encoding) if "node.csv" in files else None,
        has_every_node=links.name.lower() == "link.csv",
        units=_units(config, settings) if config else {},
        crs=(config.texts("crs")[0] or None) if config else None,
        shapes=dict(zip(shapes.ids("name"), shapes.cells("shape"), strict=True)) if shapes else {},
        uses=_uses(files, settings),
        is_gmns=links.name.lower() == "link.csv" and "link.csv" in files,
        movements=files["movement.csv"] if has_rows("movement.csv") else None,
    )
