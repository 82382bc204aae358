"""What a tree search needs of a relaxation: bounds under fixings, from a warm start."""

from typing import NamedTuple, Protocol

import numpy as np

from arcwise.instances.network import Floats, Ints

#: What a node's state holds for each choice.
CLOSED, OPEN, FREE = range(3)

_GROWTH, _SHRINKING, _PATIENCE = 1.04, 0.66, 8  # of the aim: after a good step, and after so many failures
_LEAST_WEIGHT = 0.05  # of the most
_LEAST_GAP = 1e-3  # of the cutoff: steps stay long enough to pass it


class Warm(NamedTuple):
    """Where the volume algorithm stands. All are in single precision."""

    multipliers: Floats
    direction: Floats
    design: Floats  # averaged

    @classmethod
    def at(cls, multipliers: Floats, design: Floats) -> "Warm":
        return cls(
            multipliers.astype(np.float32), np.zeros(len(multipliers), np.float32), design.astype(np.float32)
        )

    def copy(self) -> "Warm":
        return Warm._make(part.copy() for part in self)


class Effort(NamedTuple):
    """Steps come in batches. After the fewest, they go on while their pace would soon reach the cutoff."""

    batch: int
    fewest: int
    most: int
    horizon: float  # in batches
    aim: float  # the share of the gap by which the first step aims to rise
    weight: float  # the most by which one step moves the averages


def adapt(
    effort: Effort, square: float, agreement: float, norm: float, better: bool, aim: float, failures: int
) -> tuple[float, float, int]:
    """After a step: the new slope's weight in the direction, the next aim, and the failures in a row.

    The products are those of the slope with itself and with the direction, and of the direction with itself.
    """
    shortest = (norm - agreement) / max(square + norm - 2 * agreement, 1e-9)
    weight = min(max(shortest, _LEAST_WEIGHT * effort.weight), effort.weight) if norm > 1e-20 else 1.0
    if better:
        return weight, min(aim * _GROWTH, 2.0) if agreement >= 0 else aim, 0
    return weight, aim * _SHRINKING if (failures + 1) % _PATIENCE == 0 else aim, failures + 1


def step_length(aim: float, cutoff: float, value: float, norm: float) -> float:
    return aim * max(cutoff - value, _LEAST_GAP * cutoff) / max(norm, 1e-9)


class NodeRelaxation(Protocol):
    """Each worker has its own."""

    def climb(self, warm: Warm, state: Ints, effort: Effort, cutoff: float) -> float:
        """Move `warm` on, and fix choices in `state` whose other value cannot lead below the cutoff.

        Returns a bound, computed in double precision, on the solutions within the state that do.
        """
