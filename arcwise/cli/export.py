from typing import Annotated

import typer

import arcwise
from arcwise.cli.common import Assignments, parse_assignments
from arcwise.cli.source import Source, reads_instance
from arcwise.exporting import start_files


@reads_instance
def export(
    source: Source,
    model: Annotated[str, typer.Argument(metavar="MODEL", help="An .mps or .lp file, or either with .gz.")],
    start: Annotated[
        str | None, typer.Option(metavar="RESULT.json", help="Also write this as a start for each solver.")
    ] = None,
    reduce: Annotated[
        bool, typer.Option("--reduce", help="Leave out links that no solution as good as the start opens.")
    ] = False,
    strong: Annotated[
        bool, typer.Option("--strong/--weak", help="With the rows that tighten the LP.")
    ] = True,
    cuts: Annotated[
        bool, typer.Option("--cuts", help="The weak model with the cuts of cutting-planes, shaped by --set.")
    ] = False,
    assignments: Assignments = None,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds for --reduce and --cuts.")] = 30.0,
) -> None:
    """Write the MIP for CBC, HiGHS, SCIP or Gurobi."""
    for path in (model, *map(str, start_files(model).values())):
        source.protect(path)
    if assignments and not cuts:
        raise arcwise.InputError("--set gives the options of --cuts, which is missing")
    options = cuts and parse_assignments(assignments)
    for written in arcwise.export(
        source.read(), model, start=start, reduce=reduce, strong=strong, cuts=options, time_limit=time_limit
    ):
        print(f"wrote {written}")
