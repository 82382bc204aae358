"""The thesis's Lagrangian matheuristic for many layers, its bounds, and the MIP heuristics."""

import math

import numpy as np

from arcwise.core.layered_problem import LayeredProblem
from arcwise.core.run import Budget, Infeasible, Run
from arcwise.exact import adapter
from arcwise.exact.flow_model import loadable
from arcwise.exact.formulation import Formulation
from arcwise.exact.model import Answer, Request
from arcwise.exact.multilayer.design_problem import DesignProblem
from arcwise.exact.multilayer.flow_relaxation import FlowRelaxation
from arcwise.exact.multilayer.model import LayeredModel, layered_model
from arcwise.exact.subgradient import Subgradient
from arcwise.exact.volume import Volume
from arcwise.heuristics.matheuristic import (
    SEARCH_SHARE,
    begin_scaling,
    finish_scaling,
    lagrangian_phase,
    prepare,
)
from arcwise.heuristics.multilayer.mips import formulate, size
from arcwise.heuristics.multilayer.search import first_solution
from arcwise.heuristics.rounds import TOO_LARGE, mip_heuristics
from arcwise.heuristics.settings import LagrangianSettings
from arcwise.instances.network import Floats
from arcwise.instances.settings import Settings

_LP_SHARE = 0.05


def solve_lp(problem: LayeredProblem, strong: bool, budget: Budget) -> tuple[LayeredModel, Answer] | None:
    """The LP, with the strong rows (5.4) added as they are violated if `strong`. None if it is too large."""
    if not loadable(size(problem), budget):
        return None
    layered, unit = layered_model(problem, strong=False), problem.flows.cost_unit
    request = Request(layered.model, relax=True, separate=layered.violated_strong_rows if strong else None)
    answer = adapter.solve(request, budget, lambda bound: budget.run.incumbent.raise_bound(bound * unit))
    if answer.bound == math.inf:
        raise Infeasible("the demand cannot be served within the capacities: even the LP has no solution")
    return layered, answer


def _lp_multipliers(relaxation: FlowRelaxation, layered: LayeredModel, answer: Answer) -> Floats:
    assert answer.duals is not None
    multipliers, duals = np.zeros(len(relaxation.subgradient)), np.maximum(-answer.duals, 0)
    capacity = layered.layers.stack.capacity
    multipliers[: len(capacity)] = np.where(
        layered.capacity_row < 0, 0, duals[layered.capacity_row] * capacity
    )
    for cut, dual in zip(answer.cuts, duals[len(duals) - len(answer.cuts) :], strict=True):
        good = layered.good[cut.columns[1] - layered.flow[0]]
        multipliers[relaxation.position(cut.columns[0], good)] = -dual * cut.values[0]
    return multipliers


def lagrangian(run: Run, settings: LagrangianSettings) -> None:
    """Algorithm 4. Where CBC cannot solve the LP in its share of the time, the weak LP starts the method."""
    if not (begun := begin_scaling(run, settings)):
        return
    (scaling, design), problem = begun, begun[0].problem
    relaxation = FlowRelaxation(problem)
    multipliers = relaxation.first_multipliers()
    multipliers[: len(design)] += scaling.flows.price * problem.stack.capacity
    lp = solve_lp(problem, True, run.budget.aside(_LP_SHARE, iterations=1))
    if lp is not None and lp[1].values is not None:
        multipliers, design = _lp_multipliers(relaxation, *lp), lp[1].values[lp[0].design]
    scaling.step(design, run.budget.aside(SEARCH_SHARE, iterations=math.inf))

    search = run.budget.part(SEARCH_SHARE, iterations=settings.dual_iterations)
    relaxation.solve_design = DesignProblem(problem, search)
    ascent = Subgradient(relaxation, multipliers, search)
    lagrangian_phase(scaling, relaxation, ascent, settings.frequency, settings.gain, search)
    finish_scaling(scaling, run)


def flow_bound(run: Run, settings: Settings) -> None:
    """The flow relaxation, with the links taken one by one, by the volume algorithm."""
    if problem := prepare(run):
        relaxation = FlowRelaxation(problem)
        volume = Volume(relaxation, relaxation.first_multipliers())
        while not (run.budget.over() or volume.converged()):
            volume.climb(run.budget.part(iterations=50))
            run.incumbent.raise_bound(volume.value * problem.flows.cost_unit)


def _lp_bound(run: Run, strong: bool) -> None:
    if (problem := prepare(run)) and solve_lp(problem, strong, run.budget) is None:
        run.message = TOO_LARGE


def weak_lp(run: Run, settings: Settings) -> None:
    _lp_bound(run, False)


def strong_lp(run: Run, settings: Settings) -> None:
    _lp_bound(run, True)


def _formulation(run: Run) -> Formulation | None:
    if not (problem := first_solution(run)):
        return None
    if loadable(size(problem), run.budget):
        return formulate(layered_model(problem), run)
    run.message = TOO_LARGE
    return None


by_relax_and_fix, by_local_branching = mip_heuristics(_formulation)
