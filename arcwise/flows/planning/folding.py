"""Features that fold into the costs and capacities of a plain network, which then takes the plain methods."""

from dataclasses import dataclass, replace

import numpy as np

from arcwise.flows.planning.resources import Inventory
from arcwise.instances.network import OPTIONAL, Ints, Network
from arcwise.instances.plan import Plan

_FOLDABLE = {"status", "load_cost", "layers.unit_cost", "existing_capacity"}


@dataclass(frozen=True, eq=False)
class Folded:
    network: Network
    forced: list[Ints]  # by layer
    paid: float  # for the forced links, which are free in the plain network

    @classmethod
    def of(cls, network: Network) -> "Folded | None":
        """None if a feature does not fold, or a forced link takes up some design capacity."""
        if not _FOLDABLE.issuperset(network.features):
            return None
        inventory = Inventory(network)
        support, forced = inventory.support, inventory.forced
        limited = np.bincount(support.items, minlength=len(forced)) > inventory.column(
            "design_capacity", np.inf
        )
        if (limited[support.items] & forced[support.owners()]).any():
            return None
        capacity = np.fmin(inventory.stated_capacity, inventory.column("existing_capacity", np.nan))
        fixed_cost, first, layers = inventory.column("fixed_cost", 0.0), inventory.first_link, []
        for level, layer in enumerate(network.layers):
            own, zeros = slice(first[level], first[level + 1]), np.zeros(len(layer))
            free = replace(layer, fixed_cost=(fixed_cost * ~forced)[own], capacity=capacity[own])
            plain = replace(free, status=np.full(len(layer), OPTIONAL), existing_capacity=zeros + np.nan)
            layers.append(replace(plain, load_cost=zeros, upper_unit_cost=zeros))
        extra, own_costs = inventory.load_cost[: first[1]], network.commodity_costs
        by_commodity = own_costs.unit_cost + extra[own_costs.link]
        folded = replace(
            network,
            layers=tuple(layers),
            unit_cost=network.unit_cost + extra,
            reverse_unit_cost=network.unit_cost + extra,
            commodity_costs=own_costs._replace(unit_cost=by_commodity, reverse_unit_cost=by_commodity),
        )
        return cls(
            folded,
            [np.flatnonzero(part) for part in np.split(forced, first[1:])[:-1]],
            float(fixed_cost @ forced),
        )

    def unfold(self, plan: Plan) -> Plan:
        return plan._replace(open=tuple(map(np.union1d, plan.open, self.forced)))
