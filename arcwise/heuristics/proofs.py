"""Shares the time between the search, the Lagrangian tree and the MIP solver, by what each has achieved."""

import math
from collections.abc import Callable

from arcwise.exact.tree.search import Designs, Tree
from arcwise.runs.run import Budget, Run

#: The tree's share of a worker's time: while the search still gains, and once it has stalled.
_SHARES = {"idle": (0.02, 0.05), "rising": (0.15, 0.6), "closing": (0.5, 0.95)}
_TRIAL = 0.3  # seconds, before which the tree is not judged
_TRIAL_NODES = 100  # the same under an iteration limit, and the most nodes of a turn there
_CLOSING, _IDLE = 0.5, 0.03  # shares of the gap at its root that the tree has closed
_LEAD = 0.02  # of the gap: by how much a bound from elsewhere must pass the tree's
_QUIET = 0.6  # a search has stalled too if this share of the run has brought nothing


class Proofs:
    """`designs` gives the problem's side of the tree, or None if the tree cannot serve it."""

    def __init__(self, run: Run, designs: Callable[[], Designs | None]) -> None:
        self.run, self._designs = run, designs
        self.tree: Tree | None = None
        self._planted, self._seconds, self._solver_tried = False, 0.0, False

    def plant(self) -> None:
        if not self._planted and not self.run.budget.out_of_time():
            self._planted = True
            if (designs := self._designs()) is not None:
                self.tree = Tree(self.run, designs)

    @property
    def _judged(self) -> bool:
        assert self.tree is not None
        return (
            self.tree.nodes >= _TRIAL_NODES
            if self.run.repeatable
            else self.tree.nodes > 10 and self._seconds >= _TRIAL
        )

    @property
    def solver_leads(self) -> bool:
        """Whether cuts or the solver's tree have raised the bound beyond ours."""
        incumbent = self.run.incumbent
        return self.tree is None or incumbent.bound - self.tree.bound > _LEAD * (
            incumbent.cost - incumbent.bound
        )

    def standing(self) -> str:
        assert self.tree is not None
        closed = (self.tree.bound - self.tree.root_bound) / max(
            self.run.incumbent.cost - self.tree.root_bound, 1e-300
        )
        if not self._judged:
            return "rising"
        if closed >= _CLOSING and not self.solver_leads:
            return "closing"
        return "idle" if closed < _IDLE or (self.solver_leads and closed < _CLOSING / 2) else "rising"

    def solver_has_turn(self) -> bool:
        """One try, unless the tree is closing the gap, and more for as long as it leads."""
        if self.tree is None or self.tree.finished:
            return True
        return self._judged and (
            self.solver_leads or not (self._solver_tried or self.standing() == "closing")
        )

    def solver_seconds(self) -> float:
        """Call before each try. One that has yet to lead gets a few times as long as the tree has had."""
        self._solver_tried = True
        return math.inf if self.solver_leads or (self.tree and self.tree.finished) else 1 + 3 * self._seconds

    def grow(self, worker: int, budget: Budget) -> None:
        if self.tree is not None and not self.tree.finished:
            self.tree.grow(worker, budget)
            self._seconds += self.run.clock.seconds() - budget.began

    def take_turn(self, worker: int, searched: float, stalled: bool) -> None:
        """After the worker has searched for so many seconds."""
        run, trace = self.run, self.run.incumbent.trace
        if self.tree is None:
            return
        if not run.repeatable and run.clock.seconds() > 3:
            found = next(point.seconds for point in trace if point.cost == trace[-1].cost)
            stalled = stalled or found < (1 - _QUIET) * run.clock.seconds()
        share = _SHARES[self.standing()][stalled]
        if run.repeatable:
            self.grow(worker, run.budget.aside(iterations=math.ceil(_TRIAL_NODES * share / (1 - share))))
        else:
            seconds = max(searched * share / (1 - share), 0.0 if self._judged else _TRIAL / run.workers)
            self.grow(worker, run.budget.aside(seconds=seconds, iterations=math.inf))

    def race(self, solver: Callable[[Budget], bool | None]) -> bool:
        """For `exact`: a trial each, and then the leader goes on. False if neither can take the problem."""
        run = self.run

        def grow(share: float, seconds: float = math.inf) -> None:
            nodes = share * run.budget.iterations_left() if run.repeatable else math.inf
            part = run.budget.part(share, seconds=seconds, iterations=max(1, nodes))
            run.in_parallel(lambda worker: self.grow(worker, part))

        self.plant()
        grow(0.1, 5.0)
        finished: bool | None = False
        if self.tree is not None and self.standing() == "closing":
            grow(0.4)
        if self.tree is not None and not run.budget.over():
            nodes = max(1, run.budget.iterations_left() / 3)
            finished = solver(run.budget.part(0.3, seconds=self.solver_seconds(), iterations=nodes))
        if not (run.budget.over() or finished) and (self.solver_leads or (self.tree and self.tree.finished)):
            finished = solver(run.budget)
        grow(1.0)
        return self.tree is not None or finished is not None
