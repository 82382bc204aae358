"""What `auto`, `exact` and the MIP heuristics do in the same way for all three problems."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from arcwise.exact.flow_model import TOO_LARGE
from arcwise.exact.formulation import Formulation
from arcwise.exact.tree.search import Designs
from arcwise.heuristics.local_branching import local_branching
from arcwise.heuristics.proofs import Proofs
from arcwise.heuristics.relax_and_fix import relax_and_fix
from arcwise.heuristics.schedule import PROOF_SCALE, PROOF_SHARE, RESTRICTED_SHARE, STALLED
from arcwise.heuristics.settings import ExactSettings, LocalBranchingSettings, RelaxAndFixSettings
from arcwise.instances.checker import audit
from arcwise.instances.plan import Plan
from arcwise.runs.elite import Elite
from arcwise.runs.run import Budget, Run


class Rounds(ABC):
    """A search in rounds, and the state that its workers share. The run has a solution already."""

    tree_round = 8  # after which the tree is planted

    def __init__(self, run: Run) -> None:
        self.run, self.elite, self.proofs = run, Elite(8), Proofs(run, self.designs)
        self._next_proof: float = 0
        self._proof_nodes, self._next_mip = 200, 8

    @abstractmethod
    def anneal(self, worker: int, number: int, budget: Budget) -> None:
        """One round."""

    @abstractmethod
    def between_rounds(self, number: int) -> None:
        """Worker 0's other jobs: the bound, restricted MIPs and the proof."""

    @abstractmethod
    def prove(self, budget: Budget) -> bool | None:
        """Solve exactly, from the incumbent. Returns whether that finished, or None if it is too large."""

    @abstractmethod
    def designs(self) -> Designs | None:
        """The problem's side of the Lagrangian tree, if that can serve it."""

    @property
    def stalled(self) -> bool:
        return self.elite.repeats >= STALLED

    def incumbent_plan(self) -> Plan:
        assert self.run.incumbent.plan is not None
        return self.run.incumbent.plan

    def remember_incumbent(self) -> None:
        plan = self.incumbent_plan()
        cost = audit(self.run.network, plan).cost
        if not self.elite.members or cost < self.elite.members[0].cost * (1 - 1e-9):
            self.elite.add(cost, plan)

    def auto(self) -> None:
        run = self.run

        def work(worker: int) -> None:
            for number in itertools.takewhile(lambda _: not run.budget.over(), itertools.count()):
                began = run.clock.seconds()
                self.anneal(worker, number, run.budget)
                searched = run.clock.seconds() - began
                if worker == 0 and not run.budget.over():
                    self.between_rounds(number)
                if worker == 0 and number >= self.tree_round and not run.budget.over():
                    self.proofs.plant()
                if not run.budget.over():
                    self.proofs.take_turn(worker, searched, self.stalled)

        self.run.in_parallel(work)

    def exact(self, settings: ExactSettings) -> None:
        """A short search for a start, then the tree or the solver. Iterations are branch-and-bound nodes."""
        run = self.run
        warm_up = run.budget.aside(settings.start_share, iterations=500_000 if settings.start_share else 0)
        for number in range(10):
            if not warm_up.over() and not self.stalled:
                self.anneal(0, number, warm_up)
        if not run.budget.over() and not self.proofs.race(self.prove):
            run.message = f"{TOO_LARGE}, so only the heuristic ran"
            for number in itertools.takewhile(lambda _: not run.budget.over(), itertools.count(3)):
                self.anneal(0, number, run.budget)

    def use_solver(self, number: int, hardness: float, recombine: Callable[[Budget], None]) -> None:
        """Try a proof if one is in reach, or else now and then a restricted MIP.

        `hardness` is the number of flow variables times the gap.
        """
        run, cost = self.run, self.run.incumbent.cost
        due = number >= self._next_proof and self.proofs.solver_has_turn()
        if due and self._proof_in_reach(number, (hardness / PROOF_SCALE) ** 2):
            seconds, timed = (
                self.proofs.solver_seconds(),
                not run.repeatable and math.isfinite(run.budget.deadline),
            )
            nodes = math.inf if timed else self._proof_nodes
            finished = self.prove(run.budget.aside(PROOF_SHARE, seconds=seconds, iterations=nodes))
            last = finished or (timed and seconds == math.inf)  # the solver cannot resume: one long try
            self._next_proof, self._proof_nodes = math.inf if last else number + 2, 8 * self._proof_nodes
        elif number >= self._next_mip and len(self.elite.members) > 2:
            recombine(
                run.budget.aside(RESTRICTED_SHARE, seconds=0.2 * run.clock.seconds() + 0.5, iterations=200)
            )
            improved = run.incumbent.cost < cost
            run.count({"restricted-mip tried": 1, "restricted-mip improved": improved})
            self._next_mip = number + (1 if improved else 5)
        self.remember_incumbent()

    def _proof_in_reach(self, number: int, needed: float) -> bool:
        """Whether the solver might finish in the time left, and the search has stalled or has had as long."""
        if needed > 2.0 ** min(number, 30):
            return False
        if self.run.repeatable:
            return self.stalled or number >= 8
        waited = number >= 3 and self.run.clock.seconds() >= needed
        return (self.stalled or waited) and needed <= self.run.budget.seconds_left()


def mip_heuristics(
    formulation_of: Callable[[Run], Formulation | None],
) -> tuple[Callable[[Run, RelaxAndFixSettings], None], Callable[[Run, LocalBranchingSettings], None]]:
    """The methods `relax-and-fix` and `local-branching`, given how to find a first solution and a model."""

    def by_relax_and_fix(run: Run, settings: RelaxAndFixSettings) -> None:
        if formulation := formulation_of(run):
            relax_and_fix(formulation, settings.blocks, run.budget)

    def by_local_branching(run: Run, settings: LocalBranchingSettings) -> None:
        if formulation := formulation_of(run):
            local_branching(formulation, settings.flips, run.budget)

    return by_relax_and_fix, by_local_branching
