"""Why a planning instance has no solution."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from arcwise.exact.planning.decomposition import routing_at
from arcwise.exact.planning.flows import GroupFlows
from arcwise.exact.planning.model import PlanningModel
from arcwise.exact.planning.proof import first_point
from arcwise.flows.planning.pairs import arc_capacities, path_costs, useful_pairs
from arcwise.flows.planning.problem import PlanningProblem
from arcwise.flows.planning.routing import FIT, plan_of
from arcwise.instances.checker import TOLERANCE, audit
from arcwise.instances.errors import abridged
from arcwise.instances.network import SUPPLIED, Network
from arcwise.instances.plan import Plan
from arcwise.runs.run import Budget, Infeasible

_SECONDS, _NODES = 10.0, 2000  # for an explanation, and for each of its MIPs
_MOST_SIZES = 50  # of whole shipments, that are each tried against the capacities
_MOST_RULES = 12  # that are dropped one by one


def check_plain_causes(problem: PlanningProblem) -> None:
    """Raises Infeasible for the causes that need no solver."""
    network, shipments = problem.network, problem.shipments
    needed = np.where(np.isinf(network.penalty), network.demand, 0.0)
    for product, name in enumerate(network.products):
        wanted = needed[(network.origin == SUPPLIED) & (network.product == product)].sum()
        offered = network.supplies.supply[network.supplies.product == product].sum()
        if wanted > offered * (1 + TOLERANCE):
            what = "" if name is None else f" of {name}"
            raise Infeasible(
                f"too little supply: {wanted:.10g} units{what} are needed, and {offered:.10g} are offered"
            )
    base, nodes = needed * (network.commodity_layer == 0), len(network.labels)
    leaves = (network.origin != SUPPLIED) & (network.origin != network.destination)
    at_node = np.bincount(network.destination, base, nodes) + np.bincount(
        network.origin[leaves], base[leaves], nodes
    )
    for node in np.flatnonzero(at_node > network.node_capacity * (1 + TOLERANCE)).tolist():
        raise Infeasible(
            f"node {network.labels[node]} is full: {at_node[node]:.10g} units start or end there, "
            f"and its capacity is {network.node_capacity[node]:.10g}"
        )
    each = np.arange(len(shipments.demand))
    if cut_off := problem.commodity[np.isinf(path_costs(problem, np.zeros(problem.arcs), each))].tolist():
        raise Infeasible(
            f"no path leads to the destination of {abridged(map(network.name_commodity, cut_off))}"
        )
    room = arc_capacities(problem) * (1 + FIT)
    for size in np.unique(shipments.demand[shipments.single & (shipments.demand > room.min(initial=np.inf))])[
        -_MOST_SIZES:
    ]:
        whole = np.flatnonzero(shipments.single & (shipments.demand == size))
        for stuck in problem.commodity[
            whole[np.isinf(path_costs(problem, np.where(room < size, np.inf, 0.0), whole))]
        ]:
            raise Infeasible(
                f"{network.name_commodity(int(stuck))} must take a single path, "
                f"and its {network.demand[stuck]:.10g} units are more than any path can carry"
            )
    paid = problem.resources.fixed_cost @ problem.resources.forced * problem.cost_unit
    if paid > network.budget * (1 + TOLERANCE):
        raise Infeasible(
            f"the links with the status open cost {paid:.10g}, above the budget of {network.budget:.10g}"
        )


def explain(network: Network, budget: Budget) -> Infeasible:
    """For a network that is proven infeasible: the first kind of limit without which it has a solution."""
    budget = budget.aside(seconds=_SECONDS, iterations=1)
    for cause, eased in _eased(network):
        if plan := _any_plan(eased, budget):
            faults = [] if "budget" in cause else audit(network, plan).violations
            return Infeasible(
                cause + "".join(f"; in a plan without that limit, {fault.message}" for fault in faults[:1])
            )
    return Infeasible("the MIP solver has proved that no plan keeps all limits, and found no single cause")


def _eased(network: Network) -> Iterator[tuple[str, Network]]:
    features, rules, supplies = network.features, network.rules, network.supplies
    if "budget" in features:
        yield f"the budget of {network.budget:.10g} is too small", replace(network, budget=np.inf)
    each = np.arange(len(rules.names))
    for dropped in [*each[:, None][: _MOST_RULES * (len(each) <= _MOST_RULES)], each][
        : len(each) + (len(each) > 1)
    ]:
        gone = np.isin(each, dropped)
        loose = rules._replace(
            least=np.where(gone, -np.inf, rules.least), most=np.where(gone, np.inf, rules.most)
        )
        cause = (
            f"the rule {rules.names[dropped[0]]} cannot be kept"
            if len(dropped) == 1
            else "the rules cannot all be kept"
        )
        yield cause, replace(network, rules=loose)
    if "balanced" in features:
        yield "no design that serves the demand is balanced", replace(network, balanced=())
    if "single_path" in features:
        yield (
            "the demand does not fit on single paths",
            replace(network, single_path=network.single_path & False),
        )
    if "nodes.capacity" in features:
        yield "a node is full", replace(network, node_capacity=network.node_capacity + np.inf)
    if np.isfinite(supplies.supply).any():
        unlimited = supplies._replace(supply=supplies.supply + np.inf)
        yield "too little supply can reach the demand", replace(network, supplies=unlimited)
    if len(network.layers) > 1:
        layers = tuple(
            replace(layer, design_capacity=layer.design_capacity + np.inf) for layer in network.layers
        )
        yield "the design capacities are too small", replace(network, layers=layers)
    unlimited_links = tuple(
        replace(layer, capacity=layer.capacity + np.inf, existing_capacity=np.full(len(layer), np.inf))
        for layer in network.layers
    )
    yield "the links' capacities are too small", replace(network, layers=unlimited_links)


def _any_plan(network: Network, budget: Budget) -> Plan | None:
    problem = PlanningProblem.of(network)
    if budget.out_of_time() or (pairs := useful_pairs(problem, 10**7)) is None:
        return None
    source = PlanningModel(GroupFlows.of(problem, pairs, aggregated=True))
    answer = first_point(source, budget.aside(0.4, iterations=_NODES))
    routing = None if answer.values is None else routing_at(source, answer.values)
    return None if routing is None else plan_of(problem, routing)
