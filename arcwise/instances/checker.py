"""Checks a plan from first principles. It shares no code with the solvers, so it can catch their faults."""

from dataclasses import dataclass

import numpy as np

from arcwise.instances.checks import design, routes
from arcwise.instances.checks.followers import check_followers
from arcwise.instances.checks.violation import TOLERANCE as TOLERANCE
from arcwise.instances.checks.violation import Violation as Violation
from arcwise.instances.checks.walks import Walks, layer_starts, totals
from arcwise.instances.network import DUPLEX, Floats, Ints, Network
from arcwise.instances.plan import Plan, modules_bought


@dataclass(frozen=True, eq=False)
class Audit:
    cost: float
    loads: list[Floats]  # of each link of each layer
    violations: list[Violation]
    costs: dict[str, float]  # by kind: links, modules, nodes, flows, loads, supplies and penalties
    drawn: Floats  # from each row of the supplies
    unserved: Floats  # of each commodity
    walks: Walks

    @property
    def starts(self) -> Ints:
        """The node at which each route starts."""
        return self.walks.start

    @property
    def node_loads(self) -> Floats:
        """What the routes of the base layer carry at each node. A node is open where this is above 0."""
        return self.walks.node_loads


def audit(network: Network, plan: Plan) -> Audit:
    """Recompute a plan's cost and loads, and list every constraint that it breaks."""
    walks, bought, layers = Walks.of(network, plan), modules_bought(network, plan), network.layers
    opened = [np.bincount(on, minlength=len(layer)) > 0 for layer, on in zip(layers, plan.open, strict=True)]
    loads, flow_cost = _flows(walks)
    supply_row, sent = routes.supply_rows(walks), totals(plan.commodity, plan.amount, len(network.demand))
    drawn = totals(supply_row + 1, plan.amount, len(network.supplies.node) + 1)[1:]
    unserved, excusable = np.maximum(network.demand - sent, 0), np.isfinite(network.penalty)
    kinds = {
        "links": sum(layer.fixed_cost[on].sum() for layer, on in zip(layers, opened, strict=True)),
        "modules": (network.modules.cost * bought).sum(),
        "nodes": network.node_cost[walks.node_loads > 0].sum() if network.node_cost.any() else 0,
        "flows": flow_cost,
        "loads": sum((layer.load_cost * load).sum() for layer, load in zip(layers, loads, strict=True)),
        "supplies": (network.supplies.unit_cost * drawn).sum(),
        "penalties": (network.penalty[excusable] * unserved[excusable]).sum(),
    }
    costs = {kind: float(cost) for kind, cost in kinds.items()}

    violations = [*routes.check_paths(walks, supply_row), *routes.check_demands(network, plan, sent)]
    for level, layer in enumerate(layers):
        violations += design.check_links(network, level, opened[level], loads[level])
        if len(bought) or not np.isnan(layer.existing_capacity).all():
            violations += design.check_modules(network, level, opened[level], loads[level], bought)
    for level in range(1, len(layers)):
        violations += design.check_supports(network, level, opened[level - 1], opened[level])
    if len(drawn):
        violations += routes.check_supplies(network, drawn)
    if np.isfinite(network.node_capacity).any():
        violations += design.check_nodes(network, walks.node_loads)
    violations += design.check_balance(network, opened)
    violations += design.check_budget(network, costs["links"] + costs["modules"] + costs["nodes"])
    if network.rules.names:
        violations += design.check_rules(network, opened, loads)
    if network.length is not None:
        violations += check_followers(walks, network.length)
    return Audit(sum(costs.values()), loads, violations, costs, drawn, unserved, walks)


def _flows(walks: Walks) -> tuple[list[Floats], float]:
    """The loads of each layer, and what the flows cost."""
    network, starts, amount = walks.network, layer_starts(walks.network), walks.plan.amount[walks.route]
    along, against = totals(2 * walks.link + ~walks.forward, amount, 2 * starts[-1]).reshape(-1, 2).T
    loads: list[Floats] = list(np.split(along + against, starts[1:-1]))
    base = slice(len(network.links))
    loads[0] = np.where(network.links.direction == DUPLEX, np.maximum(along, against)[base], loads[0])
    if len(network.commodity_costs.link):
        low = walks.link < len(network.links)
        commodity = walks.plan.commodity[walks.route[low]]
        cost = (network.unit_costs(walks.link[low], commodity, walks.forward[low]) * amount[low]).sum()
    else:
        cost = (network.unit_cost * along[base] + network.reverse_unit_cost * against[base]).sum()
    for level, layer in enumerate(network.layers[1:], 1):
        support = network.layers[level - 1].support
        assert support is not None
        loads[level] += totals(support.items, loads[level - 1][support.owners()], len(layer))
        cost += (layer.upper_unit_cost * loads[level]).sum()
    return loads, float(cost)
