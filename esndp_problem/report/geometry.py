"""Where nodes and links are drawn."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from esndp_problem.model.arrays import Floats
from esndp_problem.model.network import Network, flattened

_PIVOTS = 30
_FINEST_BEND = 1e-5  # Of the map's width: under a pixel, at all but the closest zoom.


class Drawing(NamedTuple):
    lines: list[Floats]  # By link: its points, from tail to head, within 0 to 1, north up.
    note: str  # What the reader should know about the positions.


def _adjacency(network: Network) -> csr_array:
    links, count = network.links, len(network.nodes.id)
    typical = np.median(links.length[links.length > 0]) if (links.length > 0).any() else 1.0
    ends = np.sort([links.tail, links.head], axis=0)
    _, unique = np.unique(ends, axis=1, return_index=True)
    lengths = np.maximum(links.length[unique], typical / 2)
    one_way = coo_array((lengths, tuple(ends[:, unique].astype(np.int32))), shape=(count, count))
    return (one_way + one_way.T).tocsr()


def _laid_out(network: Network) -> Floats:
    """Positions whose distances resemble those by road: Brandes and Pich's pivot MDS."""
    graph, rows = _adjacency(network), list[Floats]()
    nearest = np.full(len(network.nodes.id), np.inf)
    for _ in range(min(_PIVOTS, len(nearest))):
        rows.append(dijkstra(graph, indices=int(nearest.argmax())))
        nearest = np.minimum(nearest, rows[-1])
    distances = np.array(rows)
    squares = np.minimum(distances, 1.1 * distances[np.isfinite(distances)].max()) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    return np.resize(axes[:2] * np.sqrt(sizes[:2, None]), (2, len(nearest))).T


def _completed(network: Network, position: Floats) -> Floats:
    """Put each node without a position amid its neighbours."""
    unknown, graph = np.isnan(position.sum(axis=1)), (_adjacency(network) > 0).astype(float)
    position = np.where(unknown[:, None], position[~unknown].mean(axis=0), position)
    degree = np.asarray(graph.sum(axis=1)).reshape(-1, 1)
    for _ in range(100):
        amid = (graph @ position + position) / (degree + 1)
        position[unknown] = amid[unknown]
    return position


def link_lines(network: Network, position: Floats) -> list[Floats]:
    """Each link's own shape, or else the straight line between its nodes."""
    links = network.links
    straight = position[np.column_stack([links.tail, links.head])]
    return [ends if own is None else own for ends, own in zip(straight, links.shape, strict=True)]


def draw(network: Network) -> Drawing:
    position, note = network.nodes.position, ""
    unknown = np.isnan(position).any(axis=1)
    if is_laid_out := unknown.all() or not np.ptp(position[~unknown], axis=0).any():
        position = _laid_out(network)
        note = (
            "The network has no coordinates, so it is laid out from its links' lengths: not a map."
        )
    elif unknown.any():
        position = _completed(network, position)
        note = f"{unknown.sum():,} nodes have no coordinates, and are drawn amid their neighbours."
    lines = link_lines(network, position)
    points, owner = np.concatenate(lines), np.repeat(np.arange(len(lines)), list(map(len, lines)))
    if network.is_lon_lat and not is_laid_out:
        points = flattened(points, position)
    points = points - points.min(axis=0)
    shapes = shapely.linestrings(points / (points.max() or 1.0), indices=owner)
    plainer = shapely.simplify(shapes, _FINEST_BEND)
    points, owner = shapely.get_coordinates(plainer, return_index=True)
    return Drawing(np.split(points, np.flatnonzero(np.diff(owner)) + 1), note)
