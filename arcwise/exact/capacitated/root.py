"""The root of the tree: rounds of cuts, separated without an LP at the relaxation's averaged solution."""

import math

import numpy as np

from arcwise.bounds.fixings import FREE, OPEN, Effort, Warm
from arcwise.bounds.knapsack_guide import KnapsackGuide
from arcwise.bounds.knapsack_nodes import KnapsackNodes
from arcwise.exact.cuts.buffer import FAMILIES, Point
from arcwise.exact.cuts.cut_sets import Partitions, with_demands
from arcwise.exact.cuts.separation import Separator
from arcwise.flows.flow_problem import FlowProblem
from arcwise.instances.network import Ints
from arcwise.runs.run import Budget
from arcwise.solvers.model import Rows, joined

_MOST_ROUNDS, _MOST_CUTS = 40, 200  # the second for one round
_SINGLE_ROUNDS, _SET_SIZES, _EXCHANGES = 2, (2, 3, 5), 2  # single nodes come first, and then sets too
_TRACE = 0.01  # an average this near to 0 or 1 is taken for it
_LEAST_DEPTH = 0.004
_TERMS, _TERMS_A_PAIR = 5000, 1 / 16  # the most in all cuts, at which they take about as long as the arcs
_SLIGHT = 0.1  # of the cuts' mean multiplier: a cut below it is dropped
_WINDOW, _STALLED = 4, 0.005  # the rounds end once so many have closed less than this share of the gap
_WORTHWHILE = 0.06  # cuts that close less of the gap cost more at the nodes than they save


class Root:
    """An arc that costs nothing is open in some optimal design, and so in `state`."""

    def __init__(self, guide: KnapsackGuide, cost: float) -> None:
        self._cost = min(cost / guide.problem.cost_unit, 1e20)
        self.guide, self.problem, self.cuts = guide, guide.problem, joined([])
        self._potentials = guide.volume.centre.reshape(self.problem.graph.nodes, -1).copy()
        self.state = np.where(self.problem.arcs.fixed_cost > 0, FREE, OPEN).astype(np.int8)
        self._nodes = self.relaxation()
        self.warm = Warm.at(self._nodes.start, guide.relaxation.design, directed=False)

    def relaxation(self) -> KnapsackNodes:
        return KnapsackNodes(self.problem, self._potentials, self.cuts, self._cost)

    def cut(self, budget: Budget) -> None:
        """The run gets each round's bound, and the guide the last design."""
        problem, incumbent, plain = self.problem, budget.run.incumbent, self.warm
        point, random, cost = _point(problem), budget.run.random(5), self._cost
        separator = Separator(problem.graph, point, np.ones(len(FAMILIES), bool))
        bounds = [max(self._climb(), self._climb())]
        while len(bounds) <= _MOST_ROUNDS and not budget.out_of_time():
            gain, gap = bounds[-1] - bounds[max(0, len(bounds) - 1 - _WINDOW)], cost - bounds[-1]
            if len(bounds) > _WINDOW and not gain > _STALLED * gap:
                break
            self._move(point)
            sets: list[tuple[int] | frozenset[int]] = [(node,) for node in range(problem.graph.nodes)]
            if len(bounds) > _SINGLE_ROUNDS:
                partitions = Partitions(problem.graph, point.design, random)
                sets += [part for size in _SET_SIZES for part in partitions.sets(size, _EXCHANGES)]
            separator.buffer.clear()
            separator.try_sets(with_demands(problem, sets), budget)
            kept = self._charged()
            room = _TERMS + _TERMS_A_PAIR * point.flow.size - np.diff(self.cuts.start)[kept].sum()
            self._renew(kept, _best_of(separator, room))
            bounds.append(self._climb())
            incumbent.raise_bound(min(bounds[-1], cost) * problem.cost_unit)
        if bounds[-1] - bounds[0] > _WORTHWHILE * (cost - bounds[0]):
            self.guide.learn(np.ones(len(self.state), bool), self.warm.design, np.zeros(len(self.state)))
            self._renew(self._charged(), joined([]))
        else:
            self.cuts, self.warm = joined([]), plain

    def _climb(self) -> float:
        return self._nodes.climb(self.warm, self.state, Effort.ROOT, math.inf)

    def _move(self, point: Point) -> None:
        design, shares = self.warm.design, self._nodes.shares()
        point.design[:] = np.where(design < _TRACE, 0, np.where(design > 1 - _TRACE, 1, design))
        point.flow[:] = np.where(shares < _TRACE, 0, shares) * point.design[:, None] * point.demand

    def _charged(self) -> Ints:
        prices = self._nodes.cut_prices(self.warm)
        return np.flatnonzero(prices > _SLIGHT * prices.sum() / max(1, len(prices)))

    def _renew(self, kept: Ints, fresh: Rows) -> None:
        """Go on from where the steps stand, with other cuts."""
        self.cuts, old, before = joined([self.cuts.take(kept), fresh]), self._nodes, self.warm
        self._nodes = nodes = self.relaxation()
        self.warm = Warm.at(nodes.start, before.design, directed=False)
        self.warm.multipliers[: nodes.first_cut] = before.multipliers[: nodes.first_cut]
        nodes.cut_prices(self.warm)[: len(kept)] = old.cut_prices(before)[kept]
        nodes.shares()[:] = old.shares()


def _point(problem: FlowProblem) -> Point:
    arcs, commodities, demand = len(problem.link), problem.commodities, problem.commodities.demand
    supply, each = np.zeros((problem.graph.nodes, len(demand))), np.arange(len(demand))
    supply[commodities.origin, each], supply[commodities.destination, each] = demand, -demand
    column = arcs + np.arange(arcs * len(demand)).reshape(arcs, -1)
    capacity = np.minimum(problem.arcs.capacity, demand.sum())
    return Point(np.zeros(arcs), np.zeros(column.shape), capacity, column, demand.astype(float), supply)


def _best_of(separator: Separator, room: float) -> Rows:
    """The deepest for their number of terms, each of which costs time at every step."""
    rows = separator.buffer.rows()
    depth = separator.buffer.depth[: len(rows.limit)]
    order = np.argsort(-depth / np.diff(rows.start), kind="stable")
    order = order[depth[order] > _LEAST_DEPTH][:_MOST_CUTS]
    return rows.take(order[np.diff(rows.start)[order].cumsum() <= room])
