"""The bilevel cases, by `auto` and by the methods of the papers."""

import math
from argparse import Namespace
from statistics import geometric_mean, median

from harness import Row, arguments, each, generated, references, run, seconds_to, show


def cases(options: Namespace, *prefixes: str) -> list[Row]:
    rows = references(options.shared / "cases/reference.csv", options)
    return [row for row in rows if row["instance"].startswith(prefixes)]


def attempt(options: Namespace, case: Row, method: str, seconds: float, stop_at_best: bool = False) -> Row:
    best = float(case["best_known"]) * (1 + 1e-7)
    flags = ["--method", method, *(["--target", str(best)] if stop_at_best else [])]
    result = run(options, options.shared / f"cases/bilevel/{case['instance']}.json", seconds, *flags)
    reached = seconds_to(result, lambda cost, _: cost <= best)
    row = {"instance": case["instance"], "method": method, "reached": reached}
    row["excess"] = 100 * ((result["cost"] or math.inf) / best - 1)
    row |= {name: result["statistics"][name] for name in ("rounds", "cuts") if name in result["statistics"]}
    return show(row | {name: result[name] for name in ("status", "gap", "seconds", "checked")})


def auto(options: Namespace) -> None:
    rows = list(
        each(options, lambda c: attempt(options, c, "auto", 5), cases(options, "n", "albany", "buffalo"))
    )
    times = [row["reached"] for row in rows]
    counts = {
        "reached": sum(map(math.isfinite, times)),
        "optimal": sum(row["status"] == "optimal" for row in rows),
    }
    show({"all": len(rows)} | counts | {"median": median(times), "slowest": max(times)})


def speed_up(options: Namespace) -> None:
    """Time to the best known cost. A time-out counts at its limit."""

    def ratio(case: Row) -> float:
        ours, theirs = (attempt(options, case, method, 30, True) for method in ("auto", "bellman"))
        return min(theirs["reached"], theirs["seconds"]) / min(ours["reached"], ours["seconds"])

    show({"geometric_mean": geometric_mean(each(options, ratio, cases(options, "n20", "n30")))})


def exact(options: Namespace) -> None:
    for method in ("kkt", "bellman", "cp1", "cp2", "cp3", "bc1", "bc2"):
        rows = [attempt(options, case, method, 60) for case in cases(options, "n10", "albany-k5")]
        proven = sum(row["status"] == "optimal" and abs(row["excess"]) < 1e-4 for row in rows)
        show({method: len(rows), "proven": proven, "slowest": max(row["seconds"] for row in rows)})


def vfhlb(options: Namespace) -> None:
    rows = list(each(options, lambda c: attempt(options, c, "vfhlb", 60, True), cases(options, "n10", "n20")))
    show({"all": len(rows), "reached": sum(math.isfinite(row["reached"]) for row in rows)})


def large(options: Namespace) -> None:
    with generated("bilevel", nodes=1000, links=3000, commodities=500, shared_costs=True) as path:
        result = run(options, path, 5)
    first = seconds_to(result, lambda cost, _: cost < math.inf)
    show(
        {"first": first}
        | {key: result[key] for key in ("cost", "gap", "seconds", "wall", "megabytes", "checked")}
    )


if __name__ == "__main__":
    parts = {"auto": auto, "speed-up": speed_up, "exact": exact, "vfhlb": vfhlb, "large": large}
    chosen = arguments(__doc__, parts)
    parts[chosen.part](chosen)
