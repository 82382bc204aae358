"""The thesis's Lagrangian matheuristic for many layers, and the bound of its relaxation."""

import math

import numpy as np

from arcwise.bounds.flow_relaxation import FlowRelaxation
from arcwise.bounds.subgradient import Subgradient
from arcwise.bounds.volume import Volume
from arcwise.exact.multilayer.design_problem import DesignProblem
from arcwise.exact.multilayer.lp_bounds import solve_lp
from arcwise.exact.multilayer.model import LayeredModel
from arcwise.flows.preparation import prepare_layers
from arcwise.heuristics.settings import LagrangianSettings
from arcwise.heuristics.thesis.matheuristic import (
    SEARCH_SHARE,
    begin_scaling,
    finish_scaling,
    lagrangian_phase,
)
from arcwise.instances.network import Floats
from arcwise.instances.settings import Settings
from arcwise.runs.run import Run
from arcwise.solvers.model import Answer

_LP_SHARE = 0.05


def _lp_multipliers(relaxation: FlowRelaxation, layered: LayeredModel, answer: Answer) -> Floats:
    assert answer.duals is not None
    multipliers, duals = np.zeros(len(relaxation.subgradient)), np.maximum(-answer.duals, 0)
    capacity = layered.layers.stack.capacity
    multipliers[: len(capacity)] = np.where(
        layered.capacity_row < 0, 0, duals[layered.capacity_row] * capacity
    )
    for cut, dual in zip(answer.cuts, duals[len(duals) - len(answer.cuts) :], strict=True):
        commodity = layered.commodity[cut.columns[1] - layered.flow[0]]
        multipliers[relaxation.position(cut.columns[0], commodity)] = -dual * cut.values[0]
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
    if problem := prepare_layers(run):
        relaxation = FlowRelaxation(problem)
        volume = Volume(relaxation, relaxation.first_multipliers())
        while not (run.budget.over() or volume.converged()):
            volume.climb(run.budget.part(iterations=50))
            run.incumbent.raise_bound(volume.value * problem.flows.cost_unit)
