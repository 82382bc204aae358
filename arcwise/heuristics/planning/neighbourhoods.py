"""Restricted MIPs around a solution: some shipments may take new routes, and the others keep their arcs."""

import math

import numpy as np

from arcwise.exact.flow_model import loadable
from arcwise.exact.planning.bounding import Bounding
from arcwise.exact.planning.decomposition import routing_at
from arcwise.exact.planning.flows import GroupFlows
from arcwise.exact.planning.model import PlanningModel
from arcwise.exact.planning.proof import solve_mip
from arcwise.exact.planning.root import Root
from arcwise.flows.planning.pairs import Pairs
from arcwise.flows.planning.problem import PlanningProblem
from arcwise.flows.planning.routing import Routing, routing_of, used_arcs
from arcwise.instances.network import Bools, Floats
from arcwise.instances.plan import Plan
from arcwise.runs.elite import Elite
from arcwise.runs.run import Budget
from arcwise.solvers import adapter
from arcwise.solvers.model import Request

_SHARE, _PATIENCE = 0.1, 4  # of the time in any case; and the tries after one that found something
_FIRST_FREE, _SECONDS, _NODES = 30, 0.5, 300
_CORE = 1.7


def related_shipments(
    problem: PlanningProblem, routing: Routing, core: Bools, count: int, random: np.random.Generator
) -> Bools:
    """About so many shipments: all on one resource after another, each near those chosen before."""
    graph, owner, arc = problem.graph, routing.shipment[routing.arcs.owners()], routing.arcs.items
    resource, chosen = problem.ways.resource[arc], np.zeros(len(problem.commodity), bool)
    weight = np.where(problem.decided[resource], 1.0, 1e-3) / np.bincount(resource)[resource]
    near: Floats = np.ones(len(arc))
    if count >= len(chosen):
        return ~chosen
    while chosen.sum() < count:
        odds = weight * (near + 1e-3) ** 2 * ~chosen[owner]
        chosen[owner[resource == resource[random.choice(len(arc), p=odds / odds.sum())]]] = True
        visited = np.bincount(graph.head[arc[chosen[owner]]], minlength=graph.nodes) > 0
        near = np.bincount(graph.tail, core & visited[graph.head], graph.nodes).astype(float)[graph.head[arc]]
    return chosen


def restricted_model(
    problem: PlanningProblem, pairs: Pairs, routings: list[Routing], free: Bools, core: Bools
) -> GroupFlows:
    """Each shipment has its arcs in all of the routings, and a free one those of the core too."""
    keys = [
        routing.shipment[routing.arcs.owners()] * problem.arcs + routing.arcs.items for routing in routings
    ]
    wider = free[pairs.shipment] & core[pairs.arc]
    keys.append(pairs.shipment[wider].astype(np.int64) * problem.arcs + pairs.arc[wider])
    shipment, arc = np.divmod(np.unique(np.concatenate(keys)), problem.arcs)
    return GroupFlows.of(problem, Pairs(arc, shipment), aggregated=True)


def best_design(
    problem: PlanningProblem, pairs: Pairs, start: Routing, core: Bools, budget: Budget
) -> Routing | None:
    """One MIP with cuts on the whole core, for problems with few choices. Iterations are nodes."""
    flows = restricted_model(problem, pairs, [start], np.ones(len(problem.commodity), bool), core)
    if not loadable(3 * flows.variables, budget):
        return None
    root = Root(source := PlanningModel(flows), budget.run.random(5))
    root.tighten(budget.aside(0.3, iterations=10), proves=False)
    values, nodes = source.values(start), budget.iterations_left()
    magnitude = float(source.model.variables().cost @ values)
    answer = adapter.solve(
        Request(root.model(), start=values, magnitude=magnitude, nodes=nodes, heuristics=False), budget
    )
    return None if answer.values is None else routing_at(source, answer.values)


class Neighbourhoods:
    """Takes more of the time while it finds better solutions, and sizes its MIPs so that they finish."""

    def __init__(self, bounding: Bounding) -> None:
        self.bounding, self.problem, self.run = bounding, bounding.problem, bounding.run
        self.random, self.free, self.seconds, self.tries = self.run.random(4), _FIRST_FREE, 0.0, 0
        self.failures = 0  # in a row

    def take_turn(self, number: int, elite: Elite) -> None:
        run, patience = self.run, 0
        if self.bounding.pairs is None:
            return
        while not run.budget.over() and (patience > 0 or self._is_owed(number)):
            joined = [member.plan for member in elite.members[:4]] if self.tries % 4 == 0 else []
            seconds = _SECONDS + 0.02 * run.clock.seconds()
            budget, cost = run.budget.aside(0.3, seconds=seconds, iterations=_NODES), run.incumbent.cost
            finished = self._try(joined, 0 if len(joined) > 2 else self.free, budget)
            if len(joined) <= 2:
                self.free = min(
                    math.ceil(self.free * 1.15) if finished else max(3, int(self.free * 0.75)),
                    len(self.problem.commodity),
                )
            patience = _PATIENCE if run.incumbent.cost < cost * (1 - 1e-6) else patience - 1

    def _is_owed(self, number: int) -> bool:
        if self.run.repeatable:
            return self.tries < number - 5
        return number >= 4 and self.seconds * (1 + self.failures / 10) < _SHARE * self.run.clock.seconds()

    def _try(self, others: list[Plan], count: int, budget: Budget) -> bool:
        """Around the incumbent, with so many free shipments. Returns whether the solver finished."""
        run, problem, pairs, cost = self.run, self.problem, self.bounding.pairs, self.run.incumbent.cost
        assert pairs is not None
        assert run.incumbent.plan is not None
        routings = [routing_of(problem, plan) for plan in (run.incumbent.plan, *others)]
        core = self.bounding.advice.core(problem, _CORE) | used_arcs(problem, routings[0])
        flows = restricted_model(
            problem, pairs, routings, related_shipments(problem, routings[0], core, count, self.random), core
        )
        finished = False
        if loadable(3 * flows.variables, budget):
            source = PlanningModel(flows).strengthen()
            target = run.limits.target * (1 + 1e-9) / source.cost_unit
            request = {"start": source.values(routings[0]), "target": target, "heuristics": False}
            finished = solve_mip(source, source.model, budget, proves=False, **request).finished
        self.tries, self.seconds = self.tries + 1, self.seconds + run.clock.seconds() - budget.began
        self.failures = (self.failures + 1) * (run.incumbent.cost >= cost)
        run.count({"restricted-mip tried": 1, "restricted-mip improved": run.incumbent.cost < cost})
        return finished
