"""The uses of CBC on the layered model."""

import numpy as np

from arcwise.core.layered_problem import LayeredProblem
from arcwise.core.run import Budget, Infeasible, Run
from arcwise.exact.flow_model import loadable
from arcwise.exact.formulation import Formulation
from arcwise.exact.multilayer.model import LayeredModel, layered_model
from arcwise.heuristics.linear_flows import LinearFlows
from arcwise.heuristics.local_branching import branch_locally
from arcwise.heuristics.multilayer.annealer import Annealer
from arcwise.instances.network import Bools, Floats
from arcwise.instances.plan import Plan


def size(problem: LayeredProblem, pairs: Bools | None = None) -> int:
    """The flow variables of the model, each counted for every link that it loads."""
    allowed = problem.pairs() if pairs is None else pairs & problem.pairs()
    return int(allowed.sum(axis=1) @ (1 + np.diff(problem.stack.cover_start)))


def formulate(layered: LayeredModel, run: Run) -> Formulation:
    """CBC's designs are routed by our own simplex, which frees the flows of pruning and of its tolerances."""

    def recover(values: Floats) -> Plan:
        opened = values[layered.design[: layered.layers.arcs]] > 0.5
        flows = LinearFlows(layered.layers.restricted(opened))
        return flows.plan() if flows.solve(run.budget) else layered.plan(values)

    return Formulation(layered, recover)


def solve_restricted(problem: LayeredProblem, keep: Bools, start: Plan, budget: Budget) -> Plan:
    """The best plan on some of the base arcs that CBC finds, from a start among them."""
    restricted = problem.restricted(keep)
    if not loadable(3 * size(restricted), budget):
        return start
    layered = layered_model(restricted)
    return branch_locally(formulate(layered, budget.run), start, len(layered.design), budget, layered.model)[
        0
    ]


def prove(problem: LayeredProblem, budget: Budget, **request: float) -> bool | None:
    """Branch and cut. Returns whether it finished, or None if it is too large. May raise Infeasible."""
    if not loadable(size(problem), budget):
        return None
    formulation = formulate(layered_model(problem), budget.run)
    asked = formulation.final_request(budget) | request
    answer = formulation.solve(
        formulation.source.model, budget, proves=True, heuristics=asked["start"] is None, **asked
    )[0]
    if answer.finished and answer.values is None and asked["start"] is None:
        raise Infeasible(
            "the demand cannot be served within the capacities and design capacities: CBC has proved it"
        )
    return answer.finished


def auxiliary_design(
    problem: LayeredProblem, design: Floats, random: np.random.Generator, budget: Budget
) -> Floats | None:
    """(5.19): a design that admits a solution, paying only for links that `design` has closed.

    The thesis stops at its first feasible solution. Insertion finds one far sooner than CBC would.
    """
    annealer = Annealer(problem, np.zeros(len(design)), random)
    annealer.set_charges(problem.stack.fixed_cost * (design <= 1e-9))
    if annealer.construct(budget) or annealer.repair(budget.aside(0.1, iterations=20_000)):
        return problem.design(annealer.plan()).astype(float)
    if budget.run.incumbent.plan is None:
        prove(problem, budget.aside(0.5, iterations=10_000), target=np.inf)
    plan = budget.run.incumbent.plan
    return None if plan is None else problem.design(plan).astype(float)
