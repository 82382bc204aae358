"""The Canad instances, a large generated one, and start-up."""

import math
import tempfile
from argparse import Namespace
from statistics import mean

from harness import Row, arguments, cost_at, each, references, run, seconds_to, show

MOMENTS = (2, 5, 10, 15, 20, 30, 40, 60, 120)  # seconds at which the trace is read


def canad(options: Namespace) -> None:
    """The 43 C and C+ instances."""
    folder = options.shared / "data/canad"
    moments = [moment for moment in MOMENTS if moment < (options.time_limit or 30)]

    def measure(reference: Row) -> Row:
        best, strong_lp = float(reference["best_published"]), float(reference["strong_lp"])
        result = run(options, folder / reference["set"] / f"{reference['instance']}.dow", 30)
        curve = {f"at_{moment}": 100 * (cost_at(result, moment) / best - 1) for moment in moments}
        return {
            "instance": reference["instance"],
            "set": reference["set"],
            "cost": result["cost"] or math.inf,
            "excess": 100 * ((result["cost"] or math.inf) / best - 1),
            "proven_gap": 100 * (math.inf if result["gap"] is None else result["gap"]),
            "first": seconds_to(result, lambda cost, _: cost < math.inf),
            "bound": seconds_to(result, lambda _, bound: bound >= 0.999 * strong_lp),
            "best": seconds_to(result, lambda cost, _: cost <= (result["cost"] or 0)),
            **curve,
        } | {name: result[name] for name in ("seconds", "megabytes", "status", "checked")}

    rows = [show(row) for row in each(options, measure, references(folder / "reference_c.csv", options))]
    for name in ("C", "CPlus", "all"):
        if chosen := [row for row in rows if name in (row["set"], "all")]:
            show(
                {
                    name: len(chosen),
                    "mean_excess": mean(row["excess"] for row in chosen),
                    "worst_excess": max(row["excess"] for row in chosen),
                    "at_or_below": sum(row["excess"] <= 1e-4 for row in chosen),
                    "mean_proven_gap": mean(row["proven_gap"] for row in chosen),
                    "optimal": sum(row["status"] == "optimal" for row in chosen),
                    "checked": sum(row["checked"] for row in chosen),
                }
                | {f"slowest_{key}": max(row[key] for row in chosen) for key in ("first", "bound", "seconds")}
            )
    show({f"at_{moment}": mean(row[f"at_{moment}"] for row in rows) for moment in moments})


def small(options: Namespace) -> None:
    """r01 to r09."""
    folder = options.shared / "data/canad"

    def measure(reference: Row) -> Row:
        result = run(options, folder / "R" / f"{reference['instance']}.dow", 10)
        cost = float(reference["cost"] or math.inf) * (1 + 1e-6)
        return {
            "instance": reference["instance"],
            "infeasible": reference["status"] == result["status"] == "infeasible" and result["exit"] == 3,
            "matched": result["cost"] is not None and result["cost"] <= cost,
            "bound_above": (result["lower_bound"] or 0) > cost,
            "optimal": result["status"] == "optimal",
        } | {name: result[name] for name in ("checked", "seconds")}

    rows = [show(row) for row in each(options, measure, references(folder / "reference_r.csv", options))]
    show({"all": len(rows)} | {key: sum(row[key] for row in rows) for key in list(rows[0])[1:]})


def large(options: Namespace) -> None:
    result = run(options, options.shared / "cases/capacitated/n500-a3000-k200-1.dow", 5)
    first = seconds_to(result, lambda cost, _: cost < math.inf)
    show({"first": first} | {key: result[key] for key in ("cost", "gap", "seconds", "megabytes", "checked")})


def start_up(options: Namespace) -> None:
    """Once with an empty cache of kernels, then with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "full"):
            result = run(
                options, options.shared / "data/canad/C/c62.dow", 3, environment={"NUMBA_CACHE_DIR": cache}
            )
            outside = result["wall"] - result["seconds"] - result["compile_seconds"]
            first = outside + seconds_to(result, lambda cost, _: cost < math.inf)
            show({"cache": state, "compilation": result["compile_seconds"], "launch_to_solution": first})


if __name__ == "__main__":
    parts = {"canad": canad, "small": small, "large": large, "start-up": start_up}
    chosen = arguments(__doc__, parts)
    parts[chosen.part](chosen)
