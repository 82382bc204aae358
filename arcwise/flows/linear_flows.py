"""The flow problems of slope scaling, MCNF and MMCNF, solved by path generation."""

from dataclasses import replace

import numpy as np

from arcwise.flows.flow_problem import Arcs
from arcwise.flows.lanes import LANES
from arcwise.flows.layered_problem import LayeredProblem
from arcwise.flows.simplex.basis import DUST
from arcwise.flows.simplex.flow_solver import FlowSolver
from arcwise.flows.simplex.optimise import OPTIMAL
from arcwise.instances.network import Floats, Ints, Ragged
from arcwise.instances.plan import Plan
from arcwise.runs.run import Budget


class LinearFlows:
    """Cheapest flows within all capacities. Write the unit costs, by base arc and commodity, to `cost`."""

    def __init__(self, problem: LayeredProblem) -> None:
        self.problem, flows, stack, arcs = problem, problem.flows, problem.stack, problem.arcs
        commodities, links = len(flows.commodity), len(problem.link)
        table = np.zeros((1 + arcs, -(-commodities // LANES) * LANES))
        row = np.where(np.arange(links) < arcs, 1 + np.arange(links), 0).astype(np.int32)
        priced = Arcs(stack.fixed_cost, np.zeros(links), stack.capacity, row, table)
        own_lanes = flows.commodities._replace(lane=np.arange(commodities, dtype=np.int32))
        cover = Ragged(stack.cover_start, stack.cover)
        self._solver = FlowSolver(
            replace(flows, arcs=priced, commodities=own_lanes), np.random.default_rng(0), cover=cover
        )
        self.cost, self._warm = table[1:, :commodities], False
        self.cost[:] = flows.unit_costs(*np.ogrid[:arcs, :commodities])

    def solve(self, budget: Budget, afresh: bool = False) -> bool:
        """False if no flows keep within the capacities, or none were found in time."""
        solver = self._solver
        if afresh or not self._warm:
            solver.flows.penalty[:] = 10 * float(self.cost[:, 0].mean()) + 1e-3
            status = solver.start(np.ones(self.problem.arcs, bool), budget)
        else:
            status = solver.verified(solver.resume(budget))
        status, _ = solver.clear_overloads(status, budget)
        self._warm = status == OPTIMAL and solver.costs()[1] == 0
        return self._warm

    @property
    def load(self) -> Floats:
        """Of each link of each layer."""
        load = self._solver.flows.basis.load
        return np.where(load > DUST, load, 0.0)

    @property
    def price(self) -> Floats:
        """The dual price of each link's capacity."""
        return np.maximum(self._solver.flows.basis.price, 0.0)

    def pairs(self) -> tuple[Ints, Ints, Floats]:
        """Each step of each path: its arc, commodity and amount."""
        commodity, amount, routes = self._solver.routes()
        return routes.items, commodity[routes.owners()], amount[routes.owners()]

    def plan(self) -> Plan:
        return self._solver.plan()
