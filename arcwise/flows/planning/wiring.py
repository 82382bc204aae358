"""The graph of the inner model: links, nodes, supplies and penalties, all as arcs."""

from typing import Any, NamedTuple

import numpy as np

from arcwise.flows.planning.resources import Inventory
from arcwise.instances.network import ONE_WAY, SUPPLIED, Bools, Floats, Ints

#: What `Wiring.link` holds for an arc that is no link. The second carries demand that is not served.
NO_LINK, LOST = -1, -2


class Wiring(NamedTuple):
    """Arcs in any order and in the user's units, and the ends of all commodities."""

    tail: Ints
    head: Ints
    resource: Ints
    link: Ints  # the position in its layer
    backward: Bools
    unit_cost: Floats
    origin: Ints
    destination: Ints


class _Doors(NamedTuple):
    """The graph's nodes for each of the user's, in the base layer.

    Routes that start at a node go from `start` to `leave`, and those that end there from `enter` to `end`.
    The two ways are the same where the node may be crossed, and each is an arc where it is a resource.
    """

    start: Ints
    leave: Ints
    enter: Ints
    end: Ints


def wire(inventory: Inventory) -> Wiring:
    network, nodes = inventory.network, len(inventory.network.labels)
    each, depots = np.arange(nodes), inventory.nodes
    split, barred = nodes * np.isin(each, depots), 2 * nodes * ~network.through
    doors = _Doors(each, each + split, each + barred, each + barred + split)
    arcs: list[tuple[Any, ...]] = []

    for level in np.unique(network.commodity_layer).tolist():
        layer, first = network.layers[level], inventory.first_link[level]
        leave, enter = (each + (3 + level) * nodes,) * 2 if level else (doors.leave, doors.enter)
        for backward in (False, True):
            link = np.flatnonzero((layer.tail != layer.head) & (not backward or layer.direction != ONE_WAY))
            tail, head = (layer.head, layer.tail) if backward else (layer.tail, layer.head)
            cost = 0.0 if level else (network.reverse_unit_cost if backward else network.unit_cost)[link]
            arcs.append((leave[tail[link]], enter[head[link]], first + link, link, backward, cost))

    resource, twice = inventory.first_link[-1] + np.arange(len(depots)), ~network.through[depots]
    arcs.append((doors.start[depots], doors.leave[depots], resource, NO_LINK, False, 0.0))
    arcs.append((doors.enter[depots[twice]], doors.end[depots[twice]], resource[twice], NO_LINK, True, 0.0))

    level, supplies = network.commodity_layer, network.supplies
    above, sources = (3 + level) * nodes, (3 + len(network.layers)) * nodes
    home = network.origin == network.destination
    origin = np.where(home, doors.enter[network.origin], doors.start[network.origin])
    origin = np.where(level > 0, above + network.origin, origin)
    destination = np.where(level > 0, above + network.destination, doors.end[network.destination])
    origin = np.where(
        network.origin == SUPPLIED, sources + level * len(network.products) + network.product, origin
    )
    resource = inventory.first_supply + np.arange(len(supplies.node))
    for at in np.unique(level[network.origin == SUPPLIED]).tolist():
        source = sources + at * len(network.products) + supplies.product
        door = (3 + at) * nodes + supplies.node if at else doors.start[supplies.node]
        arcs.append((source, door, resource, NO_LINK, False, supplies.unit_cost))
        twice = ~network.through[supplies.node] & (at == 0)
        door = doors.enter[supplies.node[twice]]
        arcs.append((source[twice], door, resource[twice], NO_LINK, True, supplies.unit_cost[twice]))

    optional = np.flatnonzero(np.isfinite(network.penalty) & (network.demand > 0))
    sink = (
        sources + len(network.layers) * len(network.products) + optional
    )  # its own, so that no other passes
    arcs.append((destination[optional], sink, inventory.free, NO_LINK, False, 0.0))
    arcs.append((origin[optional], sink, inventory.free, LOST, True, network.penalty[optional]))
    destination[optional] = sink
    columns = map(np.concatenate, zip(*(np.broadcast_arrays(*part) for part in arcs), strict=True))
    return Wiring._make([*columns, origin, destination])
