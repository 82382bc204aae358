"""Hands an instance to the plain method if its features fold away, and to the general one if not."""

from collections.abc import Callable
from typing import Any, TypeAlias

from arcwise.flows.planning.folding import Folded
from arcwise.instances.collector import collector_paused
from arcwise.runs.inner_run import InnerRun
from arcwise.runs.run import Run

Loader: TypeAlias = Callable[[], Callable[[Run, Any], None]]


def plain_if_possible(plain: Loader, general: Loader, run: Run, settings: Any) -> None:
    folded = Folded.of(run.network) if run.network.features else None
    with collector_paused():
        work = general() if folded is None else plain()
    if folded is None:
        return work(run, settings)
    inner = InnerRun(run.budget, folded.network, folded.unfold, folded.paid)
    if run.incumbent.plan is not None:
        inner.incumbent.offer(run.incumbent.plan)
    work(inner, settings)
