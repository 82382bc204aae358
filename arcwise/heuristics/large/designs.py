"""What a worker does with a design: route it, split its flows exactly where that pays, and report it."""

import math
from collections.abc import Callable

import numpy as np

from arcwise.bounds.guide import IN_CORE
from arcwise.bounds.sparse.guide import SparseGuide
from arcwise.flows.flow_problem import FlowProblem
from arcwise.heuristics.large import schedule
from arcwise.heuristics.large.layout import Congestion
from arcwise.heuristics.large.routing import Routed, Router
from arcwise.heuristics.large.splitting import MOST_SPLIT
from arcwise.instances.network import Bools, Floats
from arcwise.runs.run import Budget, Run

#: A round of annealing with exact flows, from a design and the promise of each arc.
Polish = Callable[[FlowProblem, Bools, Floats, np.random.Generator, Budget], None]


class Designs:
    """Shared by the workers, each of which brings its own router."""

    def __init__(self, run: Run, guide: SparseGuide) -> None:
        self.run, self.guide, self.problem = run, guide, guide.problem
        #: The tolls of the best design that has any. None while no capacity has bound.
        self.toll: Floats | None = None
        #: How long it took to route and check the last better design.
        self.finishing = 0.0
        #: Whether the flow simplex has taken all commodities in the time that it was given.
        self.splits_all = False
        self._simplex_rests_until = 0.0

    def incumbent(self) -> tuple[Bools, Congestion | None]:
        plan, flows = self.run.incumbent.plan, self.problem.flows
        assert plan is not None
        if self.toll is None and (flows.arcs.capacity >= flows.commodities.demand.sum()).all():
            return self.problem.design(plan), None
        by_link = np.bincount(plan.links.items, plan.amount[plan.links.owners()], len(flows.network.links))
        load = by_link[flows.link] / flows.flow_unit
        toll = self.guide.toll if self.toll is None else self.toll
        return self.problem.design(plan), Congestion(load, toll * (load > 0.9 * flows.arcs.capacity))

    def start_afresh(self, router: Router) -> Routed | None:
        """Slope scaling from the relaxation's loads."""
        guide = self.guide
        budget = self.run.budget.aside(schedule.SCALING_SHARE, iterations=schedule.SCALING_PASSES)
        if (design := router.scaled_design(guide.load, guide.toll, budget)) is None:
            return None
        few = len(self.problem.flows.commodity) <= MOST_SPLIT
        return self.finish(router, design, guide.toll, guide.load if few else None)

    def finish(
        self, router: Router, design: Bools, toll: Floats, expected: Floats | None = None
    ) -> Routed | None:
        """Route a design and report it. With `expected` loads, the simplex scales slopes from those."""
        run, began, to_beat = self.run, self.run.clock.seconds(), self.run.incumbent.cost
        if run.stop_reason and self.finishing > schedule.GRACE:
            return None
        routed = router.route(design, toll, run.budget.overtime(schedule.GRACE))
        if self._report(routed):
            self.finishing = run.clock.seconds() - began
        rested = run.repeatable or run.clock.seconds() >= self._simplex_rests_until
        exact = routed is not None and routed.congestion is None
        if exact or not rested or run.budget.out_of_time() or math.isinf(to_beat):
            return routed
        split = self._split(router, routed.design if routed else design, toll, expected)
        return routed if not split or (routed and routed.cost < split.cost) else split

    def _split(self, router: Router, design: Bools, toll: Floats, expected: Floats | None) -> Routed | None:
        run, flows, began = self.run, self.problem.flows, self.run.clock.seconds()
        budget = run.budget.aside(seconds=schedule.simplex_seconds(began), iterations=math.inf)
        usable, passes = self.incumbent()[0] | (self.guide.promise > IN_CORE), schedule.SCALING_PASSES
        if expected is None:
            expected, passes = np.where(design[self.problem.roads.of_arc], np.inf, 0), 1
        routed = router.split(design, toll, usable, expected, passes, budget)
        self._report(routed)
        self.splits_all |= routed is not None and len(flows.commodity) <= MOST_SPLIT
        self._simplex_rests_until = run.clock.seconds() + (1 if routed else 4) * (run.clock.seconds() - began)
        return routed

    def _report(self, routed: Routed | None) -> bool:
        incumbent = self.run.incumbent
        if not routed or routed.cost >= incumbent.cost * (1 - 1e-9):
            return False
        incumbent.offer(self.problem.flows.plan(*routed.routes))
        if routed.congestion:
            self.toll = routed.congestion.toll
        return True

    def anneal_flows(self, polish: Polish, random: np.random.Generator) -> None:
        flows, road = self.problem.flows, self.problem.roads.of_arc
        seconds = schedule.simplex_seconds(self.run.clock.seconds())
        budget = self.run.budget.part(seconds=seconds, iterations=schedule.FLOW_MOVES * len(road))
        polish(flows, self.incumbent()[0][road], self.guide.promise[road], random, budget)
