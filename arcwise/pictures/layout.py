"""Where the nodes go: at their coordinates, or where distances on paper match those in the network."""

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from arcwise.instances.instance import Instance
from arcwise.instances.network import Floats, Network

_PIVOTS = 60
_MOST_TO_REFINE = 600  # nodes; each step of refinement takes their square


def positions(instance: Instance) -> Floats:
    """One row of x and y a node."""
    count, nodes = len(instance.network.labels), instance.tables().get("nodes", {})
    points = np.array([nodes.get(name, [None] * count) for name in "xy"], float).T
    known = np.isfinite(points).all(axis=1)
    if known.all():
        return points
    graph = _graph(instance.network)
    return _fill_in(points, known, graph) if known.sum() > 1 else _embed(graph)


def _graph(network: Network) -> Any:
    """A road is as long as it says, and a link of a multilayer network as the path that it rests on."""
    lengths = [np.ones(len(network.layers[-1]))]
    if network.length is not None and network.length.any():
        lengths = [np.clip(network.length / np.median(network.length[network.length > 0]), 0.4, 3)]
    for layer in network.layers[-2::-1]:
        assert layer.support is not None
        below = np.bincount(layer.support.owners(), lengths[0][layer.support.items], len(layer))
        lengths.insert(0, np.maximum(below, 1))
    count, length = len(network.labels), np.concatenate(lengths)
    ends = np.sort(np.hstack([[layer.tail, layer.head] for layer in network.layers]), axis=0)
    order = np.argsort(length)
    shortest = order[np.unique((ends[0] * count + ends[1])[order], return_index=True)[1]]
    graph = csr_matrix((length[shortest], tuple(ends[:, shortest])), (count, count))
    return graph + graph.T


def _fill_in(points: Floats, known: Any, graph: Any) -> Floats:
    """A node without coordinates goes among its neighbours, a little aside so that it hides none."""
    linked = (graph > 0).astype(float)
    degree, middle = np.asarray(linked.sum(axis=1)), points[known].mean(axis=0)
    placed = np.where(known[:, None], points, middle)
    for _ in range(200):
        placed[~known] = np.where(degree > 0, linked @ placed / np.maximum(degree, 1), middle)[~known]
    angle = 2.4 * np.arange((~known).sum()) + 1
    span = np.ptp(points[known], axis=0).max() or 1.0
    placed[~known] += 0.06 * span * np.column_stack([np.cos(angle), np.sin(angle)])
    return placed


def _embed(graph: Any) -> Floats:
    """Classical scaling from a few pivots, then stress majorisation, turned to lie flat."""
    count, random = graph.shape[0], np.random.default_rng(0)
    if count < 3:
        return np.column_stack([np.arange(count, dtype=float), np.zeros(count)])
    pivots = np.arange(count) if count <= _MOST_TO_REFINE else random.choice(count, _PIVOTS, replace=False)
    distance = dijkstra(graph, indices=pivots).T
    distance[np.isinf(distance)] = distance[np.isfinite(distance)].max() + 1
    squared = distance**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(values[:2])
    points += random.normal(0, 0.01 * points.std(), points.shape)  # parts nodes that look alike
    if count <= _MOST_TO_REFINE:
        weight = np.divide(1, squared, out=np.zeros_like(squared), where=squared > 0)
        inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True, rcond=1e-10)
        for _ in range(min(300, 30_000 // count)):
            apart = np.hypot(*(column[:, None] - column for column in points.T))
            pull = weight * distance / np.maximum(apart, 1e-9)
            points = inverse @ (pull.sum(axis=1, keepdims=True) * points - pull @ points)
    points -= points.mean(axis=0)
    return points @ np.linalg.svd(points, full_matrices=False)[2].T
