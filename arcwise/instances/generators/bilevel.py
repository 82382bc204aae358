"""Bilevel instances in the families of the papers: by nodes, density, commodities and angle."""

import math
from dataclasses import dataclass

import numpy as np

from arcwise.instances.errors import InputError
from arcwise.instances.instance import Instance
from arcwise.instances.network import Floats, Ints
from arcwise.instances.settings import Settings, setting

_MOST_LINKS = 2_000_000


@dataclass(frozen=True)
class Shape(Settings):
    nodes: int = setting(20, "number of nodes", low=2, high=100_000)
    density: float = setting(0.3, "share of the pairs of nodes that an edge joins", low=0, high=1)
    links: int = setting(0, "number of edges, in place of the density", low=0, high=_MOST_LINKS)
    commodities: int = setting(20, "number of commodities", low=1, high=100_000)
    angle: float = setting(45.0, "degrees between the vectors of unit costs and lengths", low=0, high=90)
    fixed_ratio: float = setting(1.0, "fixed cost over the cost of carrying a mean demand", low=0, high=1e6)


def generate(shape: Shape, random: np.random.Generator) -> Instance:
    """A random connected graph with undirected edges."""
    nodes, most = shape.nodes, shape.nodes * (shape.nodes - 1) // 2
    links = shape.links or max(nodes - 1, round(shape.density * most))
    if not nodes - 1 <= links <= min(most, _MOST_LINKS):
        raise InputError(f"{nodes} nodes take {nodes - 1} to {min(most, _MOST_LINKS)} links, not {links}")
    tail, head = _edges(nodes, links, random)
    unit_cost, length = _at_angle(links, shape.angle, random)
    origin = random.integers(nodes, size=shape.commodities)
    destination = (origin + random.integers(1, nodes, shape.commodities)) % nodes
    demand = random.integers(1, 26, shape.commodities)
    fixed_cost = np.ceil(
        shape.fixed_ratio * demand.mean() * unit_cost.mean() * random.uniform(0.2, 1.8, links)
    )
    return Instance(
        {
            "tail": tail + 1,
            "head": head + 1,
            "fixed_cost": fixed_cost,
            "unit_cost": unit_cost,
            "length": length,
        },
        {"origin": origin + 1, "destination": destination + 1, "demand": demand},
        problem="bilevel",
        directed=False,
        name=f"n{nodes}-e{links}-k{shape.commodities}-angle{shape.angle:g}",
    )


def _edges(nodes: int, links: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """A random tree, and further pairs. The pair i < j has the number j(j - 1)/2 + i."""
    order, first = random.permutation(nodes), np.arange(nodes) * (np.arange(nodes) - 1) // 2
    child, parent = order[1:], order[random.integers(np.arange(1, nodes))]
    tree = first[np.maximum(child, parent)] + np.minimum(child, parent)
    drawn = random.choice(nodes * (nodes - 1) // 2, links, replace=False)
    pairs = np.sort(np.concatenate([tree, drawn[~np.isin(drawn, tree)][: links - len(tree)]]))
    larger = np.searchsorted(first, pairs, side="right") - 1
    return pairs - first[larger], larger


def _at_angle(links: int, angle: float, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Two vectors drawn alike, then pulled apart by bisection. Near 90 degrees, some entries must be 0."""
    common, side = random.uniform(1, 20, links), np.resize([1.0, -1.0], links) * random.uniform(0.2, 1, links)
    side, low, high = random.permutation(side), 0.0, 30.0
    for _ in range(40):
        pull = (low + high) / 2
        cost, length = 2 * common / (1 + np.exp(pull * side)), 2 * common / (1 + np.exp(-pull * side))
        cosine = cost @ length / np.linalg.norm(cost) / np.linalg.norm(length)
        low, high = (pull, high) if cosine > math.cos(math.radians(angle)) else (low, pull)
    return cost.round(2), length.round(2)
