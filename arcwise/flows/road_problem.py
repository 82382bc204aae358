"""The bilevel problem in the form that kernels and formulations work on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arcwise.flows.flow_problem import FlowProblem
from arcwise.instances.network import Bools, Floats, Ints, Network
from arcwise.instances.plan import Plan


class Roads(NamedTuple):
    """A road is what the designer opens: one arc, or two opposite ones."""

    of_arc: Ints
    arcs: Ints  # [road, 2]; the second is -1 on a one-way road
    fixed_cost: Floats
    length: Floats  # of each arc, in the user's units
    symmetric: bool  # whether distances are the same both ways


@dataclass(frozen=True, eq=False)
class RoadProblem:
    flows: FlowProblem
    roads: Roads
    link: Ints  # the network's link for each road

    @classmethod
    def of(cls, network: Network) -> "RoadProblem":
        return cls._around(FlowProblem.of(network))

    @classmethod
    def _around(cls, flows: FlowProblem) -> "RoadProblem":
        network = flows.network
        assert network.length is not None
        link, road = np.unique(flows.link, return_inverse=True)
        arcs = np.full((len(link), 2), -1, np.int32)
        arcs[:, : 2 - network.directed] = np.argsort(road, kind="stable").reshape(-1, 2 - network.directed)
        symmetric = bool(not network.directed and network.through.all())
        fixed_cost = flows.arcs.fixed_cost[arcs[:, 0]]
        return cls(
            flows, Roads(road.astype(np.int32), arcs, fixed_cost, network.length[flows.link], symmetric), link
        )

    def restricted(self, keep: Bools) -> "RoadProblem":
        """The same problem on some of the roads."""
        return self._around(self.flows.restricted(keep[self.roads.of_arc]))

    def design(self, plan: Plan) -> Bools:
        """The roads that a plan opens."""
        return np.isin(self.link, plan.open[0])
