"""Learned branching: what fixing each choice has raised the bound by, for each unit that it moved."""

import numpy as np

from arcwise.instances.network import Floats, Ints

_LEAST_DISTANCE = 0.05


class PseudoCosts:
    """Workers update them without a lock: a lost update costs nothing but a little knowledge."""

    def __init__(self, choices: int) -> None:
        self.gain, self.trials = np.zeros((2, choices)), np.zeros((2, choices))

    def learn(self, choice: int, side: int, rise: float, design: float) -> None:
        self.gain[side, choice] += max(rise, 0.0) / max(abs(side - design), _LEAST_DISTANCE)
        self.trials[side, choice] += 1

    def rises(self, choices: Ints, design: Floats) -> Floats:
        """[side, choice]: what to expect. A choice that was never tried is taken for an average one."""
        usual = (self.gain.sum(axis=1, keepdims=True) + 1e-9) / (
            self.trials.sum(axis=1, keepdims=True) + 1e-9
        )
        rate = (self.gain[:, choices] + 0.01 * usual) / (self.trials[:, choices] + 0.01)
        return rate * np.array([design + 1e-4, 1 - design + 1e-4])


def scores(rises: Floats, gap: float) -> Floats:
    """The product of both sides' rises, each of which counts only until it closes the gap."""
    return np.clip(rises, 1e-3 * gap, gap).prod(axis=0)
