"""What relaxations and the methods that maximise them know of each other."""

from typing import Protocol

from arcwise.instances.network import Floats


class Relaxation(Protocol):
    """A concave function of the multipliers, each value of which is a lower bound."""

    subgradient: Floats
    free: int  # the multipliers after this many must not be negative
    design: Floats  # the averaged design

    def first_multipliers(self) -> Floats: ...

    def evaluate(self, multipliers: Floats) -> float:
        """Solve the subproblems, set `subgradient` and return the value."""

    def blend(self, weight: float) -> None:
        """Move the averaged primal solution by this share towards the last answer."""


class DesignRelaxation(Relaxation, Protocol):
    def designs(self) -> list[Floats]:
        """The design of the last answer; two if the relaxation keeps a copy of it."""


class Ascent(Protocol):
    """A dual method. `centre` holds the best multipliers so far, and `value` their value."""

    centre: Floats
    value: float

    def iterate(self, target: float) -> None:
        """One evaluation. `target` estimates the optimum from above, and may be infinite."""

    def converged(self) -> bool: ...

    def convexified(self) -> Floats | None:
        """A convex combination of the designs seen, if the method makes one."""
