"""The heat, core size and length of each round of the bilevel search.

Heat is a share of the cost for each open road.
"""

import numpy as np

from arcwise.heuristics.schedule import RoundLength, daring

#: Moves are counted for each road of the core.
LENGTH = RoundLength(first_moves=30, growth=1.3, last_growing=40, longest=0.3)

_CORE = 1.3  # times the roads that the relaxation uses
_DARING, _MOST_REPEATS = 1.6, 4
_HEAT, _HEAT_SPREAD, _COLD = 0.4, (0.5, 1.3), 0.08
_DESCENT = 0.02  # the heat of the first round: a short time on a large network allows no more


def draw_core_growth(repeats: int, random: np.random.Generator) -> float:
    return _CORE * daring(_DARING, 1 + min(repeats, _MOST_REPEATS), random.random())


def draw_heat(first: bool, random: np.random.Generator) -> tuple[float, float]:
    """At the start of a round, and before its quench."""
    hottest = _DESCENT if first else _HEAT * random.uniform(*_HEAT_SPREAD)
    return hottest, min(hottest, _COLD)
