"""Restricted MIPs around the elite."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arcwise.bounds.knapsack_guide import KnapsackGuide
from arcwise.exact.capacitated.routing import formulate
from arcwise.exact.flow_model import loadable, strong_model
from arcwise.heuristics.local_branching import branch_locally
from arcwise.instances.plan import Plan
from arcwise.runs.run import Budget

_USED_SHARE = 0.01  # the relaxation's flows above this share mark the pairs that a pruned model keeps


def recombine(guide: KnapsackGuide, plans: Sequence[Plan], flips: int | None, budget: Budget) -> None:
    """A restricted MIP on the arcs of some plans, the best first. Its bound says nothing of the whole.

    Without `flips`, the arcs that all plans share stay open. With it, the design may differ from the
    first plan's in that many arcs, and the relaxation's favourites join in: local branching.
    """
    designs = np.array([guide.problem.design(plan) for plan in plans])
    keep: Any = designs.any(axis=0) | ((guide.promise > 0.2) if flips else False)
    problem = guide.problem.restricted(keep)
    pairs = guide.relaxation.shares(keep) > _USED_SHARE
    for plan in plans:
        pairs |= problem.used_pairs(plan)
    if not loadable(10 * int(pairs.sum()), budget):
        return
    flows = strong_model(problem, pairs)
    formulation = formulate(flows, budget.run)
    if not flips:
        shared = flows.design[np.flatnonzero(designs[:, keep].all(axis=0))]
        flows.model.add_rows("=", np.ones(len(shared)), (np.arange(len(shared)), shared, 1))
    branch_locally(formulation, plans[0], flips or len(flows.design), budget, flows.model)
