"""Moves over steps: which resources go up or down. The flow simplex then finds the flows.

While such a search runs, the ledger's load of a resource is the capacity that it is meant to have.
"""

from typing import NamedTuple

import numpy as np

from arcwise.flows.graph import Labels, shortest_path
from arcwise.flows.jit import inlined, int64, subkernel, unsigned
from arcwise.flows.planning.channels import Channels
from arcwise.flows.planning.completion import reduced_cost
from arcwise.flows.planning.ledger import YES, Ledger, shift_load, step_for
from arcwise.flows.planning.routing import DUST
from arcwise.flows.random import below, uniform
from arcwise.flows.simplex.basis import key_count
from arcwise.flows.simplex.optimise import Flows
from arcwise.flows.simplex.pivot import WORK
from arcwise.instances.network import Bools, Floats, Ints

#: How often each kind of move is drawn.
MOVE_ODDS = {
    "down": 1.5,
    "up": 1.0,
    "swap": 3.0,  # one down, and one near it up
    "merge": 0.7,  # two down and one up
    "detour": 0.7,  # one down, and one up at each of its ends
    "bypass": 1.5,  # one down, and up wherever a path for its overflow needs it
    "reroute": 3.0,  # the same, but the routes that overflow start afresh
    "reroute-pair": 2.0,
    "reroute-lure": 2.0,  # with a step near it free of charge
}
DOWN, UP, SWAP, MERGE, DETOUR, BYPASS, REROUTE, REROUTE_PAIR, REROUTE_LURE = range(9)
_MOST_TAKEN, _MOST_SENDS = 16, 40
_NOISE, _SPLIT_ODDS = 0.6, 0.6


class Mover(NamedTuple):
    channels: Channels
    sized: Ints  # the resources whose step is a choice
    is_sized: Bools
    least: Floats  # by resource: the capacity that it has for nothing
    appeal: Floats  # [up or down, resource]: the weight, up to 1, with which it is drawn
    load: Floats  # by channel, while a move reroutes; like the next four
    capacity: Floats
    crowding: Floats  # the unit price of going above the capacity
    step_cost: Floats  # what the next step is taken to cost
    step_capacity: Floats
    weight: Floats  # by arc
    labels: Labels
    path: Ints
    ends: Ints  # [2, entry]: the ends of what is waiting for a route; then its lane and amount
    lane: Ints
    amount: Floats
    random: Ints


@inlined
def load_on(channels: Channels, load: Floats, resource: int) -> float:
    one, other = channels.arcs[resource, 0], channels.arcs[resource, 1]
    return max(load[channels.of_arc[one]], load[channels.of_arc[other if other >= 0 else one]])


@inlined
def capacity_of(ledger: Ledger, resource: int) -> float:
    return ledger.resources.step_capacity[ledger.now.step[resource]]


@subkernel
def fit(ledger: Ledger, mover: Mover, resource: int, load: float) -> None:
    """Give a resource the least step that carries a load."""
    load = max(load, mover.least[resource])
    capacity = (
        ledger.resources.step_capacity[step_for(ledger.resources, resource, load)] if load > DUST else 0.0
    )
    if capacity != ledger.now.load[resource]:
        shift_load(ledger, resource, capacity - ledger.now.load[resource])


@inlined
def _lower(ledger: Ledger, resource: int) -> float:
    return ledger.resources.step_capacity[
        max(ledger.now.step[resource] - 1, ledger.resources.first_step[resource])
    ]


@subkernel
def _odds(flows: Flows, ledger: Ledger, mover: Mover, resource: int, down: bool) -> float:
    """Down is likelier where the top step carries little, and up where capacity has a price."""
    capacity = ledger.now.load[resource]
    if not mover.is_sized[resource] or ledger.changed[resource]:
        return 0.0
    if down:
        lower, load = _lower(ledger, resource), load_on(mover.channels, flows.basis.load, resource)
        use = min((load - lower) / (capacity - lower + DUST), 1.0)
        return mover.appeal[1, resource] * (1 - 0.7 * use) if capacity > mover.least[resource] else 0.0
    if capacity_of(ledger, resource) >= ledger.resources.capacity[resource]:
        return 0.0
    tight = load_on(mover.channels, flows.basis.price, resource) > 1e-9
    return 1.0 if tight else mover.appeal[0, resource] * (0.6 if capacity == 0 else 0.2)


@subkernel
def _pick(flows: Flows, ledger: Ledger, mover: Mover, down: bool) -> int:
    for _ in range(300):
        resource = mover.sized[below(mover.random, len(mover.sized))]
        if uniform(mover.random) < _odds(flows, ledger, mover, resource, down):
            return resource
    return -1


@subkernel
def _pick_near(flows: Flows, ledger: Ledger, mover: Mover, down: bool, arc: int, ends: int) -> int:
    """A resource with an arc out of this arc's tail (`ends` 1), into its head (2) or either (3); else any."""
    graph, chosen, total = flows.graph, int64(-1), 0.0
    tail, head = graph.tail[arc], graph.head[arc]
    leaving = (graph.out_start[tail + 1] - graph.out_start[tail]) * (ends & 1)
    for index in range(leaving + (graph.in_start[head + 1] - graph.in_start[head]) * (ends >> 1)):
        other = (
            graph.out_start[tail] + index
            if index < leaving
            else graph.in_arcs[graph.in_start[head] + index - leaving]
        )
        odds = _odds(flows, ledger, mover, mover.channels.resource[other], down)
        total += odds
        chosen = mover.channels.resource[other] if uniform(mover.random) * total < odds else chosen
    return chosen if chosen >= 0 else _pick(flows, ledger, mover, down)


@subkernel
def _step(ledger: Ledger, mover: Mover, resource: int, down: bool) -> None:
    if resource >= 0:
        up = capacity_of(ledger, resource) * (1 + 1e-5) + 2 * DUST
        fit(ledger, mover, resource, _lower(ledger, resource) if down else up)


@inlined
def _arc_of(mover: Mover, resource: int) -> int:
    arcs = mover.channels.arcs
    return arcs[resource, int64(arcs[resource, 1] >= 0 and uniform(mover.random) < 0.5)]


@subkernel
def _price_step(ledger: Ledger, mover: Mover, resource: int, charge: float, balancing: float) -> None:
    """Note a resource's capacity, and its next step, on its channels."""
    resources, step, channels = ledger.resources, ledger.now.step[resource], mover.channels
    higher = (
        step + 1 + (step + 2 < resources.first_step[resource + 1] and resources.step_capacity[step + 1] == 0)
    )
    cost, more = np.inf, 1.0
    if higher < resources.first_step[resource + 1]:
        cost = resources.step_cost[higher] - resources.step_cost[step]
        more = resources.step_capacity[higher] - resources.step_capacity[step]
        if ledger.rows.ends[resource, 0] >= 0 and step == resources.first_step[resource]:
            cost += balancing * (max(reduced_cost(ledger, resource), 0.0) - resources.fixed_cost[resource])
    for side in range(1 + (channels.arcs[resource, 1] >= 0)):
        channel = channels.of_arc[channels.arcs[resource, side]]
        mover.capacity[channel], mover.step_capacity[channel] = resources.step_capacity[step], more
        mover.step_cost[channel] = cost * charge if cost < np.inf and charge < np.inf else np.inf


@subkernel
def _take_out(flows: Flows, mover: Mover, count: int, arc: int, left: float, most: int) -> int:
    """Bring an arc's channel down to a load, route by route. What is too much after those takes a bypass."""
    basis, load, channel = flows.basis, mover.load, mover.channels.of_arc[arc]
    slots = key_count(basis) + basis.size[0]
    slot = below(mover.random, slots)
    for _ in range(slots if most > count else 0):
        slot, hit = slot + 1 if slot + 1 < slots else 0, False
        for step in range(basis.lengths[slot]):
            hit |= basis.paths[slot, step] == channel
        if hit and basis.flow[slot] > DUST:
            if load[channel] <= left + DUST or count >= most:
                break
            owner, amount = basis.owner[slot], min(basis.flow[slot], load[channel])
            for step in range(basis.lengths[slot]):
                load[basis.paths[slot, step]] = max(load[basis.paths[slot, step]] - amount, 0.0)
            mover.ends[0, count], mover.ends[1, count] = (
                flows.commodities.origin[owner],
                flows.commodities.destination[owner],
            )
            mover.lane[count], mover.amount[count], count = flows.commodities.lane[owner], amount, count + 1
    if load[channel] > left + DUST:
        mover.ends[0, count], mover.ends[1, count] = flows.graph.tail[arc], flows.graph.head[arc]
        mover.lane[count], mover.amount[count], load[channel] = 0, load[channel] - left, left
        count += 1
    return count


@subkernel
def _send(flows: Flows, ledger: Ledger, mover: Mover, entry: int, spread: float, split: bool) -> float:
    """Load the path of least marginal cost, and step up where that is cheaper than crowding."""
    of_arc, amount, arcs, weight = mover.channels.of_arc, mover.amount[entry], flows.arcs, mover.weight
    for arc in range(len(weight)):
        channel = unsigned(of_arc[arc])
        room = max(mover.capacity[channel] - mover.load[channel], 0.0)
        stepping = mover.step_cost[channel] / min(spread, mover.step_capacity[channel] + room)
        crowding = mover.crowding[channel] * (1 - room / amount) if mover.capacity[channel] > 0 else np.inf
        fits = (room >= amount) | (split & (room > 0.02 * amount))
        weight[arc] = arcs.unit_cost[arc] + (0.0 if fits else min(stepping, crowding))
    for arc in range(len(weight) if len(arcs.surcharge) > 1 else 0):
        weight[arc] += arcs.surcharge[arcs.surcharge_row[arc], mover.lane[entry]]
    length = shortest_path(
        flows.graph, weight, mover.ends[0, entry], mover.ends[1, entry], mover.labels, mover.path
    )
    sent = amount
    for arc in mover.path[: max(length, 0)]:
        channel, resource = of_arc[arc], mover.channels.resource[arc]
        room = max(mover.capacity[channel] - mover.load[channel], 0.0)
        stepping = mover.step_cost[channel] / min(spread, mover.step_capacity[channel] + room)
        crowding = mover.crowding[channel] * (1 - room / amount) if mover.capacity[channel] > 0 else np.inf
        if not (room >= amount or (split and room > 0.02 * amount)) and stepping < crowding:
            wanted = (
                mover.capacity[channel] + mover.step_capacity[channel]
                if split
                else mover.load[channel] + amount
            )
            fit(ledger, mover, resource, wanted)
            _price_step(ledger, mover, resource, 1.0, 0.0)
            room = mover.capacity[channel] - mover.load[channel]
        sent = min(sent, room) if split and room > 0.02 * amount else sent
    for arc in mover.path[: max(length, 0)]:
        mover.load[of_arc[arc]] += sent
    return sent


@subkernel
def _reroute(flows: Flows, ledger: Ledger, mover: Mover, kind: int, first: int) -> None:
    random, channels, count = mover.random, mover.channels, int64(0)
    noise, boost, floor = _NOISE * uniform(random), 1 + uniform(random), uniform(random) * uniform(random)
    balancing, arc = uniform(random), _arc_of(mover, first)
    for channel in range(len(mover.load)):
        mover.load[channel] = flows.basis.load[channel]
        mover.crowding[channel] = (
            max(flows.basis.price[channel], 0.0) * boost + floor * flows.penalty[channel]
        )
    other = _pick_near(flows, ledger, mover, kind == REROUTE_PAIR, arc, int64(3)) if kind > REROUTE else -1
    for index in range(1 + (kind == REROUTE_PAIR and other >= 0 and other != first)):
        resource = other if index else first
        _step(ledger, mover, resource, YES)
        left = ledger.now.load[resource] * (uniform(random) < 0.8)
        for side in range(1 + (channels.arcs[resource, 1] >= 0)):
            most = int64(_MOST_TAKEN * (kind > BYPASS))
            count = _take_out(flows, mover, count, channels.arcs[resource, side], left, most)
    for resource in mover.sized:
        charge = 1 + noise * (2 * uniform(random) - 1)
        charge = np.inf if resource == first and kind != REROUTE_PAIR else charge
        _price_step(
            ledger, mover, resource, 0.0 if resource == other and kind == REROUTE_LURE else charge, balancing
        )
    for side in range(1 + (channels.arcs[first, 1] >= 0)):
        mover.crowding[channels.of_arc[channels.arcs[first, side]]] += flows.penalty[channels.of_arc[arc]]
    split, sharing, sends = uniform(random) < _SPLIT_ODDS, uniform(random) * uniform(random), 0
    total = 0.0
    for entry in range(count):
        total += mover.amount[entry]
    while count > 0 and sends < _MOST_SENDS:
        entry, sends = below(random, count), sends + 1
        spread = mover.amount[entry] + sharing * max(total - mover.amount[entry], 0.0)
        sent = _send(flows, ledger, mover, entry, spread, split and 2 * sends < _MOST_SENDS)
        mover.amount[entry], total = mover.amount[entry] - sent, total - sent
        if mover.amount[entry] <= DUST:
            count -= 1
            mover.ends[0, entry], mover.ends[1, entry] = mover.ends[0, count], mover.ends[1, count]
            mover.lane[entry], mover.amount[entry] = mover.lane[count], mover.amount[count]
    for resource in mover.sized:
        load = load_on(channels, mover.load, resource)
        if ledger.now.load[resource] > 0 and load <= _lower(ledger, resource) + DUST:
            fit(ledger, mover, resource, load)
        elif ledger.now.pins[resource] and load > DUST:
            fit(ledger, mover, resource, capacity_of(ledger, resource))
    flows.scratch.counts[WORK] += (3 + sends) * (6 * len(mover.weight) + 15 * len(mover.path))


@subkernel
def propose(flows: Flows, ledger: Ledger, mover: Mover, kind: int) -> None:
    """Change some steps in the ledger."""
    down = kind != UP
    first = _pick(flows, ledger, mover, down)
    if first < 0:
        return
    if kind >= BYPASS:
        _reroute(flows, ledger, mover, kind, first)
        return
    arc = _arc_of(mover, first)
    _step(ledger, mover, first, down)
    if kind == DETOUR:
        for end in range(1, 3):
            _step(ledger, mover, _pick_near(flows, ledger, mover, not down, arc, int64(end)), not down)
    elif kind >= SWAP:
        second = _pick_near(flows, ledger, mover, not down, arc, int64(3))
        _step(ledger, mover, second, not down)
        if kind == MERGE and second >= 0:
            _step(
                ledger, mover, _pick_near(flows, ledger, mover, down, _arc_of(mover, second), int64(3)), down
            )
