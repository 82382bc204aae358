from typing import Annotated

import typer

import arcwise
from arcwise.cli.common import (
    Assignments,
    Exit,
    InstanceFile,
    Seed,
    check_output,
    note,
    parse_assignments,
    print_fields,
)
from arcwise.core.progress import figure, percent
from arcwise.instances.errors import InputError, abridged


def solve(
    instance_file: InstanceFile,
    method: Annotated[str, typer.Option(metavar="NAME", help="See `arcwise methods`.")] = "auto",
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Wall-clock seconds; 30 unless --iterations is given.")
    ] = None,
    iterations: Annotated[int | None, typer.Option(metavar="N", help="Makes the run repeatable.")] = None,
    target: Annotated[float | None, typer.Option(metavar="COST", help="Stop at this cost.")] = None,
    gap: Annotated[str | None, typer.Option(metavar="G", help="Stop at this proven gap: 0.01 or 1%.")] = None,
    seed: Seed = 0,
    workers: Annotated[int, typer.Option(metavar="N", help="How many cores to use.")] = 1,
    start: Annotated[str | None, typer.Option(metavar="RESULT.json", help="A solution to improve.")] = None,
    assignments: Assignments = None,
    output: Annotated[str | None, typer.Option(metavar="RESULT.json", help="Write the result here.")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Find a cheap design, a proven lower bound and the gap between them."""
    if output is not None:
        check_output(output, instance_file)
    instance = arcwise.read(instance_file)
    if unused := instance.unused_columns():
        note(f"these columns play no part in the problem: {abridged(unused)}")
    result = arcwise.solve(
        instance,
        method,
        time_limit=time_limit,
        iterations=iterations,
        target=target,
        gap=None if gap is None else _fraction(gap),
        seed=seed,
        workers=workers,
        start=start,
        options=parse_assignments(assignments),
        progress=not quiet,
    )
    try:
        if output is not None:
            result.write(output)
    finally:
        print_fields(_summary(result))
    raise typer.Exit(exit_code(result))


def exit_code(result: arcwise.Result) -> Exit:
    if result.stop_reason == "interrupted":
        return Exit.INTERRUPTED
    return {"infeasible": Exit.INFEASIBLE, "unknown": Exit.NO_SOLUTION}.get(result.status, Exit.OK)


def _fraction(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(
            f"--gap takes a fraction such as 0.01 or a percentage such as 1%, not {text!r}"
        ) from None


def _summary(result: arcwise.Result) -> dict[str, object]:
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
