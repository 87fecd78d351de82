"""Where to draw the vertices of a graph that has no positions."""

import math

import networkx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from qite_qudit.model.checks import Floats

_MOST_FOR_SPRINGS = 450
_PIVOTS = 16
_LEAST_LAID_OUT = 10


def layout(adjacency: sparse.csr_array) -> Floats:
    """Components side by side in rows, each in a square whose area follows its size."""
    links = sparse.csr_array(adjacency != 0, dtype=np.float64)
    _, component = connected_components(links, directed=False)
    order, counts = np.argsort(component, kind="stable"), np.bincount(component)
    points, width = np.empty((len(component), 2)), 1.25 * math.sqrt(len(component))
    x = y = height = 0.0
    for members in sorted(np.split(order, np.cumsum(counts)[:-1]), key=len, reverse=True):
        side = math.sqrt(len(members))
        if x and x + side > width:
            x, y, height = 0.0, y - height, 0.0
        if len(members) < _LEAST_LAID_OUT:
            turns = np.arange(len(members)) * math.tau / len(members)
            shape = 0.7 * np.column_stack([np.cos(turns), np.sin(turns)])
        else:
            shape = _connected_layout(links[members][:, members])
        points[members] = side * (0.47 * shape + (0.5, -0.5)) + (x, y)
        x, height = x + side, max(height, side)
    return points


def _connected_layout(links: sparse.csr_array) -> Floats:
    points = _pivot_scaling(links)
    if len(points) <= _MOST_FOR_SPRINGS:
        # Vertices with the same neighbours start on one spot, where no force parts them.
        points += np.random.default_rng(0).normal(0, 0.01, points.shape)
        graph = networkx.from_scipy_sparse_array(links)
        relaxed = networkx.kamada_kawai_layout(graph, pos=dict(enumerate(points)))
        points = np.array(list(relaxed.values()))
    return _centred(points)


def _pivot_scaling(links: sparse.csr_array) -> Floats:
    """Brandes and Pich's pivot MDS: classical scaling of the distances to a few far vertices."""
    distances, nearest = [], np.full(links.shape[0], np.inf)
    for _ in range(_PIVOTS):
        distances.append(dijkstra(links, indices=nearest.argmax(), unweighted=True))
        nearest = np.minimum(nearest, distances[-1])
    squares = np.array(distances).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    return _centred(squares @ np.linalg.eigh(squares.T @ squares)[1][:, :-3:-1])


def _centred(points: Floats) -> Floats:
    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    return points / (np.abs(points).max() or 1.0)
