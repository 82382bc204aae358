"""From the records of an experiment to its table of runs."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from arcwise.experiments.references import Reference
from arcwise.experiments.running.job import Record, key_of
from arcwise.runs.limits import Limits

if TYPE_CHECKING:
    from pandas import DataFrame

#: Columns that describe a run, and stay out of tables that are meant for print.
NOTES = ("message", "host", "processor", "version")

Steps = Sequence[tuple[float, float]]  # seconds and cost of each improvement


def bench_runs(records: list[Record], references: dict[str, Reference]) -> "DataFrame":
    by_instance = defaultdict(list)
    for record in records:
        by_instance[key_of(record).instance].append(record)
    rows = []
    for label, group in by_instance.items():
        best = min((record["cost"] for record in group if record["cost"] is not None), default=math.nan)
        reference = references.get(label, Reference(best, "best run"))
        longest = max((record["seconds"] for record in group if not record["run"]["failure"]), default=0.0)
        for record in group:
            steps, horizon = _steps(record), record["run"]["limits"].get("time_limit", longest)
            figures = {
                "reference": reference.cost,
                "reference_source": reference.source,
                "gap_percent": gap_percent(record["cost"], reference.cost),
                "time_to_best": steps[-1][0] if steps else math.nan,
                "primal_integral": primal_integral(steps, reference.cost, horizon),
            }
            rows.append(_row(record, figures))
    return _frame(rows)


def ttt_runs(records: list[Record]) -> "DataFrame":
    """A run that misses the target, for whatever reason, is censored at the time limit."""
    rows = []
    for record in records:
        target, limit = (record["run"]["limits"][name] for name in ("target", "time_limit"))
        goal = Limits(target=target)
        hit = next((seconds for seconds, cost in _steps(record) if goal.reached(cost, None)), math.inf)
        figures = {"target": target, "time_to_target": min(hit, limit), "censored": hit > limit}
        rows.append(_row(record, figures | {"probability": math.nan}))
    runs = _frame(rows)
    return runs.assign(probability=probabilities(runs))


def probabilities(runs: "DataFrame") -> Any:
    """(i - 0.5) / n for the i-th fastest of a method's n runs. Censored runs count in n and have none."""
    times = runs["time_to_target"].where(~runs["censored"]).groupby([runs["instance"], runs["method"]])
    return (times.rank(method="first") - 0.5) / times.transform("size")


def gap_percent(cost: float | None, reference: float) -> float:
    if cost is None:
        return math.nan
    if math.isclose(cost, reference, rel_tol=1e-10):
        return 0.0
    return 100 * (cost / reference - 1) if reference else math.inf


def primal_integral(steps: Steps, reference: float, horizon: float) -> float:
    """The area under (cost - reference) / cost, which is 1 before the first solution and never below 0."""
    area, since, gap = 0.0, 0.0, 1.0
    for seconds, cost in steps:
        until = min(seconds, horizon)
        area += gap * (until - since)
        since, gap = until, 1 - reference / cost if cost > reference else 0.0
    return area + gap * (horizon - since)


def _steps(record: Record) -> Steps:
    """Leaves out the points at which only the bound moved."""
    steps: list[tuple[float, float]] = []
    for point in record["trace"]:
        if point["cost"] is not None and (not steps or point["cost"] < steps[-1][1]):
            steps.append((point["seconds"], point["cost"]))
    return steps


def _row(record: Record, figures: dict[str, Any]) -> dict[str, Any]:
    run = record["run"]
    row = key_of(record)._asdict() | {"status": run["failure"] or record["status"]}
    row |= {name: record[name] for name in ("cost", "lower_bound", "seconds")} | figures
    machine, version = run["machine"], record["versions"]["arcwise"]
    notes = (record["message"], machine["host"], machine["processor"], version)
    return row | dict(zip(NOTES, notes, strict=True))


def _frame(rows: list[dict[str, Any]]) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(rows).astype({"cost": float, "lower_bound": float, "seconds": float})
