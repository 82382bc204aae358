"""The multilayer cases, by `auto` and by the method of the thesis."""

import math
from argparse import Namespace

from harness import Row, arguments, each, generated, references, run, seconds_to, show

LARGE = ("l2-s8", "l2-s10", "l3-s8")


def measure(options: Namespace, prefixes: tuple[str, ...], seconds: float, *flags: str) -> None:
    def attempt(case: Row) -> Row:
        result = run(options, options.shared / f"cases/multilayer/{case['instance']}.json", seconds, *flags)
        row = {"instance": case["instance"], "first": seconds_to(result, lambda cost, _: cost < math.inf)}
        row["highs_cost_reached"] = seconds_to(
            result, lambda cost, _: cost <= float(case["highs_cost"]) + 1e-6
        )
        keys = ("status", "cost", "lower_bound", "gap", "iterations", "seconds", "megabytes", "checked")
        return show(row | {key: result[key] for key in keys})

    cases = references(options.shared / "cases/reference.csv", options)
    list(each(options, attempt, [case for case in cases if case["instance"].startswith(prefixes)]))


def small(options: Namespace) -> None:
    measure(options, ("l2-s3", "l3-s3", "l2-s5"), 20)


def large(options: Namespace) -> None:
    measure(options, LARGE, 60)


def lagrangian(options: Namespace) -> None:
    measure(options, LARGE, 600, "--method", "lagrangian")


def largest(options: Namespace) -> None:
    with generated("multilayer", layers=3, terminals=8, commodities=200, family="complete") as path:
        result = run(options, path, 30)
    first = seconds_to(result, lambda cost, _: cost < math.inf)
    show({"first": first} | {key: result[key] for key in ("cost", "gap", "seconds", "megabytes", "checked")})


if __name__ == "__main__":
    parts = {"small": small, "large": large, "lagrangian": lagrangian, "largest": largest}
    chosen = arguments(__doc__, parts)
    parts[chosen.part](chosen)
