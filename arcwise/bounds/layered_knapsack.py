"""A fast bound for many layers: the knapsack relaxation of the base layer, with the upper layers priced out.

An upper link under many base arcs has a multiplier for each commodity's strong row (5.4). One under few has
a multiplier for each link that rests on it (5.6), which is almost as strong and far smaller.
"""

from typing import NamedTuple

import numpy as np

from arcwise.bounds.knapsack import distance_potentials, list_profits, select_commodities, start_surplus
from arcwise.flows.flow_problem import Arcs, Commodities
from arcwise.flows.graph import Graph
from arcwise.flows.jit import kernel, subkernel
from arcwise.flows.layered_problem import LayeredProblem, Stack
from arcwise.instances.network import Bools, Floats, Ints

_WIDE = 8  # base arcs over a link, from which it has strong rows


class _Rows(NamedTuple):
    """A number for each relaxed row. All rows are scaled so that their design variable has coefficient 1."""

    node: Floats  # [node, commodity]: flow conservation
    capacity: Floats  # by link
    design: Floats  # by link: the design capacity
    support: Floats  # by support of a thin link
    strong: Floats  # [wide link, commodity]


class _Work(NamedTuple):
    wide_row: Ints  # of each link, or -1
    wide_link: Ints
    share_weight: Floats  # [wide link, commodity]: the coefficient of a share in the strong row
    visits: Bools
    active: Ints  # the base arcs that are evaluated; the others are taken to stay closed
    reduced_cost: Floats  # by link
    profit: Floats
    order: Ints


class LayeredKnapsack:
    """Between calls of `review`, it looks only at the arcs that were nearly open, so values are no bounds."""

    def __init__(self, problem: LayeredProblem) -> None:
        self.problem, stack, commodities = problem, problem.stack, len(problem.flows.commodity)
        links, upper = len(problem.link), len(problem.link) - problem.arcs
        wide = np.flatnonzero(np.bincount(stack.cover, minlength=links) >= _WIDE)
        wide_row = np.full(links, -1, np.int32)
        wide_row[wide] = np.arange(len(wide))
        thin = wide_row[problem.bearing] < 0
        self._thin = problem.resting[thin].astype(np.int32), problem.bearing[thin].astype(np.int32)
        self._limit = np.minimum(stack.design_capacity, np.bincount(problem.bearing, minlength=links))
        self._shapes = (
            (problem.flows.graph.nodes, commodities),
            (upper,),
            (upper,),
            (thin.sum(),),
            (len(wide), commodities),
        )
        self.fixed_cost, self.free = stack.fixed_cost, problem.flows.graph.nodes * commodities
        self.design: Floats = np.zeros(links)
        self.subgradient: Floats = np.zeros(sum(int(np.prod(shape)) for shape in self._shapes))
        weight = problem.flows.commodities.demand / problem.most_load(wide[:, None], np.arange(commodities))
        space = np.zeros(links), np.zeros(commodities), np.zeros(commodities + 1, np.int32)
        self._work = _Work(wide_row, wide, weight, problem.visits, np.arange(problem.arcs), *space)
        self._slack = self._split(self.subgradient)

    def _split(self, vector: Floats) -> _Rows:
        parts = np.split(vector, np.cumsum([np.prod(shape) for shape in self._shapes])[:-1])
        return _Rows(*(part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)))

    def first_multipliers(self) -> Floats:
        """Wide links spread their cost over their capacity, and thin ones over what rests on them."""
        problem, multipliers = self.problem, np.zeros(len(self.subgradient))
        rows, bearing, wide = self._split(multipliers), self._thin[1], self._work.wide_link
        rows.capacity[wide - problem.arcs] = 0.999 * self.fixed_cost[wide]
        rows.support[:] = 0.999 * self.fixed_cost[bearing] / np.bincount(bearing)[bearing]
        spread = problem.summed(self.fixed_cost / problem.stack.capacity)
        rows.node.flat[:] = distance_potentials(problem.flows, spread)
        return multipliers

    def evaluate(self, multipliers: Floats) -> float:
        problem, rows, work = self.problem, self._split(multipliers), self._work
        supports = problem.resting, problem.bearing, *self._thin, self._limit
        _price_links(problem.stack, *supports, rows, work)
        value = _solve_arcs(
            problem.flows.graph,
            problem.flows.arcs,
            problem.flows.commodities,
            problem.stack,
            rows,
            self._slack,
            work,
        )
        return value + _open_links(problem.stack, *supports, self._slack, work)

    def blend(self, weight: float) -> None:
        self.design += weight * ((self._work.reduced_cost < 0) - self.design)

    def review(self, multipliers: Floats) -> float:
        """The true value, over all arcs. Also chooses the arcs to look at from now on."""
        arcs = self.problem.arcs
        self._work = self._work._replace(active=np.arange(arcs))
        value = self.evaluate(multipliers)
        near = self._work.reduced_cost[:arcs] <= 0.6 * self.fixed_cost[:arcs]
        self._work = self._work._replace(active=np.flatnonzero(near | (self.design[:arcs] > 1e-3)))
        return value

    def reduced_costs(self, multipliers: Floats) -> Floats:
        self.review(multipliers)
        own, covers = np.maximum(self._work.reduced_cost, 0.0), self.problem.covers
        above = own[covers.items]
        above[covers.start[:-1]] = 0
        own[: self.problem.arcs] += np.maximum.reduceat(above, covers.start[:-1])
        return own


@kernel
def _price_links(
    stack: Stack,
    resting: Ints,
    bearing: Ints,
    thin_resting: Ints,
    thin_bearing: Ints,
    limit: Floats,
    rows: _Rows,
    work: _Work,
) -> None:
    """The cost of opening each link, with the multipliers of the rows that it is in."""
    cost, arcs = work.reduced_cost, len(stack.cover_start) - 1
    for link in range(len(cost)):
        cost[link] = stack.fixed_cost[link]
    for upper in range(len(rows.design)):
        cost[arcs + upper] -= rows.capacity[upper] + rows.design[upper]
    for index in range(len(resting)):
        cost[resting[index]] += rows.design[bearing[index] - arcs] / limit[bearing[index]]
    for index in range(len(thin_resting)):
        cost[thin_resting[index]] += rows.support[index]
        cost[thin_bearing[index]] -= rows.support[index]
    for row in range(len(work.wide_link)):
        paid = 0.0
        for commodity in range(rows.strong.shape[1]):
            paid += rows.strong[row, commodity]
        cost[work.wide_link[row]] -= paid


@subkernel
def _net_profits(
    graph: Graph, arcs: Arcs, commodities: Commodities, stack: Stack, rows: _Rows, work: _Work, arc: int
) -> float:
    """What each whole commodity earns on an arc after the prices of its cover, and the positive total."""
    tail, head, profit, price, total = graph.tail[arc], graph.head[arc], work.profit, 0.0, 0.0
    list_profits(arcs, commodities, arc, rows.node, tail, head, profit)
    for entry in range(stack.cover_start[arc], stack.cover_start[arc + 1]):
        link, row = stack.cover[entry], work.wide_row[stack.cover[entry]]
        price += rows.capacity[link - len(graph.tail)] / stack.capacity[link]
        if row >= 0:
            for commodity in range(len(profit)):
                profit[commodity] -= rows.strong[row, commodity] * work.share_weight[row, commodity]
    for commodity in range(len(profit)):
        earning = profit[commodity] - price * commodities.demand[commodity]
        earning = (
            earning if work.visits[tail, commodity] & work.visits[head, commodity] & (earning > 0) else 0.0
        )
        profit[commodity], total = earning, total + earning
    return total


@kernel
def _solve_arcs(
    graph: Graph, arcs: Arcs, commodities: Commodities, stack: Stack, rows: _Rows, slack: _Rows, work: _Work
) -> float:
    """The knapsacks of the active arcs. Sets the flow terms of the subgradient."""
    value, demand, profit, order = (
        start_surplus(commodities, rows.node, slack.node),
        commodities.demand,
        work.profit,
        work.order,
    )
    for upper in range(len(slack.capacity)):
        slack.capacity[upper] = 0.0
    for row in range(len(slack.strong)):
        for commodity in range(len(demand)):
            slack.strong[row, commodity] = 0.0
    for arc in work.active:
        cost = work.reduced_cost[arc]
        work.reduced_cost[arc] -= _net_profits(graph, arcs, commodities, stack, rows, work, arc)
        if work.reduced_cost[arc] >= 0:
            continue
        count, room = select_commodities(demand, arcs.capacity[arc], profit, order), arcs.capacity[arc]
        for commodity in order[:count]:
            cost, room = (
                cost - min(room, demand[commodity]) * profit[commodity],
                room - min(room, demand[commodity]),
            )
        work.reduced_cost[arc], room = cost, arcs.capacity[arc]
        for commodity in order[: count if cost < 0 else 0]:
            amount = min(room, demand[commodity])
            share, room = amount / demand[commodity], room - amount
            slack.node[graph.tail[arc], commodity] -= share
            slack.node[graph.head[arc], commodity] += share
            for link in stack.cover[stack.cover_start[arc] : stack.cover_start[arc + 1]]:
                slack.capacity[link - len(graph.tail)] += amount / stack.capacity[link]
                if work.wide_row[link] >= 0:
                    slack.strong[work.wide_row[link], commodity] += (
                        share * work.share_weight[work.wide_row[link], commodity]
                    )
    return value


@kernel
def _open_links(
    stack: Stack,
    resting: Ints,
    bearing: Ints,
    thin_resting: Ints,
    thin_bearing: Ints,
    limit: Floats,
    slack: _Rows,
    work: _Work,
) -> float:
    """Open the links of negative cost. Sets the design terms of the subgradient, and returns their value."""
    cost, arcs, value = work.reduced_cost, len(stack.cover_start) - 1, 0.0
    for link in range(len(cost)):
        value += min(cost[link], 0.0)
    for upper in range(len(slack.design)):
        slack.design[upper] = -1.0 if cost[arcs + upper] < 0 else 0.0
        slack.capacity[upper] += slack.design[upper]
    for index in range(len(resting)):
        if cost[resting[index]] < 0:
            slack.design[bearing[index] - arcs] += 1 / limit[bearing[index]]
    for index in range(len(thin_resting)):
        slack.support[index] = 1.0 * (cost[thin_resting[index]] < 0) - (cost[thin_bearing[index]] < 0)
    for row in range(len(work.wide_link)):
        for commodity in range(slack.strong.shape[1] if cost[work.wide_link[row]] < 0 else 0):
            slack.strong[row, commodity] -= 1.0
    return value
