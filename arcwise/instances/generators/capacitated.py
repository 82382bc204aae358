"""Capacitated instances on random points in the plane."""

from dataclasses import dataclass

import numpy as np

from arcwise.instances.errors import InputError
from arcwise.instances.instance import Instance
from arcwise.instances.network import Floats, Ints
from arcwise.instances.settings import Settings, setting


@dataclass(frozen=True)
class Shape(Settings):
    nodes: int = setting(20, "number of nodes", low=2, high=100_000)
    links: int = setting(0, "number of arcs; 0 means six a node", low=0, high=2_000_000)
    commodities: int = setting(40, "number of commodities", low=1, high=100_000)
    fixed_ratio: float = setting(5.0, "fixed cost over the cost of carrying a mean demand", low=0, high=1e6)
    capacity_ratio: float = setting(4.0, "capacity over mean demand; inf for unlimited", low=0.01)


def generate(shape: Shape, random: np.random.Generator) -> Instance:
    """Arcs join near nodes, and a ring connects them all. Capacities admit one routing by construction."""
    nodes, most = shape.nodes, shape.nodes * (shape.nodes - 1)
    links = shape.links or min(6 * nodes, most)
    if not nodes <= links <= most:
        raise InputError(f"links must be between {nodes} and {most} for {nodes} nodes, not {links}")
    points = random.uniform(0, 100, (nodes, 2)).round(1)
    tail, head = _arcs(points, links, random)
    origin = random.integers(nodes, size=shape.commodities)
    destination = (origin + random.integers(1, nodes, shape.commodities)) % nodes
    demand = random.integers(5, 26, shape.commodities)

    def varied(value: Floats | float) -> Floats:
        return np.ceil(value * random.uniform(0.5, 1.5, links))

    distance = np.linalg.norm(points[tail] - points[head], axis=1) / 5 + 1
    needed = _loads(nodes, tail, head, varied(distance), origin, destination, demand)
    return Instance(
        {
            "tail": tail + 1,
            "head": head + 1,
            "fixed_cost": varied(shape.fixed_ratio * demand.mean() * distance),
            "unit_cost": varied(distance),
            "capacity": np.maximum(varied(shape.capacity_ratio * demand.mean()), needed),
        },
        {"origin": origin + 1, "destination": destination + 1, "demand": demand},
        nodes={"node": np.arange(1, nodes + 1), "x": points[:, 0], "y": points[:, 1]},
        name=f"n{nodes}-a{links}-k{shape.commodities}",
    )


def _arcs(points: Floats, links: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    from scipy.spatial import KDTree

    nodes = len(points)
    ring = np.argsort(np.arctan2(*(points - points.mean(axis=0)).T))
    required = ring * nodes + np.roll(ring, -1)
    near = KDTree(points).query(points, min(nodes, 2 * links // nodes + 3))[1]
    start = np.arange(nodes)[:, None]
    optional = np.setdiff1d((start * nodes + near)[near != start], required)
    chosen = random.choice(optional, links - nodes, replace=False)
    return np.divmod(np.sort(np.concatenate([required, chosen])), nodes)


def _loads(
    nodes: int, tail: Ints, head: Ints, weight: Floats, origin: Ints, destination: Ints, demand: Ints
) -> Floats:
    """The flow on each arc when every commodity takes its shortest path by `weight`."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    graph = csr_matrix((weight, (tail, head)), (nodes, nodes))
    arc = {ends: position for position, ends in enumerate(zip(tail.tolist(), head.tolist(), strict=True))}
    load = np.zeros(len(tail))
    for source in np.unique(origin):
        before = dijkstra(graph, indices=source, return_predecessors=True)[1].tolist()
        for node, amount in zip(destination[origin == source], demand[origin == source], strict=True):
            while node != source:
                load[arc[before[node], node]] += amount
                node = before[node]
    return load
