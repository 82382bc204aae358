"""What a relaxation of the planning model tells a search, and the first bound, from shortest paths."""

from typing import NamedTuple

import numpy as np

from arcwise.bounds.guide import IN_CORE, Guide
from arcwise.bounds.planning_relaxation import PlanningRelaxation
from arcwise.flows.planning.pairs import path_costs
from arcwise.flows.planning.problem import PlanningProblem
from arcwise.instances.network import Bools, Floats, Ints

#: The free arcs kept at each end of a node, for each unit of growth. More if the relaxation is fractional.
_NEAREST = 2


class Advice(NamedTuple):
    value: float  # of the relaxation, in the problem's units
    promise: Floats  # by resource: from 0 to 1, how likely it is to be open in a good design
    load: Floats
    regret: Floats  # by arc: about what it costs to use

    @classmethod
    def blind(cls, problem: PlanningProblem) -> "Advice":
        zeros = np.zeros(len(problem.resources.capacity))
        return cls(0.0, zeros, zeros, np.zeros(problem.arcs))

    @classmethod
    def of(cls, guide: Guide[PlanningRelaxation]) -> "Advice":
        relaxation, value = guide.relaxation, guide.volume.value
        problem = relaxation.problem
        regret = problem.summed(guide.cost_if_open - value)
        return cls(value, guide.promise * problem.decided, relaxation.load.copy(), regret)

    def core(self, problem: PlanningProblem, growth: float) -> Bools:
        """The arcs that the relaxation uses and the next best, to `growth` times as many.

        Links that cost nothing to open are ranked apart, node by node.
        """
        own, graph = problem.ways.resource, problem.graph
        if self.value <= 0 or growth == np.inf:
            return np.ones(problem.arcs, bool)
        decided = problem.decided[own]
        core = (self.load[own] > IN_CORE * np.median(problem.shipments.demand)) | (problem.ways.link < 0)
        outside = np.flatnonzero(decided & ~core)
        extra = int((growth - 1) * (core & decided).sum()) + 10
        core[outside[np.argsort(self.regret[outside], kind="stable")[:extra]]] = True
        free, promise = np.flatnonzero(~decided), self.promise[self.promise > IN_CORE]
        nearest = _NEAREST * growth / max(promise.mean() if len(promise) else 1.0, 0.2)
        for end in (graph.tail, graph.head):
            for merit in (self.regret, np.zeros(problem.arcs)):
                core[free[_ranks(end[free], merit[free], problem.ways.unit_cost[free]) < nearest]] = True
        return core


def _ranks(node: Ints, first: Floats, second: Floats) -> Ints:
    """The place of each entry among those of its node."""
    order, rank = np.lexsort((second, first, node)), np.zeros(len(node), np.int64)
    rank[order] = np.arange(len(node)) - np.searchsorted(node[order], node[order])
    return rank


def shortest_path_bound(problem: PlanningProblem) -> float:
    """Each shipment alone, with all costs spread over the capacities."""
    resources, shipments = problem.resources, problem.shipments
    lengths = path_costs(problem, problem.linear_costs, np.arange(len(shipments.demand)))
    return float(lengths @ shipments.demand + resources.fixed_cost @ resources.forced) * (1 - 1e-9)
