"""The heat, core size and length of each round of the multilayer search.

Heat is in units of the mean fixed cost of an open link.
"""

import numpy as np

from arcwise.heuristics.schedule import RoundLength, daring

#: Moves are counted for each commodity.
LENGTH = RoundLength(first_moves=100, growth=2.0, last_growing=20, longest=0.35)
COLDEST = 0.03
#: From this round on, a round forgets its start after this share of it, so that the elite gets new designs.
FIRST_FORGETTING, HOT_SHARE = 2, 0.25
#: A link of the last layer stays in the core if its promise passes a random level below this.
DOUBTFUL = 0.25
#: A base arc with this much promise stays in the core, whatever it rests on.
PROMISING = 0.04
#: Both shrink to this share whenever a round ends at the best cost again. At last the core is everything.
WIDENING, WHOLE_AFTER = 0.35, 5
#: Each round widens its core this often to begin with, since no one size suits all instances.
FIRST_WIDENINGS = 0.5, 2.5

_HEAT, _HEAT_SPREAD = 0.65, (0.7, 1.3)
_DARING, _MOST_REPEATS = 1.5, 3


def draw_heat(repeats: int, random: np.random.Generator) -> float:
    return (
        _HEAT * random.uniform(*_HEAT_SPREAD) * daring(_DARING, min(repeats, _MOST_REPEATS), random.random())
    )


def longest_turn(elapsed: float) -> float:
    """Seconds for a round, or for the bound. They follow the time so far, and not the limit."""
    return max(1.0, elapsed)


def bound_steps(number: int, workers: int) -> int:
    """Of one turn. The first makes the relaxation a useful guide; other workers want its news often."""
    return 200 if workers > 1 else 800 + 200 * number
