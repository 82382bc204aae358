"""How time to a 2 % proven gap, cost and memory grow with links and commodities."""

import math
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from harness import arguments, generated, run, seconds_to, show

FACTORS = (1, 3, 10)


def sizes(problem: str, factor: int) -> dict[str, Any]:
    """Links and commodities grow by the factor, from about the largest of each benchmark set."""
    if problem == "capacitated":
        nodes, shape = round(30 * factor**0.5), {"fixed_ratio": 2, "capacity_ratio": 20}
        return {"nodes": nodes, "links": 700 * factor, "commodities": 400 * factor} | shape
    if problem == "bilevel":
        return {"nodes": 30 * factor, "links": 350 * factor, "commodities": 45 * factor, "shared_costs": True}
    return {"terminals": round(4 * factor**0.5), "commodities": 40 * factor, "family": "complete"}


def within(gap: float) -> Callable[[float, float], bool]:
    return lambda cost, bound: bound >= (1 - gap) * cost


def grow(options: Namespace) -> None:
    for factor in FACTORS:
        if not options.only or str(factor) in options.only:
            with generated(options.part, **sizes(options.part, factor)) as path:
                result = run(options, path, 60, "--gap", "0.02")
            row = {"factor": factor, "first": seconds_to(result, lambda cost, _: cost < math.inf)}
            for percent in (10, 2):
                row[f"to_gap_{percent}"] = seconds_to(result, within(percent / 100))
            keys = ("cost", "lower_bound", "gap", "seconds", "iterations", "megabytes", "checked")
            show(row | {key: result[key] for key in keys})


if __name__ == "__main__":
    grow(arguments(__doc__, ("capacitated", "bilevel", "multilayer")))
