"""The planning relaxation for the nodes of a tree. It serves any problem that the inner model can state."""

import numpy as np

from arcwise.bounds.fixings import CLOSED, FREE, OPEN, Effort, Warm, adapt, step_length
from arcwise.bounds.planning_relaxation import PlanningRelaxation
from arcwise.instances.network import Ints

_ROUNDING = 1e-13  # of the sum of the multipliers' sizes: far more than double precision can lose


class PlanningNodes:
    """Choice i is whether resource `choices[i]` is open."""

    def __init__(self, relaxation: PlanningRelaxation, choices: Ints) -> None:
        self.relaxation, self.choices = relaxation.twin(), choices

    def climb(self, warm: Warm, state: Ints, effort: Effort, cutoff: float) -> float:
        relaxation, choices = self.relaxation, self.choices
        centre, direction = warm.multipliers.astype(float), warm.direction.astype(float)
        centre[relaxation.free :].clip(0, out=centre[relaxation.free :])
        bound, aim, failures, length, pace = -np.inf, effort.aim, 0, 0.0, 0.0
        relaxation.fix(choices, state == OPEN, state == CLOSED)
        for step in range(effort.batch * effort.most):
            trial = centre + length * direction
            trial[relaxation.free :].clip(0, out=trial[relaxation.free :])
            value = relaxation.evaluate(trial) - _ROUNDING * np.abs(trial).sum()
            slope, reduced_cost = relaxation.subgradient, relaxation.opening_costs[choices]
            slope[relaxation.free :] *= (slope[relaxation.free :] > 0) | (trial[relaxation.free :] > 0)
            weight, aim, failures = adapt(
                effort,
                float(slope @ slope),
                float(slope @ direction),
                float(direction @ direction),
                value > bound,
                aim,
                failures,
            )
            direction += weight * (slope - direction)
            warm.design[:] += min(weight, effort.weight) * ((reduced_cost < 0) - warm.design)
            if value > bound:
                bound, centre = value, trial
                if (
                    settled := (state == FREE) & (bound + np.abs(reduced_cost) >= cutoff)
                ).any() and bound < cutoff:
                    state[settled] = np.where(reduced_cost[settled] < 0, OPEN, CLOSED)
                    relaxation.fix(choices, state == OPEN, state == CLOSED)
            length = step_length(aim, cutoff, bound, direction @ direction)
            if bound >= cutoff or not np.isfinite(bound):
                break
            if (step + 1) % effort.batch == 0:
                if (
                    step + 1 >= effort.batch * effort.fewest
                    and (bound - pace) * effort.horizon < cutoff - bound
                ):
                    break
                pace = bound
        warm.multipliers[:], warm.direction[:] = centre.clip(-1e30, 1e30), direction
        return float(bound) if np.isfinite(bound) else -np.inf
