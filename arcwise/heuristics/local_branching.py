"""Fischetti and Lodi's local branching, against any formulation."""

import math

import numpy as np

from arcwise.exact.formulation import Formulation, plan_cost
from arcwise.instances.plan import Plan
from arcwise.runs.run import Budget
from arcwise.solvers.model import Model


def branch_locally(
    formulation: Formulation, centre: Plan, flips: int, budget: Budget, model: Model | None = None
) -> tuple[Plan, bool]:
    """The best plan within `flips` links of a centre, and whether that neighbourhood was searched whole."""
    source = formulation.source
    start, narrowed, model = source.start(centre), model is not None, (model or source.model).copy()
    opened = start[source.design]
    model.add_rows("<", np.array([flips - opened.sum()]), (0, source.design, 1 - 2 * opened))
    target = budget.run.limits.target * (1 + 1e-9) / source.cost_unit
    whole = flips >= len(source.design) and not narrowed
    answer, plan = formulation.solve(model, budget, proves=whole, start=start, target=target)
    better = plan is not None and plan_cost(budget, plan) < plan_cost(budget, centre) * (1 - 1e-9)
    return plan if plan is not None and better else centre, answer.finished


def local_branching(formulation: Formulation, flips: int, budget: Budget) -> None:
    """Move to the best neighbour of the incumbent. A neighbourhood without one grows; a slow one shrinks."""
    formulation.solve(formulation.source.model, budget.part(0.2), proves=True, relax=True)
    share = 0.15
    while not budget.over() and (centre := budget.run.incumbent.plan) is not None:
        plan, finished = branch_locally(formulation, centre, flips, budget.part(share, iterations=10_000))
        budget.run.count({"neighbourhoods": 1})
        budget.count(int(budget.iterations_left() > 0))
        if plan is not centre:
            continue
        if finished and flips >= len(formulation.source.design):
            return
        flips, share = (
            (math.ceil(1.5 * flips), share) if finished else (max(2, flips // 2), min(1.0, 2 * share))
        )
