"""What `solve` and `bound` print, and the code that they exit with."""

import typer

import arcwise
from arcwise.cli.common import Exit, print_fields
from arcwise.core.progress import figure, percent
from arcwise.instances.errors import abridged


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


def _fields(result: arcwise.Result) -> dict[str, object]:
    fields: dict[str, object] = {"instance": result.instance_name, "status": result.status}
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
    fields["seconds"] = f"{result.seconds:.2f} (stopped by: {result.stop_reason})"
    if result.compile_seconds:
        fields["compilation"] = f"{result.compile_seconds:.1f} s, on first use only"
    return fields
