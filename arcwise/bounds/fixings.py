"""What a tree search needs of a relaxation: bounds under fixings, from a warm start."""

from enum import Enum
from typing import NamedTuple, Protocol

import numpy as np

from arcwise.instances.network import Floats, Ints

#: What a node's state holds for each choice.
CLOSED, OPEN, FREE = range(3)


class Warm(NamedTuple):
    """Where the dual steps stand. All are in single precision."""

    multipliers: Floats
    direction: Floats  # empty if the relaxation keeps none
    design: Floats  # averaged

    @classmethod
    def at(cls, multipliers: Floats, design: Floats, directed: bool = True) -> "Warm":
        direction = np.zeros(len(multipliers) if directed else 0, np.float32)
        return cls(multipliers.astype(np.float32), direction, design.astype(np.float32))

    def copy(self) -> "Warm":
        return Warm._make(part.copy() for part in self)


class Effort(Enum):
    """What a climb is for. Each relaxation has its own number of steps for each."""

    ROOT, NODE, PROBE = range(3)


class NodeRelaxation(Protocol):
    """Each worker has its own."""

    def climb(self, warm: Warm, state: Ints, effort: Effort, cutoff: float) -> float:
        """Move `warm` on, and fix choices in `state` whose other value cannot lead below the cutoff.

        Returns a bound, computed in double precision, on the solutions within the state that do.
        """
