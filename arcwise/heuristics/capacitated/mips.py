"""The search's uses of CBC: restricted MIPs around the elite, and the proof."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arcwise.core.flow_problem import FlowProblem
from arcwise.core.run import Budget
from arcwise.exact import adapter
from arcwise.exact.flow_model import FlowModel, loadable, strong_model
from arcwise.exact.model import Answer, Request
from arcwise.heuristics.capacitated.flow_solver import best_flows
from arcwise.heuristics.capacitated.guide import Guide
from arcwise.instances.network import Bools
from arcwise.instances.plan import Plan

_USED_SHARE = 0.01  # the relaxation's flows above this share mark the pairs that a pruned model keeps


def proof_arcs(guide: Guide, budget: Budget) -> Bools:
    """The arcs of the incumbent and of any cheaper solution."""
    incumbent = budget.run.incumbent
    plan, keep = incumbent.plan, guide.useful_arcs(incumbent.cost)
    return keep if plan is None else keep | guide.problem.design(plan)


def prove(guide: Guide, budget: Budget) -> Answer | None:
    """Branch and cut on the strong model, from the incumbent. The budget's iterations are nodes.

    Returns None if the model is too large for the time left.
    """
    incumbent = budget.run.incumbent
    problem = guide.problem.restricted(proof_arcs(guide, budget))
    if not loadable(len(problem.link) * len(problem.commodity), budget):
        return None
    flows = strong_model(problem)
    start = None if incumbent.plan is None else flows.start(problem.design(incumbent.plan))

    def raise_bound(bound: float) -> None:
        incumbent.raise_bound(bound * problem.cost_unit)

    request = Request(
        flows.model,
        start=start,
        magnitude=incumbent.cost / problem.cost_unit,
        nodes=budget.iterations_left(),
        heuristics=start is None,
    )
    answer = adapter.solve(request, budget, raise_bound)
    _hand_in(flows, answer, budget)
    raise_bound(answer.bound)
    budget.count(answer.nodes)
    return answer


def recombine(guide: Guide, plans: Sequence[Plan], flips: int | None, budget: Budget) -> None:
    """A restricted MIP on the arcs of some plans, the best first. Its bound says nothing of the whole.

    Without `flips`, the arcs that all plans share stay open. With it, the design may differ from the
    first plan's in that many arcs, and the relaxation's favourites join in: local branching.
    """
    designs = np.array([guide.problem.design(plan) for plan in plans])
    keep: Any = designs.any(axis=0) | ((guide.promise > 0.2) if flips else False)
    problem = guide.problem.restricted(keep)
    pairs = guide.relaxation.shares(keep) > _USED_SHARE
    for plan in plans:
        pairs |= _used_pairs(problem, plan)
    if not loadable(10 * int(pairs.sum()), budget):
        return
    flows, centre = strong_model(problem, pairs), designs[0, keep]
    if flips:
        flows.model.add_rows("<", np.array([flips - centre.sum()]), (0, flows.design, 1 - 2.0 * centre))
    else:
        shared = flows.design[np.flatnonzero(designs[:, keep].all(axis=0))]
        flows.model.add_rows("=", np.ones(len(shared)), (np.arange(len(shared)), shared, 1))
    request = Request(
        flows.model, start=flows.start(centre), nodes=budget.iterations_left(), heuristics=False
    )
    _hand_in(flows, adapter.solve(request, budget), budget)


def _used_pairs(problem: FlowProblem, plan: Plan) -> Bools:
    arc_of = np.zeros(len(problem.network.links), int)
    arc_of[problem.link] = np.arange(len(problem.link))
    commodity = plan.commodity[plan.links.owners()]
    moving = np.isin(plan.links.items, problem.link) & np.isin(commodity, problem.commodity)
    pairs = np.zeros((len(problem.link), len(problem.commodity)), bool)
    pairs[arc_of[plan.links.items[moving]], np.searchsorted(problem.commodity, commodity[moving])] = True
    return pairs


def _hand_in(flows: FlowModel, answer: Answer, budget: Budget) -> None:
    """Route CBC's design with our own simplex, which frees the flows of pruning and of CBC's tolerances."""
    incumbent = budget.run.incumbent
    if answer.values is None:
        return
    if flows.model.variables().cost @ answer.values * flows.problem.cost_unit < incumbent.cost * (1 - 1e-8):
        plan = best_flows(flows.problem, answer.values[flows.design] > 0.5, budget.run.budget)
        incumbent.offer(plan or flows.plan(answer.values))
