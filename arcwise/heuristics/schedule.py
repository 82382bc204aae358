"""How long the rounds of a search are, and when the MIP solver gets a turn."""

import math
from dataclasses import dataclass

from arcwise.runs.run import Budget

#: A search has stalled once this many rounds have ended at the best cost again.
STALLED = 3
#: A proof takes the MIP solver about (flow variables * gap / this) ** 2 seconds.
PROOF_SCALE = 45
#: The share of the time left that a proof may take, and that a restricted MIP may.
PROOF_SHARE, RESTRICTED_SHARE = 0.6, 0.3


@dataclass(frozen=True)
class RoundLength:
    """Rounds grow geometrically, so that a run of any length has spent most of its time on long ones."""

    first_moves: int  # in round 0, for each thing that a move can change
    growth: float  # of each round's moves over the last one's
    last_growing: int  # the round after which they grow no more
    longest: float  # as a share of the time limit, so that several rounds fit

    def stretch(self, number: int) -> float:
        return self.growth ** min(number, self.last_growing)

    def part(self, budget: Budget, size: int, number: int) -> Budget:
        """The budget of a round on `size` things."""
        moves = math.ceil(self.first_moves * size * self.stretch(number))
        return budget.part(seconds=max(self.longest * budget.run.limits.seconds, 1.0), iterations=moves)


def daring(factor: float, repeats: int, random_share: float) -> float:
    """A search that keeps ending at the same cost must look further: by up to `factor` for each repeat."""
    return factor ** (random_share * repeats)
