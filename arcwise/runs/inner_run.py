"""A run on another form of the network, which hands its plans and bounds on to the run that asked for it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from arcwise.instances.network import Network
from arcwise.instances.plan import Plan
from arcwise.runs.incumbent import TracePoint
from arcwise.runs.run import Budget, Run

_SHARED = ("stop_reason", "message", "solver_failure", "statistics")


class InnerRun(Run):
    """Works within a budget of the outer run. Its bounds hold there once `offset` is added."""

    def __init__(
        self, budget: Budget, network: Network, translate: Callable[[Plan], Plan | None], offset: float
    ) -> None:
        self._outer = outer = budget.run
        self._translate, self._offset = translate, offset
        self._handed_on: Plan | None = None
        shared = {name: getattr(outer, name) for name in _SHARED}
        limits = replace(outer.limits, target=outer.limits.target - offset, gap=0.0)
        super().__init__(
            network, limits, seed=outer.seed, workers=outer.workers, solver=outer.solver, clock=outer.clock
        )
        self.budget = Budget(self, budget.deadline, budget.iterations_left(), budget)
        vars(outer).update(shared)

    def __setattr__(self, name: str, value: Any) -> None:
        vars(self._outer if name in _SHARED else self)[name] = value

    def __getattr__(self, name: str) -> Any:
        if name not in _SHARED:
            raise AttributeError(name)
        return getattr(self._outer, name)

    def _improved(self, point: TracePoint) -> None:
        outer, plan = self._outer.incumbent, self.incumbent.plan
        if plan is not None and plan is not self._handed_on:
            self._handed_on = plan
            if (translated := self._translate(plan)) is not None:
                outer.offer(translated)
        outer.raise_bound(self.incumbent.bound + self._offset)
