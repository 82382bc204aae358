"""The bilevel check: every carrier takes a shortest path through the open links."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from arcwise.instances.checks.routes import name_route
from arcwise.instances.checks.violation import Violation, where
from arcwise.instances.checks.walks import Walks, totals
from arcwise.instances.network import ONE_WAY, TIE_TOLERANCE, Floats, Ints, Network

_DISTANCES = 2**22  # held at one time


def check_followers(walks: Walks, length: Floats) -> Iterator[Violation]:
    from scipy.sparse.csgraph import dijkstra  # slow to import, and only this problem needs it

    network, plan = walks.network, walks.plan
    graph, exit_of = _open_roads(network, plan.open[0], length)
    taken = totals(walks.route, length[walks.link], len(plan.amount))
    origin, destination = network.origin[plan.commodity], network.destination[plan.commodity]
    sources, source_of = np.unique(exit_of[origin], return_inverse=True)
    shortest, batch = np.zeros(len(taken)), max(1, _DISTANCES // max(1, graph.shape[0]))
    for first in range(0, len(sources), batch):
        routes = np.flatnonzero(source_of // batch == first // batch)
        distance = dijkstra(graph, indices=sources[first : first + batch], limit=taken[routes].max())
        shortest[routes] = distance[source_of[routes] - first, destination[routes]]
    shortest[origin == destination] = 0
    for route in where(taken > shortest * (1 + TIE_TOLERANCE)):
        lengths = f"has length {taken[route]:.12g}, but the open links allow {shortest[route]:.12g}"
        yield Violation("shortest-path", f"{name_route(walks, route)} {lengths}")


def _open_roads(network: Network, opened: Ints, length: Floats) -> tuple[Any, Ints]:
    """A node that may not be crossed is left from a copy, which no road enters."""
    from scipy.sparse import csr_matrix

    links, nodes = network.links, len(network.labels)
    exit_of = np.where(network.through, np.arange(nodes), nodes - 1 + np.cumsum(~network.through))
    back = opened[links.direction[opened] != ONE_WAY]
    tail = exit_of[np.concatenate([links.tail[opened], links.head[back]])]
    head = np.concatenate([links.head[opened], links.tail[back]])
    order, size = np.argsort(tail), nodes + int((~network.through).sum())
    starts = np.searchsorted(tail[order], np.arange(size + 1))
    lengths = length[np.concatenate([opened, back])][order]
    # Built row by row, the matrix keeps parallel roads apart and those of length zero.
    return csr_matrix((lengths, head[order], starts), shape=(size, size)), exit_of
