"""The rounds of the large search, the turns of its bound, and the methods that they make up."""

import math
from functools import partial

import numpy as np

from arcwise.bounds.sparse.guide import SparseGuide
from arcwise.exact.capacitated.feasibility import first_solution
from arcwise.exact.flow_model import TOO_LARGE
from arcwise.flows.forest import Forest
from arcwise.flows.preparation import road_problem
from arcwise.heuristics.large import schedule
from arcwise.heuristics.large.annealer import Annealer
from arcwise.heuristics.large.designs import Designs, Polish
from arcwise.heuristics.large.districts import differences, district
from arcwise.heuristics.large.layout import Congestion
from arcwise.heuristics.large.routing import Router
from arcwise.instances.network import Bools
from arcwise.runs.run import Budget, Run


def begin(run: Run) -> "Search | None":
    """Find a first solution and a first bound. Returns None if that ends the run."""
    if not (problem := road_problem(run)):
        return None
    forest, router, free = Forest(problem.flows), Router(problem), np.zeros(len(problem.flows.link))
    if not forest.grow(free, run.budget):
        return None
    guide, load = SparseGuide(problem, forest), forest.loads()
    run.incumbent.raise_bound(guide.value * problem.flows.cost_unit)
    designs = Designs(run, guide)
    passes = schedule.FIRST_PASSES if (load <= problem.flows.arcs.capacity).all() else 0
    scaled = router.scaled_design(
        load + load.mean(), free, run.budget.aside(schedule.SCALING_SHARE, iterations=passes)
    )
    designs.finish(router, router.design_of(load) if scaled is None else scaled, free)
    if run.incumbent.plan is None and not run.budget.out_of_time():
        first_solution(run)  # which proves it if there is none
    return None if run.incumbent.plan is None or run.budget.out_of_time() else Search(designs, router)


class Search:
    def __init__(self, designs: Designs, router: Router) -> None:
        self.designs, self.run, self.guide, self._router = designs, designs.run, designs.guide, router
        self.problem = self.guide.problem

    def auto(self, polish: Polish | None) -> None:
        self.guide.climb(self.run.budget.aside(schedule.FIRST_BOUND_SHARE, iterations=schedule.FIRST_STEPS))
        self.run.in_parallel(partial(self._work, polish))

    def _work(self, polish: Polish | None, worker: int) -> None:
        """The last worker also tends the bound: all the time while it rises fast, if others are searching."""
        run, guide, paces = self.run, self.guide, schedule.Paces()
        router = Router(self.problem) if worker else self._router
        number = 0
        while not run.budget.over():
            began, cost = run.clock.seconds(), run.incumbent.cost
            tends = worker == run.workers - 1 and not guide.finished
            if not (tends and worker and guide.pace > schedule.SLOW and not run.repeatable):
                random = run.random(worker, number)
                exact_flows = self.designs.splits_all and paces.favour_flows(number, run.repeatable)
                if exact_flows and polish:
                    self.designs.anneal_flows(polish, random)
                elif schedule.starts_afresh(number):
                    self._from_the_relaxation(router, random, number)
                else:
                    self._by_districts(router, random)
                paces.note(exact_flows, 1 - run.incumbent.cost / cost, run.clock.seconds() - began)
                number += 1
            if tends:
                self._climb(run.clock.seconds() - began, paces.latest)

    def _climb(self, searched: float, search_pace: float) -> None:
        """A turn of the bound, after a round of this many seconds."""
        run, guide, began = self.run, self.guide, self.run.clock.seconds()
        if run.repeatable:
            return guide.climb(run.budget.aside(iterations=schedule.TURN_STEPS))
        while not (run.budget.over() or guide.finished):
            guide.climb(run.budget.aside(iterations=1))
            if run.clock.seconds() - began > searched * schedule.bound_share(guide.pace, search_pace):
                break

    def _from_the_relaxation(self, router: Router, random: np.random.Generator, number: int) -> None:
        """Cool a fresh design as a whole."""
        if start := self.designs.start_afresh(router):
            budget = self._round(schedule.whole_moves(number))
            if annealer := self._annealer(start.design, start.congestion, random, budget):
                annealer.cool(np.arange(len(self.guide.load)), *schedule.WHOLE_HEAT, budget)
                self._conclude(annealer, router, None)

    def _by_districts(self, router: Router, random: np.random.Generator) -> None:
        """Reheat the best design district by district."""
        graph, budget = self.problem.flows.graph, self._round(schedule.DISTRICT_MOVES)
        start, congestion = self.designs.incumbent()
        if annealer := self._annealer(start, congestion, random, budget):
            while not budget.over():
                size, moves, heat = schedule.draw_district(random)
                focus = district(graph, int(random.choice(graph.tail)), size)
                annealer.cool(focus, *heat, budget.part(iterations=moves))
            self._conclude(annealer, router, start)

    def _round(self, moves: int) -> Budget:
        """With this many moves an arc. It ends in time for its plan's check, if that leaves any to search."""
        left, finishing = self.run.budget.seconds_left(), self.designs.finishing
        seconds = left - finishing if left > 2 * finishing else left
        seconds = min(seconds, schedule.round_seconds(self.run.clock.seconds()))
        return self.run.budget.part(seconds=seconds, iterations=moves * len(self.guide.load))

    def _annealer(
        self, start: Bools, congestion: Congestion | None, random: np.random.Generator, budget: Budget
    ) -> Annealer | None:
        guide, cost = self.guide, self.run.incumbent.cost / self.problem.flows.cost_unit
        annealer = Annealer(self.problem, start, cost, guide.promise, guide.rank, random, congestion)
        return annealer if annealer.plant(budget) else None

    def _conclude(self, annealer: Annealer, router: Router, start: Bools | None) -> None:
        """Report a round's design. Unless it grew from the incumbent, first take that where it is cheaper."""
        run, best = self.run, self.designs.incumbent()[0]
        run.count(annealer.outcomes())
        if start is None or (start != best).any():
            for roads in differences(self.problem, annealer.chain.best, best | annealer.streets.roads.forced):
                if not run.budget.out_of_time():
                    annealer.try_flipping(roads)
        if (annealer.chain.best != best).any():
            self.designs.finish(router, annealer.chain.best, annealer.toll)


def auto(run: Run, polish: Polish | None = None) -> None:
    if search := begin(run):
        search.auto(polish)


def exact(run: Run, polish: Polish | None = None) -> None:
    auto(run, polish)
    if run.stop_reason != "optimal":
        run.message = run.message or f"{TOO_LARGE}, so only the heuristic ran"


def auto_bound(run: Run) -> None:
    if search := begin(run):
        search.guide.climb(run.budget.aside(iterations=schedule.BOUND_STEPS if run.repeatable else math.inf))
