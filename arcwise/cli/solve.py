from typing import Annotated

import typer

import arcwise
from arcwise.cli.common import (
    Assignments,
    InstanceFile,
    Iterations,
    MethodName,
    Quiet,
    ResultFile,
    Seed,
    TimeLimit,
    check_output,
    note,
    parse_assignments,
)
from arcwise.cli.summary import conclude
from arcwise.instances.errors import InputError, abridged


def solve(
    instance_file: InstanceFile,
    method: MethodName = "auto",
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    target: Annotated[float | None, typer.Option(metavar="COST", help="Stop at this cost.")] = None,
    gap: Annotated[str | None, typer.Option(metavar="G", help="Stop at this proven gap: 0.01 or 1%.")] = None,
    seed: Seed = 0,
    workers: Annotated[int, typer.Option(metavar="N", help="How many cores to use.")] = 1,
    start: Annotated[str | None, typer.Option(metavar="RESULT.json", help="A solution to improve.")] = None,
    assignments: Assignments = None,
    output: ResultFile = None,
    quiet: Quiet = False,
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
    conclude(result, output, result.solution is not None)


def _fraction(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(
            f"--gap takes a fraction such as 0.01 or a percentage such as 1%, not {text!r}"
        ) from None
