"""When a run stops."""

import math
from dataclasses import dataclass

from arcwise.instances.settings import checked

#: Cost and bound meet, and a solution is optimal, when they differ by this share of the cost.
OPTIMALITY_GAP = 1e-6

#: The seconds of a run that has neither a time limit nor an iteration limit.
DEFAULT_SECONDS = 30.0


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    return max(0.0, cost - bound) / cost if cost > 0 else 0.0


@dataclass(frozen=True)
class Limits:
    """A limit that is not set is infinite."""

    seconds: float = math.inf
    iterations: float = math.inf
    target: float = -math.inf
    gap: float = 0.0

    @classmethod
    def of(
        cls, seconds: float | None, iterations: int | None, target: float | None, gap: float | None
    ) -> "Limits":
        if seconds is None:
            seconds = DEFAULT_SECONDS if iterations is None else math.inf
        return cls(
            checked("the time limit", seconds, 0),
            math.inf if iterations is None else checked("the iteration limit", iterations, 1, whole=True),
            -math.inf if target is None else checked("the target", target, 0),
            0.0 if gap is None else checked("the gap, a fraction of the cost,", gap, 0, 1),
        )

    def given(self) -> dict[str, float]:
        """The limits in force, under the names that `solve` takes."""
        named = {"time_limit": self.seconds, "iterations": self.iterations, "target": self.target}
        limits = {name: value for name, value in named.items() if math.isfinite(value)}
        return limits | ({"gap": self.gap} if self.gap else {})

    def reached(self, cost: float | None, bound: float | None) -> str | None:
        """The stop reason that this cost and bound give, if any."""
        gap = relative_gap(cost, bound)
        if gap is not None and gap <= OPTIMALITY_GAP:
            return "optimal"
        if cost is not None and cost <= self.target * (1 + 1e-9):
            return "target"
        return "gap" if gap is not None and gap <= self.gap else None
