"""The numbers of an instance as arrays: all that a solver sees."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Label: TypeAlias = int | str

PROBLEMS = ("capacitated", "bilevel", "multilayer")

#: Two path lengths tie when they differ by at most this share of the shorter one.
TIE_TOLERANCE = 1e-9

#: A link's `status` and `direction` are positions in these.
STATUSES, DIRECTIONS = ("optional", "open", "closed"), ("one-way", "shared", "duplex")
OPTIONAL, OPEN, CLOSED = range(3)
ONE_WAY, SHARED, DUPLEX = range(3)

#: The `origin` of a commodity that is drawn from supplies.
SUPPLIED = -1


class Ragged(NamedTuple):
    """Lists of integers, stored end to end: list i is `items[start[i]:start[i + 1]]`."""

    start: Ints
    items: Ints

    @classmethod
    def of(cls, lists: Iterable[Sequence[int]]) -> "Ragged":
        rows = list(lists)
        start = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        return cls(start, np.fromiter(chain.from_iterable(rows), np.int64, start[-1]))

    @classmethod
    def of_rows(cls, matrix: Ints, lengths: Ints, rows: Ints) -> "Ragged":
        """From some rows of a matrix, of which row i holds `lengths[i]` items."""
        start = np.concatenate([[0], np.cumsum(lengths[rows])])
        owner = np.repeat(np.arange(len(rows)), lengths[rows])
        return cls(start, matrix[rows[owner], np.arange(start[-1]) - start[owner]])

    @classmethod
    def grouped(cls, owner: Ints, items: Ints, count: int) -> "Ragged":
        """`count` lists, each with the items that it owns, in their order."""
        start = np.append(0, np.cumsum(np.bincount(owner, minlength=count)))
        return cls(start, items[np.argsort(owner, kind="stable")].astype(np.int64))

    def take(self, rows: Ints) -> "Ragged":
        """Some of the lists, in this order."""
        sizes = np.diff(self.start)[rows]
        start = np.concatenate([[0], np.cumsum(sizes)])
        return Ragged(
            start, self.items[np.repeat(self.start[rows] - start[:-1], sizes) + np.arange(start[-1])]
        )

    def lists(self) -> list[list[int]]:
        items = self.items.tolist()
        return [items[begin:end] for begin, end in pairwise(self.start.tolist())]

    def owners(self) -> Ints:
        """For each item, the list that holds it."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))


@dataclass(frozen=True, eq=False)
class Layer:
    """The links of one layer. An unlimited capacity is infinite."""

    tail: Ints
    head: Ints
    fixed_cost: Floats
    capacity: Floats
    design_capacity: Floats  # how many open links of the layer before may rest on each link
    support: Ragged | None  # the links of the next layer that each link rests on
    status: Ints
    direction: Ints  # only base links run both ways
    load_cost: Floats
    upper_unit_cost: Floats  # the `unit_cost` of an upper link, paid on its load; 0 in the base layer
    existing_capacity: Floats  # NaN where the cell is empty
    most_modules: Floats

    def __len__(self) -> int:
        return len(self.tail)


class CommodityCosts(NamedTuple):
    """Unit costs that replace a link's own for one commodity, sorted by link and commodity."""

    link: Ints
    commodity: Ints
    unit_cost: Floats
    reverse_unit_cost: Floats


class Modules(NamedTuple):
    """One row for each size that a link offers, in the order of the result's `modules`."""

    layer: Ints
    link: Ints
    capacity: Floats
    cost: Floats
    most: Floats


class Supplies(NamedTuple):
    node: Ints
    product: Ints
    supply: Floats
    unit_cost: Floats


class LinearRules(NamedTuple):
    """Term i adds `weight[i]` times a link's load, or 1 if it is open, to rule `rule[i]`."""

    names: tuple[Label, ...]
    least: Floats
    most: Floats
    rule: Ints
    layer: Ints
    link: Ints
    of_load: Bools
    weight: Floats


@dataclass(frozen=True, eq=False)
class Network:
    """Any of the three problems. Nodes, links and commodities are 0-based positions in input order."""

    problem: str
    directed: bool
    labels: tuple[Label, ...]
    through: Bools  # false for a node where routes may start or end, but which they may not cross
    layers: tuple[Layer, ...]  # the base layer first; more than one only for multilayer
    unit_cost: Floats
    reverse_unit_cost: Floats  # from head to tail, on undirected links
    length: Floats | None  # bilevel only
    origin: Ints
    destination: Ints
    demand: Floats
    commodity_costs: CommodityCosts
    node_cost: Floats
    node_capacity: Floats
    products: tuple[Label | None, ...]  # None is the product without a name
    product: Ints  # of each commodity, like the next three
    penalty: Floats  # infinite where all must be served
    single_path: Bools
    commodity_layer: Ints
    supplies: Supplies
    modules: Modules
    rules: LinearRules
    budget: float
    balanced: tuple[int, ...]

    @property
    def links(self) -> Layer:
        return self.layers[0]

    @cached_property
    def features(self) -> tuple[str, ...]:
        """The parts of the planning model that the instance uses, under the names that users write."""
        layers, usual = self.layers, ONE_WAY if self.directed or self.problem != "bilevel" else SHARED
        supports = [layer.support for layer in layers if layer.support is not None]
        used = {
            "direction": (self.links.direction != usual).any(),
            "status": any((layer.status != OPTIONAL).any() for layer in layers),
            "load_cost": any(layer.load_cost.any() for layer in layers),
            "layers.unit_cost": any(layer.upper_unit_cost.any() for layer in layers),
            "existing_capacity": not all(np.isnan(layer.existing_capacity).all() for layer in layers),
            "modules": len(self.modules.link),
            "empty support": not all(np.diff(support.start).all() for support in supports),
            "nodes.fixed_cost": self.node_cost.any(),
            "nodes.capacity": np.isfinite(self.node_capacity).any(),
            "supplies": (self.origin == SUPPLIED).any(),
            "penalty": np.isfinite(self.penalty).any(),
            "single_path": self.single_path.any(),
            "commodities.layer": self.commodity_layer.any(),
            "rules": len(self.rules.names),
            "budget": np.isfinite(self.budget),
            "balanced": len(self.balanced),
        }
        return tuple(name for name, in_use in used.items() if in_use)

    @cached_property
    def stated(self) -> tuple[str, ...]:
        """The features, and what else only version 2 of the formats holds, though it has no effect."""
        idle = {
            "supplies": len(self.supplies.node),
            "most_modules": any(np.isfinite(layer.most_modules).any() for layer in self.layers),
        }
        return tuple(dict.fromkeys([*self.features, *(name for name, there in idle.items() if there)]))

    def unit_costs(self, link: Ints, commodity: Ints, forward: Bools | bool = True) -> Floats:
        """The cost of one unit of each commodity on each link, pair by pair."""
        cost = np.where(forward, self.unit_cost[link], self.reverse_unit_cost[link])
        own = self.commodity_costs
        if len(own.link) == 0:
            return cost
        keys, wanted = own.link * len(self.demand) + own.commodity, link * len(self.demand) + commodity
        row = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        own_cost = np.where(forward, own.unit_cost[row], own.reverse_unit_cost[row])
        return np.where(keys[row] == wanted, own_cost, cost)

    def name_link(self, link: int, level: int = 0) -> str:
        layer = self.layers[level]
        tail, head = self.labels[layer.tail[link]], self.labels[layer.head[link]]
        where = f" of layer {level}" if len(self.layers) > 1 else ""
        return f"link {link}{where} ({tail} {'->' if layer.direction[link] == ONE_WAY else '--'} {head})"

    def name_commodity(self, commodity: int) -> str:
        origin, destination = self.labels[self.origin[commodity]], self.labels[self.destination[commodity]]
        if self.origin[commodity] == SUPPLIED:
            product = self.products[self.product[commodity]]
            return f"commodity {commodity} ({'supply' if product is None else product} for {destination})"
        return f"commodity {commodity} ({origin} -> {destination})"
