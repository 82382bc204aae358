"""The methods of `arcwise bound`: side by side, and against the figures of their papers."""

from argparse import Namespace
from pathlib import Path
from statistics import mean

from harness import Row, arguments, each, references, run, seconds_to, show

#: Table 3.V of the thesis: the gains over the strong LP in percent, by the relaxations below.
NODE_RELAXATIONS = ("location", "forward-backward", "single-node")
THESIS = {
    "25,100,10VL": (0.074, 0.133, 0.224),
    "25,100,10FL": (1.459, 3.595, 6.794),
    "25,100,10FT": (2.402, 3.647, 10.332),
    "25,100,30VT": (0.044, 0.074, 0.145),
    "25,100,30FL": (0.842, 4.291, 6.815),
    "25,100,30FT": (0.555, 0.605, 2.168),
}


def canad(options: Namespace, table: str = "c") -> list[Row]:
    folder = options.shared / "data/canad"
    rows = references(folder / f"reference_{table}.csv", options)
    return [row | {"path": folder / row.get("set", "R") / f"{row['instance']}.dow"} for row in rows]


def bound(options: Namespace, path: Path, method: str, seconds: float, *flags: str) -> Row:
    return run(options, path, seconds, "--method", method, *flags, command="bound")


def methods(options: Namespace) -> None:
    """How far each ends below the best published cost."""
    for case in canad(options):
        for method in ("auto", "knapsack", "flow", "single-node", "strong-lp", "cutting-planes"):
            result = bound(options, case["path"], method, 10)
            below = 100 * (1 - (result["lower_bound"] or 0) / float(case["best_published"]))
            show(
                {"instance": case["instance"], "method": method, "below": below, "seconds": result["seconds"]}
            )


def linear(options: Namespace) -> None:
    """The flow and knapsack relaxations against the strong LP, which is published to six digits."""
    for method in ("knapsack", "flow"):

        def measure(case: Row, method: str = method) -> Row:
            result, strong_lp = bound(options, case["path"], method, 10), float(case["strong_lp"])
            row = {"instance": case["instance"], "below": 100 * (1 - result["lower_bound"] / strong_lp)}
            return show(row | {"within": seconds_to(result, lambda _, bound: bound >= 0.999 * strong_lp)})

        rows = list(each(options, measure, canad(options)))
        below, times = [row["below"] for row in rows], [row["within"] for row in rows]
        summary = {
            "mean_below": mean(below),
            "most_below": max(below),
            "above": sum(x < -5e-4 for x in below),
        }
        show({method: len(rows)} | summary | {"mean_within": mean(times), "slowest_within": max(times)})


def nodes(options: Namespace) -> None:
    for case in (case for case in canad(options) if case["label"] in THESIS):
        for method, published in zip(NODE_RELAXATIONS, THESIS[case["label"]], strict=True):
            result, strong_lp = bound(options, case["path"], method, 20), float(case["strong_lp"])
            goal = strong_lp * (1 + 0.8 * published / 100)
            row = {"instance": case["label"], "method": method, "thesis": published}
            row["gain"] = 100 * (result["lower_bound"] / strong_lp - 1)
            row["four_fifths"] = seconds_to(result, lambda _, bound, goal=goal: bound >= goal)  # type: ignore[misc]
            show(row | {"seconds": result["seconds"]})


def cuts(options: Namespace) -> None:
    """The gain of the cutting planes over the weak LP."""

    def measure(case: Row) -> Row:
        weak = bound(options, case["path"], "weak-lp", 60)["lower_bound"]
        row: Row = {}
        for sets in ("single", "articulation-heuristic"):
            result = bound(options, case["path"], "cutting-planes", 60, f"--set=cut_sets={sets}")
            row |= {sets: 100 * (result["lower_bound"] / weak - 1), f"{sets}_seconds": result["seconds"]}
        show({"instance": case["instance"]} | row)
        return row

    plus = [case for case in canad(options) if case["set"] == "CPlus"]
    small = [case for case in canad(options, "r") if case["status"] != "infeasible"]
    for name, cases in (("CPlus", plus), ("R", small)):
        if rows := list(each(options, measure, cases)):
            show({name: len(rows)} | {key: mean(row[key] for row in rows) for key in rows[0]})


if __name__ == "__main__":
    parts = {"methods": methods, "linear": linear, "nodes": nodes, "cuts": cuts}
    chosen = arguments(__doc__, parts)
    parts[chosen.part](chosen)
