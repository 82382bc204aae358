"""`auto` and `exact` for the bilevel problem: annealing, a Lagrangian bound, then a proof."""

import math

import numpy as np

from arcwise.bounds.guide import Guide
from arcwise.bounds.road_relaxation import RoadRelaxation
from arcwise.exact.bilevel.bouras import fits, solve_exactly
from arcwise.exact.planning.bounding import Bounding
from arcwise.exact.planning.designs import ResourceDesigns
from arcwise.flows.preparation import prepare_roads
from arcwise.flows.roads.evaluator import Evaluator
from arcwise.heuristics.bilevel import schedule
from arcwise.heuristics.bilevel.annealer import anneal
from arcwise.heuristics.bilevel.decoupling import construct, decouple
from arcwise.heuristics.bilevel.leader import Leader
from arcwise.heuristics.large import search as large
from arcwise.heuristics.rounds import Rounds
from arcwise.heuristics.settings import DecouplingSettings, ExactSettings
from arcwise.instances.plan import Plan
from arcwise.instances.settings import Settings
from arcwise.runs.run import Budget, Run
from arcwise.runs.size import is_large, suits_trees

_ALGORITHM = "bc2"  # about five times faster than the Bellman model


class Search(Rounds):
    def __init__(self, run: Run, guide: Guide[RoadRelaxation]) -> None:
        super().__init__(run)
        self.guide, self.problem, self._proof_nodes = guide, guide.relaxation.problem, 2000

    @classmethod
    def begin(cls, run: Run) -> "Search | None":
        """Find a first solution and a first bound. Returns None if that ends the run."""
        if not (evaluator := prepare_roads(run)):
            return None
        if plan := evaluator.plan_for(np.ones(len(evaluator.problem.link), bool), run.budget):
            run.incumbent.offer(plan)
        construct(evaluator, DecouplingSettings(passes=4), run.budget.aside(0.2, iterations=4))
        if run.incumbent.plan is None or run.budget.out_of_time():
            return None
        guide = Guide(RoadRelaxation(evaluator.problem), evaluator.problem.flows.cost_unit)
        guide.climb(run.budget.aside(0.25, iterations=400))
        return cls(run, guide)

    def anneal(self, worker: int, number: int, budget: Budget) -> None:
        """One round. Rounds get longer, and start in turn from the relaxation and from the elite."""
        random, guide, incumbent = self.run.random(worker, number), self.guide, self.run.incumbent
        assert incumbent.plan is not None
        best, members = self.problem.design(incumbent.plan), self.elite.members
        if number % 2 and members:
            start = self.problem.design(members[random.integers(len(members))].plan)
        else:
            start = self.problem.design(self._from_relaxation(random, budget) or incumbent.plan)
        core = guide.core(schedule.draw_core_growth(self.elite.repeats, random))
        core = core & guide.useful_arcs(incumbent.cost) | best | start
        part, heat = schedule.LENGTH.part(budget, core.sum(), number), schedule.draw_heat(not members, random)
        if found := anneal(
            self.problem.restricted(core), start[core], guide.promise[core], heat, random, part
        ):
            self.elite.add(*found)

    def _from_relaxation(self, random: np.random.Generator, budget: Budget) -> Plan | None:
        """One pass of partial decoupling, in which roads are cheap as far as the relaxation opens them."""
        leader, promise = Leader.of(self.problem, random), self.guide.promise
        leader.charge[:] *= random.uniform(1, 4) * (1 - promise * random.uniform(1, 2, len(promise))).clip(
            0, 1
        )
        commodities, settings = np.arange(len(leader.routes.steps)), DecouplingSettings(gamma=0.3, passes=1)
        found = decouple(Evaluator(self.problem), leader, commodities, settings, budget.aside(iterations=1))
        return found and found[1]

    def between_rounds(self, number: int) -> None:
        run = self.run
        if number == 4:
            self.guide.climb(run.budget.aside(0.2, iterations=1500))
        if number >= self._next_proof and (self.stalled or number >= 8) and self.proofs.solver_has_turn():
            # The solver cannot resume, so each try is several times as long as all before it.
            seconds, nodes = (
                min(2 + 4 * run.clock.seconds(), self.proofs.solver_seconds()),
                self._proof_nodes if run.repeatable else math.inf,
            )
            finished = self.prove(run.budget.aside(0.7, seconds=seconds, iterations=nodes))
            self._next_proof, self._proof_nodes = math.inf if finished else number + 4, 5 * self._proof_nodes

    def designs(self) -> ResourceDesigns | None:
        """The bound leaves the followers out, and the leaves bring them back."""
        problem = self.problem
        if not ResourceDesigns.suits(len(problem.flows.link) * len(problem.flows.commodity)):
            return None
        return ResourceDesigns.of(
            Bounding(self.run), lambda links: Evaluator(problem).plan_for(np.isin(problem.link, links))
        )

    def prove(self, budget: Budget) -> bool | None:
        """Solve exactly, without the roads and flows that reduced costs rule out. None if too large."""
        guide, incumbent, problem = self.guide, self.run.incumbent, self.problem
        assert incumbent.plan is not None
        keep = guide.useful_arcs(incumbent.cost) | problem.design(incumbent.plan)
        if not fits(problem.restricted(keep), budget):
            return None
        cost_if_used = guide.cost_if_open[problem.roads.of_arc, None] + guide.relaxation.pair_losses(
            guide.volume.centre
        )
        pairs = cost_if_used <= incumbent.cost / guide.cost_unit * (1 + 1e-7)
        return solve_exactly(problem.restricted(keep), _ALGORITHM, budget, pairs[keep[problem.roads.of_arc]])


def auto(run: Run, settings: Settings) -> None:
    if suits_trees(run.network):
        large.auto(run)
    elif search := Search.begin(run):
        search.auto()


def exact(run: Run, settings: ExactSettings) -> None:
    if is_large(run.network):
        large.exact(run)
    elif search := Search.begin(run):
        search.guide.climb(run.budget.aside(0.1, iterations=1500))
        search.exact(settings)


def auto_bound(run: Run, settings: Settings) -> None:
    if suits_trees(run.network):
        large.auto_bound(run)
    elif search := Search.begin(run):
        search.guide.climb(run.budget.aside(iterations=2500))
