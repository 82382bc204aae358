"""The planning relaxation for the nodes of a tree. It serves any problem that the inner model can state."""

from typing import NamedTuple

import numpy as np

from arcwise.bounds.fixings import CLOSED, FREE, OPEN, Effort, Warm
from arcwise.bounds.planning_relaxation import PlanningRelaxation
from arcwise.instances.network import Ints
from arcwise.runs.run import Budget

_ROUNDING = 1e-13  # of the sum of the multipliers' sizes: far more than double precision can lose
_GROWTH, _SHRINKING, _PATIENCE = 1.04, 0.66, 8  # of the aim: after a good step, and after so many failures
_LEAST_WEIGHT = 0.05  # of the most
_LEAST_GAP = 1e-3  # of the cutoff: steps stay long enough to pass it


class _Pace(NamedTuple):
    """Steps come in batches. After the fewest, they go on while their pace would soon reach the cutoff."""

    batch: int
    fewest: int
    most: int
    horizon: float  # in batches
    aim: float  # the share of the gap by which the first step aims to rise
    weight: float  # the most by which one step moves the averages


def _adapt(
    pace: _Pace, square: float, agreement: float, norm: float, better: bool, aim: float, failures: int
) -> tuple[float, float, int]:
    """After a step: the new slope's weight in the direction, the next aim, and the failures in a row.

    The products are those of the slope with itself and with the direction, and of the direction with itself.
    """
    shortest = (norm - agreement) / max(square + norm - 2 * agreement, 1e-9)
    weight = min(max(shortest, _LEAST_WEIGHT * pace.weight), pace.weight) if norm > 1e-20 else 1.0
    if better:
        return weight, min(aim * _GROWTH, 2.0) if agreement >= 0 else aim, 0
    return weight, aim * _SHRINKING if (failures + 1) % _PATIENCE == 0 else aim, failures + 1


def _step_length(aim: float, cutoff: float, value: float, norm: float) -> float:
    return aim * max(cutoff - value, _LEAST_GAP * cutoff) / max(norm, 1e-9)


_PACES = {
    Effort.ROOT: _Pace(batch=100, fewest=6, most=6, horizon=0.0, aim=0.01, weight=0.02),
    Effort.NODE: _Pace(batch=25, fewest=3, most=16, horizon=8.0, aim=0.02, weight=0.1),
    Effort.PROBE: _Pace(batch=40, fewest=1, most=1, horizon=0.0, aim=0.02, weight=0.1),
}


class PlanningNodes:
    """The volume algorithm, within the budget's time. Choice i is whether resource `choices[i]` is open."""

    def __init__(self, relaxation: PlanningRelaxation, choices: Ints, budget: Budget) -> None:
        self.relaxation, self.choices, self.budget = relaxation.twin(), choices, budget

    def climb(self, warm: Warm, state: Ints, effort: Effort, cutoff: float) -> float:
        relaxation, choices = self.relaxation, self.choices
        centre, direction = warm.multipliers.astype(float), warm.direction.astype(float)
        centre[relaxation.free :].clip(0, out=centre[relaxation.free :])
        pace = _PACES[effort]
        bound, aim, failures, length, before = -np.inf, pace.aim, 0, 0.0, 0.0
        relaxation.fix(choices, state == OPEN, state == CLOSED)
        for step in range(pace.batch * pace.most):
            trial = centre + length * direction
            trial[relaxation.free :].clip(0, out=trial[relaxation.free :])
            value = relaxation.evaluate(trial) - _ROUNDING * np.abs(trial).sum()
            slope, reduced_cost = relaxation.subgradient, relaxation.opening_costs[choices]
            slope[relaxation.free :] *= (slope[relaxation.free :] > 0) | (trial[relaxation.free :] > 0)
            weight, aim, failures = _adapt(
                pace,
                float(slope @ slope),
                float(slope @ direction),
                float(direction @ direction),
                value > bound,
                aim,
                failures,
            )
            direction += weight * (slope - direction)
            warm.design[:] += min(weight, pace.weight) * ((reduced_cost < 0) - warm.design)
            if value > bound:
                bound, centre = value, trial
                if (
                    settled := (state == FREE) & (bound + np.abs(reduced_cost) >= cutoff)
                ).any() and bound < cutoff:
                    state[settled] = np.where(reduced_cost[settled] < 0, OPEN, CLOSED)
                    relaxation.fix(choices, state == OPEN, state == CLOSED)
            length = _step_length(aim, cutoff, bound, direction @ direction)
            if bound >= cutoff or not np.isfinite(bound) or self.budget.out_of_time():
                break
            if (step + 1) % pace.batch == 0:
                if step + 1 >= pace.batch * pace.fewest and (bound - before) * pace.horizon < cutoff - bound:
                    break
                before = bound
        warm.multipliers[:], warm.direction[:] = centre.clip(-1e30, 1e30), direction
        return float(bound) if np.isfinite(bound) else -np.inf
