"""The heat, core size and length of each round of the planning search.

Heat is in units of the typical cost of a step or, for packing, of a route, so no unit of cost matters.
"""

import math
from typing import NamedTuple

import numpy as np

from arcwise.heuristics.schedule import PROOF_SCALE, RoundLength, daring
from arcwise.runs.run import Run

#: Moves are counted for each arc of the core.
LENGTH = RoundLength(first_moves=10, growth=1.6, last_growing=30, longest=0.15)

#: After a round that had time for fewer moves than this for each choice, the next only polishes.
FEWEST_MOVES = 30
#: A model of this many flow variables is proven sooner than a further annealer is loaded.
SMALL = 300
#: Below this share of arcs with a cost or rule of their own, a problem is one of depots.
FEW_DECIDED = 0.3
#: Single paths start from a search on split ones, with these shares of a round's time and moves.
SPLIT_SHARE, SPLIT_MOVES = 0.5, 0.3
#: The core, seconds and nodes of the MIP that chooses depots.
DESIGN_CORE, DESIGN_SECONDS, DESIGN_NODES = 1.7, 10.0, 3000

_CORE, _CORE_SPREAD = 1.5, 0.5  # times the arcs that the relaxation uses
_DARING, _MOST_REPEATS = 1.4, 3
#: By annealer: the range of the heat at the start of a round, and how many times colder it ends.
_HEAT = {
    "routes": (0.08, 0.4, 10),
    "steps": (0.08, 0.3, 6),
    "forests": (0.15, 0.6, 8),
    "packing": (0.1, 0.3, 10),
}
#: Where routes cost far less than steps, a search over routes ends at this share of a route's cost.
_OF_ROUTE = 0.02


class Scales(NamedTuple):
    """Of a solution: the typical cost of a step that it takes, and of moving one shipment."""

    step: float
    route: float


def _boldness(repeats: int, random: np.random.Generator) -> float:
    return daring(_DARING, min(repeats, _MOST_REPEATS), random.random())


def draw_core_growth(repeats: int, random: np.random.Generator) -> float:
    return (_CORE + random.exponential(_CORE_SPREAD)) * _boldness(repeats, random)


def draw_heat(
    annealer: str, scales: Scales, repeats: int, gentle: bool, random: np.random.Generator
) -> tuple[float, float]:
    """At the start of a round and at its end. A gentle round keeps what is good about its start."""
    low, high, cooling = _HEAT[annealer]
    unit = max(scales.route, 1e-9) if annealer == "packing" else scales.step
    hottest = unit * (low if gentle else low * (high / low) ** random.random() * _boldness(repeats, random))
    coldest = hottest / cooling
    if annealer == "routes" and scales.route > 0:
        coldest = float(np.clip(_OF_ROUTE * scales.route, coldest / 30, coldest))
    return hottest, coldest


def proof_is_due(run: Run, number: int, stalled: bool, hardness: float) -> bool:
    """`hardness` is the number of flow variables times the gap. The search goes first, until it stalls."""
    needed = (hardness / PROOF_SCALE) ** 2
    if run.repeatable:
        return needed <= 2.0 ** min(number, 30) and (stalled or number >= 8)
    waited = number >= 3 and run.clock.seconds() >= 5 * needed
    return (stalled or waited) and needed <= 2 * run.budget.seconds_left()


def proof_seconds(run: Run, settled: bool) -> float:
    """The solver cannot resume, so each try is several times as long as all that went before."""
    return math.inf if settled else 2 + 3 * run.clock.seconds()
