"""What `solve` and `bound` print, and the code that they exit with."""

import typer

import arcwise
from arcwise.assessment import assess
from arcwise.cli.common import Exit, print_fields
from arcwise.instances.errors import abridged
from arcwise.runs.progress import figure, percent


def conclude(result: arcwise.Result, output: str | None, found: bool) -> None:
    """Write and print the result, and exit. `found` says whether it holds what was asked for."""
    try:
        if output is not None:
            result.write(output)
    finally:
        print_fields(_fields(result))
    if result.stop_reason == "interrupted":
        raise typer.Exit(Exit.INTERRUPTED)
    if result.status == "infeasible":
        raise typer.Exit(Exit.INFEASIBLE)
    raise typer.Exit(Exit.OK if found else Exit.NO_SOLUTION)


def _for_the_regulator(solution: arcwise.Solution) -> dict[str, object]:
    report, network = assess(solution), solution.instance.network
    ends = (network.name_link(link).removeprefix("link ") for link in report.closed)
    ties = "the design does not rely on them"
    if report.relies_on_ties:
        ties = f"the design relies on them: broken the worst way, it costs {figure(report.worst_tie_cost)}"
    return {
        "roads to close": f"{len(report.closed)}: {abridged(ends, 30)}" if report.closed else "none",
        "all roads open": figure(report.all_open_cost),
        "designer's routes": figure(report.designer_routes_cost),
        "ties": "too many to tell the worst case" if report.worst_tie_cost is None else ties,
    }


def _fields(result: arcwise.Result) -> dict[str, object]:
    fields: dict[str, object] = {"instance": result.instance_name, "status": result.status}
    if counts := [
        f"{result.statistics[name]} {name}" for name in ("rounds", "cuts") if name in result.statistics
    ]:
        fields["work"] = ", ".join(counts)
    if result.method == "cutting-planes":
        fields["cuts"] = ", ".join(
            f"{n} {name.removesuffix(' cuts')}" for name, n in result.statistics.items()
        )
    if result.message:
        fields["cause" if result.status == "infeasible" else "note"] = result.message
    if result.status != "infeasible":
        fields |= {"cost": figure(result.cost), "lower bound": figure(result.lower_bound)}
        fields["gap"] = percent(result.gap)
    if result.solution is not None:
        routes = len(result.solution.plan.amount)
        fields["design"] = f"{sum(map(len, result.solution.open))} open links and {routes} routes, checked"
        for level, links in enumerate(result.solution.open):
            fields[f"open in layer {level}" if level else "open"] = abridged(links, 200)
        if result.solution.instance.problem == "bilevel" and result.stop_reason != "interrupted":
            fields |= _for_the_regulator(result.solution)
    fields["seconds"] = f"{result.seconds:.2f} (stopped by: {result.stop_reason})"
    if result.compile_seconds:
        fields["compilation"] = f"{result.compile_seconds:.1f} s, on first use only"
    return fields
