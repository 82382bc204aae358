"""The layered knapsack relaxation as a guide."""

from arcwise.bounds.guide import Guide
from arcwise.bounds.layered_knapsack import LayeredKnapsack
from arcwise.runs.run import Budget


class LayeredGuide(Guide[LayeredKnapsack]):
    informed = False  # whether `promise` rests on enough steps to narrow the search

    def climb(self, budget: Budget) -> None:
        super().climb(budget)
        self.informed = self.volume.steps >= 700

    def advance(self, budget: Budget) -> None:
        """Only a review gives a bound. Early on the multipliers move fast, so reviews come often."""
        self.volume.climb(budget.part(iterations=10 if self.volume.steps < 400 else 40))
        self.volume.value = self.relaxation.review(self.volume.centre)
