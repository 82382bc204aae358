"""`auto` and `exact` for the capacitated problem."""

import itertools
import math

from arcwise.core.run import Run
from arcwise.exact.flow_model import loadable, strong_model
from arcwise.exact.formulation import Formulation
from arcwise.heuristics.capacitated.mips import formulate, proof_arcs, prove, recombine
from arcwise.heuristics.capacitated.search import Search, begin, first_solution
from arcwise.heuristics.local_branching import local_branching
from arcwise.heuristics.relax_and_fix import relax_and_fix
from arcwise.heuristics.settings import ExactSettings, LocalBranchingSettings, RelaxAndFixSettings
from arcwise.instances.settings import Settings

_STALLED = 3  # rounds that end at the best cost again
_PROOF_SCALE = 45  # CBC needs about (flow variables * gap / this) ** 2 seconds for a proof


def auto(run: Run, settings: Settings) -> None:
    """Anneal in rounds. Between them, worker 0 tightens the bound, recombines the elite or tries a proof."""
    search = begin(run)
    if search is None:
        return
    chores = _Chores(search)

    def work(worker: int) -> None:
        for number in itertools.count():
            if run.budget.over():
                return
            search.anneal(worker, number, run.budget)
            if worker == 0 and not run.budget.over():
                chores.after_round(number)

    run.in_parallel(work)


class _Chores:
    def __init__(self, search: Search) -> None:
        self.search, self.budget = search, search.run.budget
        self.next_proof: float = 0  # the round from which a proof may be tried
        self.next_mip, self.proof_nodes = 8, 200

    def after_round(self, number: int) -> None:
        search = self.search
        if number in (1, 3):
            search.guide.climb(self.budget.aside(0.1, iterations=1000))
        if number >= self.next_proof and self._proof_in_reach(number):
            self._try_proof(number)
        elif number >= self.next_mip and len(search.elite.members) > 2:
            self._recombine(number)
        search.remember_incumbent()

    def _proof_in_reach(self, number: int) -> bool:
        """Whether CBC might finish in the time left, and the search has stalled or has had as long."""
        search = self.search
        pairs = proof_arcs(search.guide, self.budget).sum() * len(search.problem.commodity)
        needed = (pairs * max(search.gap(), 0.001) / _PROOF_SCALE) ** 2
        stalled = search.elite.repeats >= _STALLED
        if search.run.repeatable:
            return (stalled or number >= 8) and needed <= 2.0**number
        waited = number >= 3 and search.run.clock.seconds() >= needed
        return (stalled or waited) and needed <= min(self.budget.seconds_left(), 2.0 ** min(number, 30))

    def _try_proof(self, number: int) -> None:
        """CBC cannot resume, so one long try beats many short ones."""
        timed = not self.search.run.repeatable and math.isfinite(self.budget.deadline)
        answer = prove(
            self.search.guide, self.budget.aside(0.6, iterations=math.inf if timed else self.proof_nodes)
        )
        self.proof_nodes *= 8
        self.next_proof = math.inf if timed or (answer and answer.finished) else number + 6

    def _recombine(self, number: int) -> None:
        search, cost = self.search, self.search.run.incumbent.cost
        plans = [member.plan for member in search.elite.members[:5]]
        seconds = 0.2 * search.run.clock.seconds() + 0.5
        recombine(
            search.guide,
            plans,
            8 if number % 2 else None,
            self.budget.aside(0.3, seconds=seconds, iterations=200),
        )
        improved = search.run.incumbent.cost < cost
        search.run.count({"restricted-mip tried": 1, "restricted-mip improved": improved})
        self.next_mip = number + (1 if improved else 5)


def _formulation(run: Run) -> Formulation | None:
    """The strong model, once there is a first solution."""
    if not (problem := first_solution(run)):
        return None
    if loadable(len(problem.link) * len(problem.commodity), run.budget):
        return formulate(strong_model(problem), run)
    run.message = "the model is too large for CBC within the limits"
    return None


def by_relax_and_fix(run: Run, settings: RelaxAndFixSettings) -> None:
    if formulation := _formulation(run):
        relax_and_fix(formulation, settings.blocks, run.budget)


def by_local_branching(run: Run, settings: LocalBranchingSettings) -> None:
    if formulation := _formulation(run):
        local_branching(formulation, settings.flips, run.budget)


def auto_bound(run: Run, settings: Settings) -> None:
    if search := begin(run):
        search.guide.climb(run.budget.aside(iterations=2000))


def exact(run: Run, settings: ExactSettings) -> None:
    """A short search for a start, then the strong model in CBC. Iterations are branch-and-bound nodes."""
    search = begin(run)
    if search is None:
        return
    warm_up = run.budget.aside(settings.start_share, iterations=200_000 if settings.start_share else 0)
    for number in range(8):
        if not warm_up.over() and search.elite.repeats < _STALLED:
            search.anneal(0, number, warm_up)
    if not run.budget.over() and prove(search.guide, run.budget) is None:
        run.message = "the model is too large for CBC within the limits, so only the heuristic ran"
        for number in itertools.takewhile(lambda _: not run.budget.over(), itertools.count(3)):
            search.anneal(0, number, run.budget)
