"""The subproblem of one node: its arcs are slots to open, and each commodity passes through at most once.

A commodity enters by a slot of side 0 and leaves by one of side 1. With slots on one side only this is a
facility location problem, and with both a single-node flow problem. A fixed design leaves a minimum-cost
flow.
"""

from typing import NamedTuple

import numpy as np

from arcwise.core.jit import int64, subkernel
from arcwise.exact.knapsack import select_goods
from arcwise.exact.nodes.min_cost_flow import Residual, add_edge, balance, clear
from arcwise.instances.network import Bools, Floats, Ints

CLOSED, OPEN, FREE = range(3)


class Star(NamedTuple):
    """Flows are shares of each demand. The last three fields carry over from one solve to the next."""

    side: Ints
    capacity: Floats
    fixed_cost: Floats
    cost: Floats  # by slot and commodity; infinite where the slot is barred
    demand: Floats
    takes: Bools  # by side and commodity, whether it needs a slot there
    least: Floats  # 1 for a commodity that starts or ends here, otherwise 0
    most: Floats
    price: Floats  # by side and commodity: multipliers of "the slots carry what passes through"
    is_open: Bools
    share: Floats


class Scratch(NamedTuple):
    net: Residual
    state: Ints  # of each slot
    share: Floats
    reduced_cost: Floats
    slope: Floats  # like the prices
    cheapest: Floats  # likewise
    choice: Ints  # likewise: the slot that is
    profit: Floats
    order: Ints
    work: Ints  # an array of one

    @classmethod
    def of(cls, slots: int, goods: int) -> "Scratch":
        net = Residual.of(1 + slots + 2 * goods, slots + (slots + 3) * goods)
        by_slot = np.zeros(slots, np.int64), np.zeros((slots, goods)), np.zeros(slots)
        by_side = np.zeros((2, goods)), np.zeros((2, goods)), np.zeros((2, goods), np.int64)
        return cls(
            net, *by_slot, *by_side, np.zeros(goods), np.zeros(goods + 1, np.int32), np.zeros(1, np.int64)
        )


@subkernel
def find_cheapest(star: Star, scratch: Scratch) -> None:
    """For each commodity and side, among the slots that are not closed."""
    for side in range(2):
        for good in range(len(star.demand)):
            scratch.cheapest[side, good] = np.inf if star.takes[side, good] else 0.0
    for slot in range(len(star.side)):
        side = star.side[slot]
        for good in range(len(star.demand) if scratch.state[slot] != CLOSED else 0):
            if star.cost[slot, good] < scratch.cheapest[side, good]:
                scratch.cheapest[side, good], scratch.choice[side, good] = star.cost[slot, good], slot


@subkernel
def preprocess(star: Star, scratch: Scratch) -> None:
    """Bar the pairs that cannot pay, open the slots that cost nothing, and close those left without use."""
    for slot in range(len(star.side)):
        scratch.state[slot] = FREE
    find_cheapest(star, scratch)
    for slot in range(len(star.side)):
        useful = False
        for good in range(len(star.demand)):
            if (
                star.least[good] == 0
                and star.cost[slot, good] + scratch.cheapest[1 - star.side[slot], good] >= 0
            ):
                star.cost[slot, good] = np.inf
            useful |= star.cost[slot, good] < np.inf
        scratch.state[slot] = OPEN if star.fixed_cost[slot] <= 0 else FREE if useful else CLOSED


@subkernel
def route(star: Star, scratch: Scratch) -> tuple[int, float]:
    """The best shares when all slots that are not closed are open. Returns the outcome and the cost."""
    net, slots, goods, value = scratch.net, len(star.side), len(star.demand), 0.0
    find_cheapest(star, scratch)
    clear(net, 1 + slots + 2 * goods)
    for good in range(goods):  # without capacities, each commodity takes its cheapest slots or stays away
        pays = scratch.cheapest[0, good] + scratch.cheapest[1, good] < 0
        scratch.profit[good] = star.demand[good] * (star.most[good] if pays else star.least[good])
    for slot in range(slots):
        side = star.side[slot]
        for good in range(goods if scratch.state[slot] != CLOSED else 0):
            if star.cost[slot, good] < np.inf:
                flow = scratch.profit[good] if scratch.choice[side, good] == slot else 0.0
                end, rate = 1 + slots + 2 * good + side, star.cost[slot, good] / star.demand[good]
                add_edge(net, end if side else 1 + slot, 1 + slot if side else end, np.inf, flow, rate)
    pairs, root = net.edges[0], int64(0)
    for slot in range(slots):
        load = min(np.abs(net.excess[1 + slot]), star.capacity[slot])
        tail, head = (1 + slot, root) if star.side[slot] else (root, 1 + slot)
        add_edge(net, tail, head, star.capacity[slot] - load, load, 0.0)
    for good in range(goods):
        tail = 1 + slots + 2 * good if star.takes[0, good] else root
        head = 2 + slots + 2 * good if star.takes[1, good] else root
        if star.least[good] > 0:
            net.excess[tail] -= star.demand[good]
            net.excess[head] += star.demand[good]
        elif tail != head:
            flow = scratch.profit[good]
            add_edge(net, tail, head, star.most[good] * star.demand[good] - flow, flow, 0.0)
    outcome, work = balance(net, 1 + slots + 2 * goods)
    scratch.work[0] += 3 * work + 3 * slots * goods

    for slot in range(slots):
        value += star.fixed_cost[slot] if scratch.state[slot] != CLOSED else 0.0
        for good in range(goods):
            scratch.share[slot, good] = 0.0
    for edge in range(0, pairs, 2):
        slot, end = min(net.head[edge], net.head[edge + 1]) - 1, max(net.head[edge], net.head[edge + 1])
        good = (end - 1 - slots) // 2
        scratch.share[slot, good] = net.room[edge + 1] / star.demand[good]
        value += net.room[edge + 1] * net.cost[edge]
    return outcome, value


@subkernel
def relax(star: Star, scratch: Scratch, price: Floats) -> float:
    """A lower bound under these prices: each slot is a continuous knapsack. Sets slopes and reduced costs."""
    demand, profit, slope, value = star.demand, scratch.profit, scratch.slope, 0.0
    for good in range(len(demand)):
        margin = price[0, good] + price[1, good]
        passing = star.most[good] if margin < 0 else star.least[good]
        value += margin * passing
        slope[0, good], slope[1, good] = passing * star.takes[0, good], passing * star.takes[1, good]
    for slot in range(len(star.side)):
        if scratch.state[slot] == CLOSED:
            continue
        side, room, reduced_cost = star.side[slot], star.capacity[slot], star.fixed_cost[slot]
        for good in range(len(demand)):
            profit[good] = price[side, good] - star.cost[slot, good]
        chosen = scratch.order[: select_goods(demand, room, profit, scratch.order)]
        for good in chosen:
            amount = min(room, demand[good])
            reduced_cost, room = reduced_cost - amount * profit[good], room - amount
            profit[good] = amount / demand[good]
        scratch.reduced_cost[slot] = reduced_cost
        if reduced_cost < 0 or scratch.state[slot] == OPEN:
            value += reduced_cost
            for good in chosen:
                slope[side, good] -= profit[good]
        scratch.work[0] += 10 + len(demand) + 4 * len(chosen)
    return value
