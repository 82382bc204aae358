"""The numbers of an instance as arrays: all that a solver sees."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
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

    def __len__(self) -> int:
        return len(self.tail)


class CommodityCosts(NamedTuple):
    """Unit costs that replace a link's own for one commodity, sorted by link and commodity."""

    link: Ints
    commodity: Ints
    unit_cost: Floats
    reverse_unit_cost: Floats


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

    @property
    def links(self) -> Layer:
        return self.layers[0]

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
        return f"link {link}{where} ({tail} {'->' if self.directed else '--'} {head})"

    def name_commodity(self, commodity: int) -> str:
        origin, destination = self.labels[self.origin[commodity]], self.labels[self.destination[commodity]]
        return f"commodity {commodity} ({origin} -> {destination})"
