"""`auto` against a method of your own: python scripts/example_time_to_target.py [RUNS]

Writes tables and plots to the folder time-to-target. If it is stopped, the same command resumes.
"""

import itertools
import sys
from collections.abc import Callable

import arcwise


def restarts(
    instance: arcwise.Instance, *, time_limit: float, seed: int, callback: Callable[[arcwise.Result], bool]
) -> None:
    """Short searches from scratch. The callback keeps the best, and says when to stop."""
    for attempt in itertools.count():
        short = arcwise.solve(instance, time_limit=time_limit, iterations=1000, seed=1000 * seed + attempt)
        if callback(short):
            return


runs = arcwise.ttt(
    arcwise.generate(nodes=24, links=110, commodities=40, seed=2),
    ["auto", restarts],
    target=29_650,
    runs=int(sys.argv[1]) if len(sys.argv) > 1 else 30,
    time_limit=1,
    out="time-to-target",
    progress=True,
)
print(arcwise.experiments.summarise(runs).to_string(index=False))
print(arcwise.experiments.compare(runs).to_string(index=False))
