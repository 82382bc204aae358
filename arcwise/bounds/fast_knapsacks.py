"""The volume algorithm at a node of the tree: steps in single precision, and a bound in double.

A step needs no sorting. The commodities that earn on an arc are few, so each one's share comes from the
demand of all that earn more for their size, in vector instructions. Those steps only steer: the bound prices
each arc's capacity at the rate that they found critical, and is valid at any rate.
"""

from typing import NamedTuple

import numpy as np

from arcwise.bounds.fixings import CLOSED, FREE, OPEN, Effort, Warm, adapt, step_length
from arcwise.flows.jit import inlined, kernel, subkernel, unsigned
from arcwise.flows.vectors import (
    MEDIUM,
    bits,
    filled,
    larger,
    largest,
    lowest_bit,
    medium,
    smaller,
    store,
    total,
    where,
)
from arcwise.instances.network import Floats, Ints

_ASLEEP = 0.6  # a free arc whose reduced cost is above this share of its fixed cost sits out a batch
_adapt, _step_length = inlined(adapt), inlined(step_length)
_ROUNDING = 1e-13  # of the sum of all terms' sizes: far more than double precision can lose


class Data(NamedTuple):
    """Rows of commodities are padded to whole vectors with ones that have no demand."""

    tail: Ints  # where the row of each arc's tail starts
    head: Ints
    fixed_cost: Floats
    unit_cost: Floats
    capacity: Floats
    surcharge_at: Ints
    demand: Floats
    surcharge: Floats  # for the whole demand
    supply: Floats  # by node and commodity


class Space(NamedTuple):
    trial: Floats
    slope: Floats
    centre: Floats
    direction: Floats
    earning: Floats
    listed: Ints
    rate: Floats  # of the listed commodities: their earnings for a unit; then their demands and shares
    size: Floats
    share: Floats
    lane: Floats  # 0, 1, 2 and so on
    awake: Ints
    price: Floats  # by arc: the critical rate
    reduced_cost: Floats


@inlined
def _fill(data: Data, space: Space, arc: int) -> tuple[int, float]:
    """List what earns on an arc, with the shares that fill it best. Returns their count and earnings."""
    count, wanted, earned, zero, rows = 0, 0.0, 0.0, filled(0.0), len(data.demand) // MEDIUM
    for block in range(0, rows, 4):
        earners = 0
        for row in range(block, min(block + 4, rows)):
            earners |= bits(medium(space.earning, row) > zero) << (MEDIUM * (row - block))
        while earners != 0:
            commodity, place = unsigned(MEDIUM * block + lowest_bit(earners)), unsigned(count)
            space.listed[place], space.size[place] = commodity, data.demand[commodity]
            space.rate[place], count = space.earning[commodity] / data.demand[commodity], count + 1
            wanted, earned = wanted + data.demand[commodity], earned + space.earning[commodity]
            earners &= earners - 1
    rows = (count + MEDIUM - 1) // MEDIUM
    if wanted <= data.capacity[arc]:
        for row in range(rows):
            store(space.share, row, filled(1.0))
        space.price[arc] = 0.0
        return count, earned
    space.rate[count] = 0.0
    earnings = critical = zero
    for row in range(rows):
        listed = medium(space.lane, 0) < count - MEDIUM * row
        rate, size = where(listed, medium(space.rate, row), 0.0), where(listed, medium(space.size, row), 1.0)
        before = more = zero
        for other in range(0, count, 2):
            before = before + where(rate < space.rate[unsigned(other)], space.size[unsigned(other)], 0.0)
            more = more + where(rate < space.rate[unsigned(other + 1)], space.size[unsigned(other + 1)], 0.0)
        room = filled(data.capacity[arc]) - before - more
        taken = smaller(larger(room, zero), size)
        store(space.share, row, taken / size)
        earnings, critical = earnings + taken * rate, larger(critical, where(size > room, rate, 0.0))
    space.price[arc] = largest(critical)
    return count, total(earnings)


@subkernel
def _evaluate(data: Data, space: Space, state: Ints, awake: int) -> float:
    """At `space.trial`, whose slope must hold the supplies. Returns the arcs' part of the value."""
    value, trial, slope, zero = 0.0, space.trial, space.slope, filled(0.0)
    for arc in space.awake[:awake]:
        tail, head, extra = (
            data.tail[arc] // MEDIUM,
            data.head[arc] // MEDIUM,
            data.surcharge_at[arc] // MEDIUM,
        )
        cost, price, above = filled(data.unit_cost[arc]), filled(space.price[arc]), zero
        for row in range(len(data.demand) // MEDIUM):
            demand, saved = medium(data.demand, row), medium(trial, tail + row) - medium(trial, head + row)
            earning = saved - cost * demand - medium(data.surcharge, extra + row)
            store(space.earning, row, earning)
            above = above + larger(earning - price * demand, zero)
        reduced_cost = data.fixed_cost[arc] - total(above) - space.price[arc] * data.capacity[arc]
        if reduced_cost < 0 or state[arc] == OPEN:
            count, earned = _fill(data, space, arc)
            reduced_cost = data.fixed_cost[arc] - earned
            if reduced_cost < 0 or state[arc] == OPEN:
                value += reduced_cost
                for place in range(count):
                    slope[unsigned(MEDIUM * tail + space.listed[place])] -= space.share[place]
                    slope[unsigned(MEDIUM * head + space.listed[place])] += space.share[place]
        space.reduced_cost[arc] = reduced_cost
    return value


@subkernel
def _certify(data: Data, space: Space, state: Ints, cutoff: float) -> tuple[float, int]:
    """The bound at the centre. Fixes arcs by reduced cost, and lists those for the next batch."""
    centre, demand, bound, sizes = space.centre, data.demand, 0.0, 0.0
    for index in range(len(centre)):
        bound += data.supply[index] * centre[index]
        sizes += abs(np.float64(centre[index]))
    for arc in range(len(state)):
        if state[arc] != CLOSED:
            space.price[arc] = max(space.price[arc], 0.0)
            leaving, entering = centre[data.tail[arc] :], centre[data.head[arc] :]
            extra, rate, earned = (
                data.surcharge[data.surcharge_at[arc] :],
                data.unit_cost[arc] + space.price[arc],
                0.0,
            )
            for at in range(len(demand)):
                earning = np.float64(leaving[at]) - np.float64(entering[at]) - rate * demand[at] - extra[at]
                earned += earning if earning > 0 else 0.0
            earned += space.price[arc] * data.capacity[arc]
            reduced_cost = space.reduced_cost[arc] = data.fixed_cost[arc] - earned
            bound += reduced_cost if state[arc] == OPEN else min(reduced_cost, 0.0)
            sizes += earned
    bound, awake = bound - _ROUNDING * sizes if sizes < np.inf else -np.inf, 0
    for arc in range(len(state)):
        reduced_cost = space.reduced_cost[arc]
        if state[arc] == FREE and bound < cutoff <= bound + abs(reduced_cost):
            state[arc] = OPEN if reduced_cost < 0 else CLOSED
        space.awake[min(awake, len(state) - 1)] = arc
        awake += state[arc] == OPEN or (state[arc] == FREE and reduced_cost <= _ASLEEP * data.fixed_cost[arc])
    return bound, awake


@inlined
def _step(data: Data, space: Space, moved: bool, weight: float, length: float) -> float:
    """Take in the last slope, and go on to the next trial. Returns the supplies' part of its value."""
    base, paid = space.trial if moved else space.centre, filled(0.0)
    for at in range(len(base) // MEDIUM):
        centre, direction, supply = medium(base, at), medium(space.direction, at), medium(data.supply, at)
        direction = direction + filled(weight) * (medium(space.slope, at) - direction)
        trial = centre + filled(length) * direction
        store(space.centre, at, centre)
        store(space.direction, at, direction)
        store(space.trial, at, trial)
        store(space.slope, at, supply)
        paid = paid + supply * trial
    return total(paid)


@subkernel
def _products(space: Space) -> tuple[float, float, float]:
    square = agreement = norm = filled(0.0)
    for at in range(len(space.slope) // MEDIUM):
        slope, direction = medium(space.slope, at), medium(space.direction, at)
        square, agreement, norm = (
            square + slope * slope,
            agreement + slope * direction,
            norm + direction * direction,
        )
    return total(square), total(agreement), total(norm)


@kernel
def climb_node(
    exact: Data, rough: Data, space: Space, warm: Warm, state: Ints, effort: Effort, cutoff: float
) -> float:
    awake = 0
    for arc in range(len(state)):
        space.awake[min(awake, len(state) - 1)], awake = arc, awake + (state[arc] != CLOSED)
    for index in range(len(space.centre)):
        space.centre[index], space.direction[index] = warm.multipliers[index], warm.direction[index]
    bound, best, aim, failures, moved, weight, length = -np.inf, -np.inf, effort.aim, 0, False, 0.0, 0.0
    for batch in range(effort.most):
        for step in range(effort.batch + 1):
            last = step == effort.batch or best >= cutoff  # back to the centre, for its critical rates
            value = _step(rough, space, moved, weight, 0.0 if last else length) + _evaluate(
                rough, space, state, awake
            )
            square, agreement, norm = _products(space)
            moved = value > best
            weight, aim, failures = _adapt(effort, square, agreement, norm, moved, aim, failures)
            for arc in space.awake[:awake]:
                warm.design[arc] += min(weight, effort.weight) * (
                    (space.reduced_cost[arc] < 0) + 1e-9 - warm.design[arc]
                )
            best = max(best, value)
            norm = (1 - weight) ** 2 * norm + 2 * weight * (1 - weight) * agreement + weight**2 * square
            length = _step_length(aim, cutoff, best, norm)
            if last:
                break
        best, awake = _certify(exact, space, state, cutoff)
        rise, bound, moved = best - bound, max(bound, best), False
        if bound >= cutoff or (batch + 1 >= effort.fewest and not rise * effort.horizon >= cutoff - bound):
            break
    for index in range(len(space.centre)):
        warm.multipliers[index], warm.direction[index] = space.centre[index], space.direction[index]
    return bound
