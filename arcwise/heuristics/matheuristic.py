"""The thesis's methods for one layer or many: slope scaling alone, and driven by a Lagrangian dual."""

import math

import numpy as np

from arcwise.core.flow_problem import FlowProblem
from arcwise.core.layered_problem import LayeredProblem
from arcwise.core.reach import check_paths
from arcwise.core.run import Budget, Run
from arcwise.exact.dual import Ascent, SeparableRelaxation
from arcwise.heuristics.capacitated.feasibility import any_flows
from arcwise.heuristics.multilayer.mips import prove
from arcwise.heuristics.settings import SlopeScalingSettings
from arcwise.heuristics.slope_scaling import SlopeScaling
from arcwise.instances.network import Floats
from arcwise.instances.plan import empty_plan

#: The share of the time before post-optimisation. The thesis has eight hours of ten.
SEARCH_SHARE = 0.8

#: The nodes of post-optimisation under an iteration limit.
_POST_NODES = 200


def prepare(run: Run) -> LayeredProblem | None:
    """Preprocess, and settle reachability and the trivial case. Returns None if that ends the run."""
    problem = LayeredProblem.of(run.network)
    run.incumbent.raise_bound(0.0)
    if len(problem.flows.commodity) == 0:
        run.incumbent.offer(empty_plan(run.network))
        return None
    check_paths(problem.flows)
    return None if run.budget.out_of_time() else problem


def check_base_layer(flows: FlowProblem, run: Run) -> None:
    """Raises Infeasible if the base layer alone, with its tightened capacities, cannot carry the demand."""
    plan = any_flows(flows, run.budget)
    if plan is not None and len(run.network.layers) == 1:
        run.incumbent.offer(plan)


def begin_scaling(run: Run, settings: SlopeScalingSettings) -> tuple[SlopeScaling, Floats] | None:
    """Slope scaling, and the design of the weak LP."""
    if not (problem := prepare(run)):
        return None
    scaling = SlopeScaling(problem, settings, run.random())
    if (design := scaling.weak_design(run.budget.aside(iterations=1))) is not None:
        return scaling, design
    if not run.budget.out_of_time():
        check_base_layer(problem.flows, run)
        run.message = "the flow problem found no flows within the capacities, so CBC took over"
        prove(problem, run.budget.aside(iterations=run.budget.iterations))
    return None


def finish_scaling(scaling: SlopeScaling, run: Run) -> None:
    scaling.post_optimise(run.budget.aside(iterations=_POST_NODES if run.repeatable else math.inf))


def slope_scaling(run: Run, settings: SlopeScalingSettings) -> None:
    """From the weak LP, then diversification for as long as the limits allow, then post-optimisation."""
    if not (begun := begin_scaling(run, settings)):
        return
    (scaling, design), search = begun, run.budget.part(SEARCH_SHARE)
    scaling.step(design, search)
    known, idle = 0.0, 0
    while not search.over() and scaling.memory.members and idle < 20:
        scaling.diversify(search)
        total = sum(member.cost for member in scaling.memory.members)
        known, idle = total, idle + 1 if total == known else 0
    finish_scaling(scaling, run)


def lagrangian_phase(
    scaling: SlopeScaling,
    relaxation: SeparableRelaxation,
    ascent: Ascent,
    frequency: int,
    gain: float,
    budget: Budget,
) -> None:
    """The loop of Algorithms 2 and 4. An iteration is one step of the dual method.

    Slope scaling runs at this frequency, and when the bound has risen by the share `gain`.
    """
    incumbent, unit = budget.run.incumbent, scaling.problem.flows.cost_unit
    seen: set[bytes] = set()
    triggered_at, best_designs = ascent.value, relaxation.designs()

    def run_primal(designs: list[Floats]) -> None:
        for design in designs:
            if (key := np.packbits(design > 0.5).tobytes()) not in seen:
                seen.add(key)
                scaling.step(
                    design, budget.run.budget.aside(seconds=budget.seconds_left() + 0.1, iterations=math.inf)
                )

    incumbent.raise_bound(ascent.value * unit)
    while not budget.over() and not ascent.converged():
        before = ascent.value
        ascent.iterate(incumbent.cost / unit)
        budget.count()
        incumbent.raise_bound(ascent.value * unit)
        best_designs = relaxation.designs() if ascent.value > before else best_designs
        if budget.used % frequency == 0 or ascent.value > triggered_at + gain * abs(triggered_at):
            triggered_at, convexified = ascent.value, ascent.convexified()
            run_primal(relaxation.designs() + ([] if convexified is None else [convexified]))
    for design in best_designs:
        scaling.step(design, budget.run.budget.aside(0.25, iterations=math.inf))
