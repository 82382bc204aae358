"""The heat, core size and length of each round of the capacitated search.

Heat is in units of the typical fixed cost of an arc that the relaxation opens, so no unit of cost matters.
"""

from typing import NamedTuple

import numpy as np

from arcwise.heuristics.schedule import RoundLength, daring

#: Moves are counted for each arc of the core.
LENGTH = RoundLength(first_moves=12, growth=1.4, last_growing=30, longest=0.2)
#: A run whose first bound gets fewer steps is hurried: a fresh start would not pay, so rounds only polish.
FEWEST_STEPS = 300
#: So is the round after one that had time for fewer moves than this for each arc.
FEWEST_MOVES = 2
#: The spread of the factors on fixed costs that make scaled designs differ, as a standard deviation of logs.
START_NOISE = 0.1
#: The share of the time left for the first scaled design, and for later ones.
FIRST_SCALING, LATER_SCALING = 0.45, 0.15
#: A round from a node of the tree starts with the arcs that the node opens by more than this.
FROM_TREE = 0.2

_FIRST_GAP, _WIDEST_GAP = 0.02, 0.25  # the gap assumed before any round has ended, and the most that counts
_DARING, _MOST_REPEATS = 1.7, 4
_CORE, _CORE_BY_GAP, _CORE_SPREAD = 1.4, 5, 0.3  # times the arcs that the relaxation uses
_HEAT, _HEAT_BY_GAP, _HEAT_SPREAD = 0.13, 3, (0.8, 1.5)
_COLDEST, _COOLING = 0.03, 10  # a round ends this many times colder than it began, but no colder than that


class Round(NamedTuple):
    core_growth: float
    hottest: float
    coldest: float


def draw_round(gap: float | None, repeats: int, hurried: bool, random: np.random.Generator) -> Round:
    """A wide gap means that the relaxation advises poorly, so it widens the core and raises the heat."""
    gap = _FIRST_GAP if gap is None else min(gap, _WIDEST_GAP)
    bold = daring(_DARING, min(repeats, _MOST_REPEATS), random.random())
    growth = (_CORE + _CORE_BY_GAP * gap + random.exponential(_CORE_SPREAD)) * bold
    hottest = 2 * _COLDEST if hurried else (_HEAT + _HEAT_BY_GAP * gap) * random.uniform(*_HEAT_SPREAD) * bold
    return Round(growth, hottest, max(_COLDEST, hottest / _COOLING))
