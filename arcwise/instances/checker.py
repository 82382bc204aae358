"""Checks a plan from first principles. It shares no code with the solvers, so it can catch their faults."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arcwise.instances.network import TIE_TOLERANCE, Bools, Floats, Network
from arcwise.instances.plan import Plan

#: The relative tolerance on demands, capacities and costs.
TOLERANCE = 1e-6


class Violation(NamedTuple):
    """A broken constraint: its kind, and a sentence that names the link or commodity."""

    constraint: str
    message: str

    def __str__(self) -> str:
        return f"{self.constraint}: {self.message}"


class Audit(NamedTuple):
    cost: float
    loads: list[Floats]  # the flow on each link of each layer
    violations: list[Violation]


def audit(network: Network, plan: Plan) -> Audit:
    """Recompute a plan's cost and flows, and list every constraint that it breaks."""
    forward, violations = _walk_routes(network, plan)
    route = plan.links.owners()
    loads: list[Floats] = [
        np.bincount(plan.links.items, plan.amount[route], len(network.links)).astype(float)
    ]
    for layer, below in zip(network.layers, network.layers[1:], strict=False):
        assert layer.support is not None
        loads.append(
            np.bincount(layer.support.items, loads[-1][layer.support.owners()], len(below)).astype(float)
        )
    opened = [np.isin(np.arange(len(layer)), on) for layer, on in zip(network.layers, plan.open, strict=True)]

    violations += _check_demands(network, plan)
    for level in range(len(network.layers)):
        violations += _check_loads(network, level, opened[level], loads[level])
    for level in range(1, len(network.layers)):
        violations += _check_supports(network, level, opened[level - 1], opened[level])
    if network.length is not None:
        violations += _check_followers(network, plan, network.length)

    unit_costs = network.unit_costs(plan.links.items, plan.commodity[route], forward)
    fixed = [layer.fixed_cost[on].sum() for layer, on in zip(network.layers, opened, strict=True)]
    return Audit(float(sum(fixed) + (unit_costs * plan.amount[route]).sum()), loads, violations)


def _walk_routes(network: Network, plan: Plan) -> tuple[Bools, list[Violation]]:
    """Follow each route. Also returns whether each of its links is used from tail to head."""
    tails, heads = (ends[plan.links.items].tolist() for ends in (network.links.tail, network.links.head))
    start, through = plan.links.start.tolist(), network.through.tolist()
    forward, violations = np.ones(len(tails), bool), []

    def report(constraint: str, route: int, fault: str) -> None:
        owner = network.name_commodity(int(plan.commodity[route]))
        violations.append(Violation(constraint, f"route {route}, of {owner}, {fault}"))

    for route, node in enumerate(network.origin[plan.commodity].tolist()):
        if not plan.amount[route] >= 0:
            report("amount", route, f"carries {plan.amount[route]:g}")
        for step in range(start[route], start[route + 1]):
            if step > start[route] and not through[node]:
                report("through", route, f"crosses node {network.labels[node]}, which may not be crossed")
            if node == tails[step]:
                node = heads[step]
            elif node == heads[step] and not network.directed:
                node, forward[step] = tails[step], False
            else:
                link = network.name_link(int(plan.links.items[step]))
                report("path", route, f"is at node {network.labels[node]} and cannot take {link}")
                break
        else:
            if node != network.destination[plan.commodity[route]]:
                report("path", route, f"ends at node {network.labels[node]}")
    return forward, violations


def _check_demands(network: Network, plan: Plan) -> Iterator[Violation]:
    sent = np.bincount(plan.commodity, plan.amount, len(network.demand))
    slack = np.maximum(TOLERANCE * network.demand, _dust(network))
    for k in np.flatnonzero(~(np.abs(sent - network.demand) <= slack)).tolist():
        yield Violation(
            "demand", f"{network.name_commodity(k)} has {sent[k]:.10g} of {network.demand[k]:.10g} routed"
        )


def _dust(network: Network) -> float:
    """A flow small enough to be rounding noise."""
    return TOLERANCE * float(network.demand[network.demand > 0].min(initial=1.0))


def _check_loads(network: Network, level: int, opened: Bools, load: Floats) -> Iterator[Violation]:
    capacity, flowing = network.layers[level].capacity, load > _dust(network)
    for link in np.flatnonzero(flowing & ~opened).tolist():
        yield Violation("closed", f"{network.name_link(link, level)} is closed but carries {load[link]:.10g}")
    for link in np.flatnonzero(flowing & (load / (1 + TOLERANCE) > capacity)).tolist():
        name = network.name_link(link, level)
        yield Violation("capacity", f"{name} carries {load[link]:.10g}, above its {capacity[link]:.10g}")


def _check_supports(network: Network, level: int, resting: Bools, opened: Bools) -> Iterator[Violation]:
    support, limit = network.layers[level - 1].support, network.layers[level].design_capacity
    assert support is not None
    count = np.bincount(support.items[resting[support.owners()]], minlength=len(opened))
    for link in np.flatnonzero((count > 0) & ~opened).tolist():
        yield Violation("support", f"{network.name_link(link, level)} is closed, but open links rest on it")
    for link in np.flatnonzero(count > limit).tolist():
        name = network.name_link(link, level)
        yield Violation("design-capacity", f"{name} supports {count[link]} links, above its {limit[link]:g}")


def _check_followers(network: Network, plan: Plan, length: Floats) -> Iterator[Violation]:
    exits: list[list[tuple[int, float]]] = [[] for _ in network.labels]
    for link in plan.open[0].tolist():
        tail, head = int(network.links.tail[link]), int(network.links.head[link])
        exits[tail].append((head, float(length[link])))
        if not network.directed:
            exits[head].append((tail, float(length[link])))
    through, origins = network.through.tolist(), network.origin[plan.commodity]
    taken = np.bincount(plan.links.owners(), length[plan.links.items], len(origins))
    for origin in np.unique(origins).tolist():
        routes = np.flatnonzero(origins == origin)
        distance = _distances(exits, through, origin, float(taken[routes].max()))
        for route in routes.tolist():
            commodity = int(plan.commodity[route])
            shortest = distance[network.destination[commodity]]
            if taken[route] > shortest * (1 + TIE_TOLERANCE):
                yield Violation(
                    "shortest-path",
                    f"route {route}, of {network.name_commodity(commodity)}, has length "
                    f"{taken[route]:.12g}, but the open links allow {shortest:.12g}",
                )


def _distances(
    exits: list[list[tuple[int, float]]], through: list[bool], origin: int, radius: float
) -> list[float]:
    """Exact up to the radius, and too long beyond it."""
    distance, queue = [math.inf] * len(exits), [(0.0, origin)]
    distance[origin] = 0.0
    while queue and queue[0][0] <= radius:
        reached, node = heapq.heappop(queue)
        if reached == distance[node] and (through[node] or node == origin):
            for neighbour, length in exits[node]:
                if reached + length < distance[neighbour]:
                    distance[neighbour] = reached + length
                    heapq.heappush(queue, (reached + length, neighbour))
    return distance
