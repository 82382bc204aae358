"""The figures of an assessment."""

import heapq
import math

import numpy as np

from arcwise.flows.road_problem import RoadProblem
from arcwise.flows.roads.evaluator import Evaluator
from arcwise.flows.roads.followers import set_design, spread, tie_slack, touch_by_opening
from arcwise.heuristics.bilevel.leader import Leader, lead
from arcwise.instances.checker import audit
from arcwise.instances.network import Network
from arcwise.instances.plan import Plan

_MOST_STATES = 200_000  # of one commodity's tied paths


class Regulator:
    def __init__(self, network: Network, plan: Plan) -> None:
        self.network, self.plan, self.problem = network, plan, RoadProblem.of(network)
        self.evaluator, self.design = Evaluator(self.problem), self.problem.design(plan)
        self.commodities = range(len(self.problem.flows.commodity))

    def all_open_cost(self) -> float:
        self.evaluator.route(np.ones_like(self.design))
        routing = self.evaluator.routes.paid.sum() * self.problem.flows.cost_unit
        return float(self.network.links.fixed_cost.sum() + routing)

    def designer_routes_cost(self) -> float:
        """Exact without fixed costs. With them, the best that rerouting one commodity at a time finds."""
        evaluator, roads, costs = self.evaluator, self.problem.roads, []
        for from_design in (True, False):
            leader = Leader.of(self.problem, np.random.default_rng(0))
            if from_design and evaluator.route(self.design):
                leader.users[:], leader.routes.steps[:] = evaluator.users(), evaluator.routes.steps
                leader.routes.arcs[:] = evaluator.routes.arcs
            for commodity in [*self.commodities] * 3:
                leader.users[
                    roads.of_arc[leader.routes.arcs[commodity, : leader.routes.steps[commodity]]]
                ] -= 1
                lead(evaluator.traffic, leader, commodity, 1.0, 0.0)
            costs.append(audit(self.network, evaluator.plan(leader.routes)).cost)
        return min(costs)

    def links_to_close(self) -> list[int]:
        """Free links stay open, in input order, while they offer no carrier a path as short as its own."""
        evaluator, design = self.evaluator, self.design.copy()
        evaluator.route(design)
        space = np.zeros(self.problem.flows.graph.nodes)
        for road in np.flatnonzero(~design & (self.problem.roads.fixed_cost == 0)).tolist():
            design[road], tempted = True, np.zeros(len(self.commodities), bool)
            set_design(evaluator.traffic, design)
            touch_by_opening(evaluator.traffic, evaluator.routes, road, tempted, space)
            design[road] = not tempted.any()
        closed = self.network.links.fixed_cost > 0
        closed[self.problem.link] = ~design
        closed[self.plan.open[0]] = False
        return np.flatnonzero(closed).tolist()

    def worst_tie_cost(self) -> float | None:
        traffic, flows, routing = self.evaluator.traffic, self.problem.flows, 0.0
        set_design(traffic, self.design)
        for lane in range(len(traffic.lane_start) - 1):
            members = traffic.lane_commodities[
                traffic.lane_start[lane] : traffic.lane_start[lane + 1]
            ].tolist()
            spread(traffic, traffic.inward, int(flows.commodities.destination[members[0]]), lane, -1)
            routing += sum(
                self._dearest_tie(commodity) * flows.commodities.demand[commodity] for commodity in members
            )
        fixed = self.network.links.fixed_cost[self.plan.open[0]].sum()
        return None if math.isnan(routing) else float(fixed + routing * flows.cost_unit)

    def _dearest_tie(self, commodity: int) -> float:
        """The dearest of the shortest paths, or NaN. A state is a node and those visited at its distance."""
        traffic, flows, length = self.evaluator.traffic, self.problem.flows, self.problem.roads.length
        distance, outward, origin = (
            traffic.labels.distance,
            traffic.outward,
            int(flows.commodities.origin[commodity]),
        )
        dearest: dict[tuple[int, tuple[int, ...]], float] = {(origin, (origin,)): 0.0}
        worst = 0.0
        queue: list[tuple[float, int, int, tuple[int, ...]]] = [(-distance[origin], 1, origin, (origin,))]
        while queue and len(dearest) < _MOST_STATES:
            _, _, node, visited = heapq.heappop(queue)
            if node == flows.commodities.destination[commodity]:
                worst = max(worst, dearest[node, visited])
                continue
            for arc in outward.arcs[outward.start[node] : outward.end[node]].tolist():
                head = int(flows.graph.head[arc])
                through = length[arc] + distance[head]
                if (
                    head in visited
                    or through == np.inf
                    or through - tie_slack(length[arc], through) > distance[node]
                ):
                    continue
                level = tuple(sorted((*visited, head))) if distance[head] >= distance[node] else (head,)
                cost = dearest[node, visited] + float(flows.unit_costs(arc, commodity))
                if cost > dearest.get((head, level), -1.0):
                    dearest[head, level] = cost
                    heapq.heappush(queue, (-distance[head], len(level), head, level))
        return math.nan if queue else worst
