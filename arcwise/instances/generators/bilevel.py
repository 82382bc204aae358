"""Bilevel instances in the families of the papers: by nodes, density, commodities and angle."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from arcwise.instances.errors import InputError
from arcwise.instances.instance import Instance
from arcwise.instances.network import Floats, Ints
from arcwise.instances.settings import Settings, setting

_MOST_LINKS = 2_000_000
_MOST_OWN_COSTS = 2_000_000


@dataclass(frozen=True)
class Shape(Settings):
    nodes: int = setting(20, "number of nodes", low=2, high=100_000)
    density: float = setting(0.3, "share of the pairs of nodes that an edge joins", low=0, high=1)
    links: int = setting(0, "number of edges, in place of the density", low=0, high=_MOST_LINKS)
    commodities: int = setting(20, "number of commodities", low=1, high=100_000)
    angle: float = setting(45.0, "degrees between the vectors of unit costs and lengths", low=0, high=90)
    fixed_ratio: float = setting(1.0, "fixed cost over the cost of carrying a mean demand", low=0, high=1e6)
    shared_costs: bool = setting(False, "all commodities have the same unit costs")


def generate(shape: Shape, random: np.random.Generator) -> Instance:
    """A random connected graph with undirected edges."""
    nodes, most = shape.nodes, shape.nodes * (shape.nodes - 1) // 2
    links = shape.links or max(nodes - 1, round(shape.density * most))
    if not nodes - 1 <= links <= min(most, _MOST_LINKS):
        raise InputError(f"{nodes} nodes take {nodes - 1} to {min(most, _MOST_LINKS)} links, not {links}")
    tail, head = _edges(nodes, links, random)
    common, side = random.uniform(1, 20, links), np.resize([1.0, -1.0], links) * random.uniform(0.2, 1, links)
    side = random.permutation(side)
    unit_cost, length = _at_angle(common, side, shape.angle)
    origin = random.integers(nodes, size=shape.commodities)
    destination = (origin + random.integers(1, nodes, shape.commodities)) % nodes
    demand = random.integers(1, 26, shape.commodities)
    fixed_cost = np.ceil(
        shape.fixed_ratio * demand.mean() * unit_cost.mean() * random.uniform(0.2, 1.8, links)
    )
    own = None
    if not shape.shared_costs and links * shape.commodities > _MOST_OWN_COSTS:
        message = f"the commodities share their unit costs: their own would be more than {_MOST_OWN_COSTS:,}"
        warnings.warn(message, stacklevel=3)
    elif not shape.shared_costs:
        spread = side * random.uniform(0.3, 1.7, (shape.commodities, links))
        costs = _at_angle(common, spread, shape.angle, length)[0] * random.uniform(0.5, 1.5, (len(demand), 1))
        link, commodity = np.divmod(np.arange(costs.size), len(demand))
        own = {"link": link, "commodity": commodity, "unit_cost": costs.T.ravel().round(2)}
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
        commodity_costs=own,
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


def _at_angle(
    common: Floats, side: Floats, angle: float, given: Floats | None = None
) -> tuple[Floats, Floats]:
    """Costs and lengths, pulled apart from one vector by bisection. Near 90 degrees, some entries must be 0.

    Each row of `side` gives a row of costs. Lengths that are `given` stay as they are.
    """
    low, high = (
        np.zeros((*side.shape[:-1], 1)),
        np.full((*side.shape[:-1], 1), 30.0 if given is None else 100.0),
    )
    for _ in range(40 if given is None else 16):
        pull = (low + high) / 2
        cost = 2 * common / (1 + np.exp(pull * side))
        length = 2 * common / (1 + np.exp(-pull * side)) if given is None else given
        cosine = cost @ length / np.linalg.norm(cost, axis=-1) / max(float(np.linalg.norm(length)), 1e-9)
        closer = (cosine > math.cos(math.radians(angle)))[..., None]
        low, high = np.where(closer, pull, low), np.where(closer, high, pull)
    return cost.round(2), length.round(2)
