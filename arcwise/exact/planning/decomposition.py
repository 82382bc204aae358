"""From a point of the planning MIP to routes."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np

from arcwise.exact.planning.model import PlanningModel
from arcwise.flows.planning.routing import Routing, routing_from
from arcwise.instances.network import Floats

_TRACE = 1e-9  # a value this small is the LP solver's noise

Route: TypeAlias = tuple[int, float, list[int]]
Entries: TypeAlias = dict[int, dict[int, float]]  # by node, the flow on each arc into it


def routing_at(source: PlanningModel, values: Floats) -> Routing | None:
    """None if a shipment is left without a route. Flows in circles count only where a rule wants load."""
    problem, flows = source.problem, source.flows
    values = np.where(source.model.variables().integer, values.round(), values)
    closed = problem.summed(1 - values[source.opens]) > 0.5  # a solver's tolerance lets some flow through
    entering: dict[int, Entries] = defaultdict(lambda: defaultdict(dict))
    for entry in np.flatnonzero((values[source.flow] > _TRACE) & ~closed[flows.arc]).tolist():
        arc, group = int(flows.arc[entry]), int(flows.group[entry])
        entering[group][int(problem.graph.head[arc])][arc] = values[source.flow[entry]] * flows.unit[group]
    shipments, tail, routes = problem.shipments, problem.graph.tail.tolist(), []
    circles: list[Route] = []
    for shipment in np.argsort(shipments.demand, kind="stable").tolist():
        group, left, first = int(flows.group_of[shipment]), float(shipments.demand[shipment]), len(routes)
        ends = int(shipments.origin[shipment]), int(shipments.destination[shipment])
        while left > 1e-7 * shipments.demand[shipment] and (found := _walk(entering[group], tail, *ends, left)):
            amount, arcs, arrived = found
            if arrived:
                routes.append((shipment, amount, arcs))
                left -= amount
            else:
                circles.append((group, amount, arcs))
        if len(routes) == first:
            return None
    if problem.wants_load:
        for group, into in entering.items():
            for node in list(into):
                while found := _walk(into, tail, -1, node, np.inf):
                    circles.append((group, *found[:2]))
        for circle in circles:
            _attach(circle, routes, flows.group_of.tolist(), tail)
    return routing_from(routes, source.chosen[values[source.design] > 0.5])


def _walk(
    entering: Entries, tail: list[int], origin: int, destination: int, most: float
) -> tuple[float, list[int], bool] | None:
    """Use up one path or circle, back from the destination: its amount, its arcs, and whether it is a path."""
    nodes, arcs = [destination], []
    while nodes[-1] != origin:
        if options := entering[nodes[-1]]:
            arcs.append(max(options, key=options.__getitem__))
            if tail[arcs[-1]] in nodes:
                break
            nodes.append(tail[arcs[-1]])
        elif arcs:  # a dead end, from noise
            nodes.pop()
            del entering[nodes[-1]][arcs.pop()]
        else:
            return None
    arrived = nodes[-1] == origin
    steps = list(zip(nodes, arcs, strict=False))[0 if arrived else nodes.index(tail[arcs[-1]]) :]
    amount = min(most if arrived else np.inf, *(entering[node][arc] for node, arc in steps))
    for node, arc in steps:
        entering[node][arc] -= amount
        if entering[node][arc] <= _TRACE * amount:
            del entering[node][arc]
    return amount, [arc for _, arc in reversed(steps)], arrived


def _attach(circle: Route, routes: list[Route], group_of: list[int], tail: list[int]) -> None:
    """Send routes of the circle's group round it, as far as any touch it."""
    group, left, arcs = circle
    on_circle = {tail[arc]: step for step, arc in enumerate(arcs)}
    for number, (shipment, amount, path) in enumerate(routes[:]):
        meets = [step for step, arc in enumerate(path) if tail[arc] in on_circle]
        if group_of[shipment] == group and meets and left > _TRACE:
            turn, part = on_circle[tail[path[meets[0]]]], min(left, amount)
            routes[number] = shipment, part, path[: meets[0]] + arcs[turn:] + arcs[:turn] + path[meets[0] :]
            routes += [(shipment, amount - part, path)] if amount - part > _TRACE else []
            left -= part
