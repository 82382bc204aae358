"""Restricted MIPs around the elite."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arcwise.core.run import Budget, Run
from arcwise.exact.flow_model import FlowModel, loadable, strong_model
from arcwise.exact.formulation import Formulation
from arcwise.heuristics.capacitated.flow_solver import best_flows
from arcwise.heuristics.capacitated.guide import KnapsackGuide
from arcwise.heuristics.local_branching import branch_locally
from arcwise.instances.network import Floats
from arcwise.instances.plan import Plan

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


def formulate(flows: FlowModel, run: Run) -> Formulation:
    """CBC's designs are routed by our own simplex, which frees the flows of pruning and of its tolerances."""

    def recover(values: Floats) -> Plan:
        return best_flows(flows.problem, values[flows.design] > 0.5, run.budget) or flows.plan(values)

    return Formulation(flows, recover)
