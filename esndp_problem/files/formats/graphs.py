"""The edges and nodes of a NetworkX graph, such as OSMnx makes: from Python, or as GraphML."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from xml.parsers import expat

from cro_core import InputError
from cro_core.support import read_text
from esndp_problem.files.tables.grids import Grid, as_cell, record_grid
from esndp_problem.files.tables.workbooks import Cell
from esndp_problem.model.network import MOST_LINKS
from esndp_problem.model.settings import RoadGraph

SUFFIXES = (".graphml",)

_Record = dict[str, Cell]


def _grids(
    source: str, edges: list[_Record], nodes: list[_Record], crs: Cell, is_directed: bool
) -> dict[str, Grid]:
    if not edges:
        raise InputError(f"{source} has no edges. Check that it is the road network.")
    for edge in edges if not is_directed else ():
        if "oneway" not in edge:
            edge.setdefault("two_way", True)
    grids = {
        "links": record_grid(source, edges, "edge"),
        "nodes": record_grid(source, nodes, "node"),
    }
    return {
        role: dataclasses.replace(g, crs=str(crs) if crs else None) for role, g in grids.items()
    }


def graph_grids(graph: RoadGraph) -> dict[str, Grid]:
    """By role: "links" and "nodes"."""

    def cells(values: Mapping[str, object]) -> _Record:
        return {str(key): as_cell(value) for key, value in values.items()}

    edges = [cells({**data, "u": u, "v": v}) for u, v, data in graph.edges(data=True)]
    nodes = [cells({**data, "node_id": node}) for node, data in graph.nodes(data=True)]
    return _grids("The graph", edges, nodes, as_cell(graph.graph.get("crs")), graph.is_directed())


class _GraphML:
    """Collects a file's values as the parser meets them."""

    def __init__(self, file: Path) -> None:
        self.file, self.is_directed = file, True
        self.records: dict[str, list[_Record]] = {"graph": [{}], "node": [], "edge": []}
        self._keys: dict[str, tuple[str, str]] = {}  # A key's title, and what it is for.
        self._defaults: dict[str, _Record] = {kind: {} for kind in self.records}
        self._open, self._key, self._text = self.records["graph"][0], "", list[str]()

    def start(self, tag: str, given: dict[str, str]) -> None:
        self._text = []
        if tag == "key":
            self._key = given["id"]
            self._keys[self._key] = given.get("attr.name", self._key), given.get("for", "all")
        elif tag == "data":
            self._key = given["key"]
        elif tag == "graph":
            self.is_directed = given.get("edgedefault") != "undirected"
        elif tag in ("node", "edge"):
            ends = {"node_id": "id"} if tag == "node" else {"u": "source", "v": "target"}
            self._open = self._defaults[tag] | {title: given[key] for title, key in ends.items()}
            self.records[tag].append(self._open)

    def text(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        if tag in ("node", "edge"):
            self._open = self.records["graph"][0]
        elif tag in ("data", "default"):
            title, owner = self._keys[self._key]
            owners = [d for kind, d in self._defaults.items() if owner in (kind, "all")]
            for record in [self._open] if tag == "data" else owners:
                record[title] = "".join(self._text)

    def refuse_entity(self, *_: object) -> None:
        raise InputError(
            f"{self.file} declares XML entities, which GraphML has no use for. Export it again."
        )


def graphml_grids(file: Path, encoding: str | None) -> dict[str, Grid]:
    found, parser = _GraphML(file), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = found.start, found.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = found.text, found.refuse_entity
    text = read_text(file, encoding).lstrip()
    if max(text.count("<edge"), text.count("<node")) > MOST_LINKS:
        raise InputError(f"{file} has more edges or nodes than the limit of {MOST_LINKS:,}.")
    try:
        parser.Parse(text, True)  # Whatever encoding it declares.
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        where = f"{file}, line {parser.CurrentLineNumber}"
        raise InputError(f"{where}: this is no whole GraphML file. Export it again.") from error
    graph, nodes, edges = found.records.values()
    return _grids(str(file), edges, nodes, graph[0].get("crs"), found.is_directed)
