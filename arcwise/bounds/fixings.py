"""What a tree search needs of a relaxation: bounds under fixings, from a warm start."""

from typing import NamedTuple, Protocol

import numpy as np

from arcwise.instances.network import Floats, Ints

#: What a node's state holds for each choice.
CLOSED, OPEN, FREE = range(3)


class Warm(NamedTuple):
    """Where the volume algorithm stands. All are in single precision."""

    multipliers: Floats
    direction: Floats
    design: Floats  # averaged

    @classmethod
    def at(cls, multipliers: Floats, design: Floats) -> "Warm":
        return cls(multipliers.astype(np.float32), np.zeros(len(multipliers), np.float32), design.astype(np.float32))

    def copy(self) -> "Warm":
        return Warm._make(part.copy() for part in self)


class Effort(NamedTuple):
    """Steps come in batches. After the fewest, they go on only while their pace would soon reach the cutoff."""

    batch: int
    fewest: int
    most: int
    horizon: float  # in batches
    aim: float  # the share of the gap by which the first step aims to rise
    weight: float  # the most by which one step moves the averages
    grow: float = 1.1
    shrink: float = 0.66
    least: float = 0.1
    floor: float = 1e-3
    patience: int = 6  # steps without a better value, before the step shrinks
    asleep: float = 0.5  # a free choice whose reduced cost is above this share of its cost sits out a batch


class NodeRelaxation(Protocol):
    """Each worker has its own."""

    def climb(self, warm: Warm, state: Ints, effort: Effort, cutoff: float) -> float:
        """Move `warm` on, and fix choices in `state` whose other value cannot lead below the cutoff.

        Returns a bound, computed in double precision, on the solutions within the state that do.
        """
