"""The heat, core size and length of each round of the planning search.

Heat is in units of the typical cost of a step that the relaxation takes, so no unit of cost matters.
"""

from typing import NamedTuple

import numpy as np

from arcwise.heuristics.schedule import PROOF_SCALE, RoundLength, daring
from arcwise.runs.run import Run

#: Moves are counted for each arc of the core.
LENGTH = RoundLength(first_moves=10, growth=1.6, last_growing=30, longest=0.25)

#: After a round that had time for fewer moves than this for each choice, the next only polishes.
FEWEST_MOVES = 30
#: A model of this many flow variables is proven sooner than a further annealer is loaded.
SMALL = 300
#: Single paths start from a search on split ones, with these shares of a round's time and moves.
SPLIT_SHARE, SPLIT_MOVES = 0.5, 0.3
#: The factor on the heat after such a start, which a hot search would forget.
AFTER_SPLIT = 0.3

_CORE, _CORE_SPREAD = 1.5, 0.5  # times the arcs that the relaxation uses
_DARING, _MOST_REPEATS = 1.4, 3
#: By annealer: the range of the heat at the start of a round, and how many times colder it ends.
_HEAT = {"routes": (0.08, 0.4, 10), "steps": (0.08, 0.4, 6), "forests": (0.15, 0.6, 8)}
#: Where routes cost far less than steps, a round ends at this share of a route's cost, to sort them out too.
_OF_ROUTE = 0.01


class Round(NamedTuple):
    core_growth: float
    hottest: float
    coldest: float


def draw_round(
    annealer: str, route_cost: float, repeats: int, hurried: bool, random: np.random.Generator
) -> Round:
    """`route_cost` is what a typical shipment pays to move, in the unit of heat."""
    bold, (low, high, cooling) = (
        daring(_DARING, min(repeats, _MOST_REPEATS), random.random()),
        _HEAT[annealer],
    )
    hottest = low * (high / low) ** random.random() * bold
    hottest = low if hurried else hottest
    coldest = hottest / cooling
    if annealer == "routes" and route_cost > 0:
        coldest = np.clip(_OF_ROUTE * route_cost, coldest / 30, coldest)
    return Round((_CORE + random.exponential(_CORE_SPREAD)) * bold, hottest, float(coldest))


def proof_is_due(run: Run, number: int, stalled: bool, hardness: float) -> bool:
    """`hardness` is the number of flow variables times the gap. The search goes first, until it stalls."""
    needed = (hardness / PROOF_SCALE) ** 2
    if run.repeatable:
        return needed <= 2.0 ** min(number, 30) and (stalled or number >= 8)
    waited = number >= 3 and run.clock.seconds() >= 5 * needed
    return (stalled or waited) and needed <= 2 * run.budget.seconds_left()


def proof_seconds(run: Run) -> float:
    """The solver cannot resume, so each try is several times as long as all that went before."""
    return 2 + 2 * run.clock.seconds()
