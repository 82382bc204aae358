"""Which arcs each shipment can use at all, and what the cheapest paths cost."""

from typing import NamedTuple

import numpy as np

from arcwise.flows.graph import Graph, Labels, shortest_path
from arcwise.flows.jit import int64, kernel, subkernel
from arcwise.flows.planning.problem import PlanningProblem, Shipments
from arcwise.flows.planning.routing import FIT
from arcwise.instances.network import Floats, Ints


class Pairs(NamedTuple):
    """Sorted by shipment."""

    arc: Ints
    shipment: Ints


def arc_capacities(problem: PlanningProblem) -> Floats:
    """The most that each arc can carry, whatever is bought."""
    cover, capacity = problem.resources.cover, problem.resources.capacity.copy()
    np.minimum.at(capacity, cover.owners(), capacity[cover.items])
    return capacity[problem.ways.resource]


def useful_pairs(problem: PlanningProblem, most: int) -> Pairs | None:
    """The arcs that lie on a path of each shipment, and that hold it if it is whole. None beyond `most`."""
    graph, room = problem.graph, arc_capacities(problem) * (1 + FIT)
    size = min(most, problem.arcs * len(problem.commodity)) + problem.arcs
    arc, shipment = np.zeros(size, np.int32), np.zeros(size, np.int32)
    space = (np.full(graph.nodes, -1, np.int32) for _ in range(3))
    count = _list_pairs(graph, problem.shipments, room, most, arc, shipment, *space)
    return None if count > most else Pairs(arc[:count].copy(), shipment[:count].copy())


@subkernel
def _reach(graph: Graph, origin: int, reached_from: Ints, queue: Ints) -> None:
    queue[0], reached_from[origin], done, size = origin, origin, 0, 1
    while done < size:
        for arc in range(graph.out_start[queue[done]], graph.out_start[queue[done] + 1]):
            if reached_from[graph.head[arc]] != origin:
                queue[size], reached_from[graph.head[arc]], size = graph.head[arc], origin, size + 1
        done += 1


@kernel
def _list_pairs(
    graph: Graph,
    shipments: Shipments,
    room: Floats,
    most: int,
    arcs: Ints,
    owners: Ints,
    reached_from: Ints,
    leads_to: Ints,
    queue: Ints,
) -> int:
    count, last = 0, -1
    for shipment in range(len(shipments.demand)):
        origin, destination = shipments.origin[shipment], shipments.destination[shipment]
        if origin != last:
            for node in range(len(queue)):
                reached_from[node] = -1
            _reach(graph, int64(origin), reached_from, queue)
        need, last = shipments.demand[shipment] * shipments.single[shipment], origin
        queue[0], leads_to[destination], leads_to[origin], done, size = destination, shipment, shipment, 0, 1
        while done < size:
            for position in range(graph.in_start[queue[done]], graph.in_start[queue[done] + 1]):
                arc = graph.in_arcs[position]
                tail = graph.tail[arc]
                if reached_from[tail] == origin and tail != destination and room[arc] >= need:
                    arcs[count], owners[count], count = arc, shipment, count + 1
                    if leads_to[tail] != shipment:
                        queue[size], leads_to[tail], size = tail, shipment, size + 1
            done += 1
        if count > most:
            break
    return count


def distances_from(graph: Graph, weight: Floats, origins: Ints) -> Floats:
    """[origin, node]. An infinite weight bars an arc."""
    distance = np.empty((len(origins), graph.nodes))
    _fill_distances(graph, weight, origins.astype(np.int64), Labels.of(graph), distance)
    return distance


@kernel
def _fill_distances(graph: Graph, weight: Floats, origins: Ints, labels: Labels, distance: Floats) -> None:
    for row in range(len(origins)):
        shortest_path(graph, weight, origins[row], int64(-1), labels, labels.via)
        for node in range(distance.shape[1]):
            distance[row, node] = labels.distance[node]


def path_costs(problem: PlanningProblem, weight: Floats, shipments: Ints) -> Floats:
    """The length of a shortest path for each of some shipments."""
    origins, row = np.unique(problem.shipments.origin[shipments], return_inverse=True)
    cost, batch = np.zeros(len(row)), max(1, 2**21 // max(1, problem.graph.nodes))
    for first in range(0, len(origins), batch):
        mine = (row >= first) & (row < first + batch)
        distance = distances_from(problem.graph, weight, origins[first : first + batch])
        cost[mine] = distance[row[mine] - first, problem.shipments.destination[shipments[mine]]]
    return cost
