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
    """Each plan, once translated, is one of the outer run that costs `offset` more. Both stop together."""

    def __init__(
        self, outer: Run, network: Network, translate: Callable[[Plan], Plan], offset: float
    ) -> None:
        self._outer, self._translate, self._offset, self._handed_on = outer, translate, offset, None
        shared = {name: getattr(outer, name) for name in _SHARED}
        limits = replace(outer.limits, target=outer.limits.target - offset, gap=0.0)
        super().__init__(
            network, limits, seed=outer.seed, workers=outer.workers, solver=outer.solver, clock=outer.clock
        )
        self.budget = Budget(self, outer.budget.deadline, outer.budget.iterations_left(), outer.budget)
        vars(outer).update(shared)

    def __setattr__(self, name: str, value: Any) -> None:
        vars(self._outer if name in _SHARED else self)[name] = value

    def __getattr__(self, name: str) -> Any:
        if name not in _SHARED:
            raise AttributeError(name)
        return getattr(self._outer, name)

    def hand_on(self) -> None:
        outer, plan = self._outer.incumbent, self.incumbent.plan
        if plan is not None and plan is not self._handed_on:
            self._handed_on = plan  # type: ignore[assignment]
            outer.offer(self._translate(plan))
        outer.raise_bound(self.incumbent.bound + self._offset)

    def _improved(self, point: TracePoint) -> None:
        self.hand_on()
