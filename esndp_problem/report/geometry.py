"""Where nodes are drawn, and whether their coordinates are longitudes and latitudes."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from esndp_problem.model.arrays import Floats
from esndp_problem.model.network import Network

_MILES_PER_DEGREE = 69.1
_PIVOTS = 30


class Drawing(NamedTuple):
    position: Floats  # [node, axis], with north up and the longer side from 0 to 1.
    note: str  # What the reader should know about the positions.
    is_lon_lat: bool


def _flattened(lon_lat: Floats) -> Floats:
    return np.array(lon_lat * [np.cos(np.radians(np.nanmean(lon_lat[:, 1]))), 1])


def _is_lon_lat(network: Network) -> bool:
    """In range, and either declared so or in agreement with the links' lengths."""
    position, links = network.nodes.position, network.links
    if network.nodes.is_lon_lat is False or (np.abs(position) > [180, 90]).any():
        return False
    flat = _flattened(position) * _MILES_PER_DEGREE
    straight = np.hypot(*(flat[links.tail] - flat[links.head]).T)
    comparable = (straight > 0) & (network.miles > 0)
    ratio = np.median(network.miles[comparable] / straight[comparable]) if comparable.any() else 0
    return bool(network.nodes.is_lon_lat or 0.7 < ratio < 2.5)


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


def draw(network: Network) -> Drawing:
    position, note, is_lon_lat = network.nodes.position, "", False
    unknown = np.isnan(position).any(axis=1)
    if unknown.all() or not np.ptp(position[~unknown], axis=0).any():
        position = _laid_out(network)
        note = (
            "The network has no coordinates, so it is laid out from its links' lengths: not a map."
        )
    else:
        is_lon_lat = _is_lon_lat(network)
        position = _flattened(position) if is_lon_lat else position
        if unknown.any():
            position = _completed(network, position)
            note = (
                f"{unknown.sum():,} nodes have no coordinates, and are drawn amid their neighbours."
            )
    position = position - position.min(axis=0)
    return Drawing(position / (position.max() or 1.0), note, is_lon_lat)
