"""The layered knapsack relaxation as a guide."""

import copy

import numpy as np

from arcwise.bounds.guide import Guide
from arcwise.bounds.layered_knapsack import LayeredKnapsack
from arcwise.runs.run import Budget

_FEWEST_STEPS, _MOST_STEPS = 10, 60  # between reviews
_TRUSTED = 0.2  # a review must confirm this share of the rise in the core
_SETBACK = 0.002  # steps that truly lose this share of the value are taken back
_INFORMED = 600
_WINDOW, _LEAST_RISE = 500, 1e-4  # the bound has settled once this many steps add less than this share


class LayeredGuide(Guide[LayeredKnapsack]):
    informed = False  # whether `promise` rests on enough steps to narrow the search
    settled = False
    _steps: float = _FEWEST_STEPS
    _mark = 0, 0.0  # the steps and the value when the last window began

    def climb(self, budget: Budget) -> None:
        super().climb(budget)
        self.informed = self.volume.steps >= _INFORMED
        (steps, value), volume = self._mark, self.volume
        if volume.steps >= steps + _WINDOW:
            self.settled = not _LEAST_RISE * value < volume.value - value < np.inf
            self._mark = volume.steps, volume.value

    def advance(self, budget: Budget) -> None:
        """Only a review gives a bound. If it shows that the steps have outrun the core, they slow down."""
        volume, before, step = self.volume, self.volume.value, self.volume.step
        start = volume.centre.copy(), volume.direction.copy()
        volume.climb(budget.part(iterations=round(self._steps)))
        hoped, unreviewed = volume.value, copy.copy(self.relaxation)
        volume.resume_at(*self.relaxation.review(volume.centre, volume.direction))
        if volume.value - before >= _TRUSTED * (hoped - before) - 1e-6 * abs(before):
            volume.step, self._steps = min(volume.step, 1.3 * step), min(_MOST_STEPS, 1.15 * self._steps)
            return
        volume.step = max(1e-4, 0.7 * min(step, volume.step))
        self._steps = max(_FEWEST_STEPS, self._steps / 2)
        if volume.value < before - _SETBACK * abs(before):
            self.relaxation = volume.relaxation = unreviewed
            volume.resume_at(*start)
