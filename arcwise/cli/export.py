from typing import Annotated

import typer

import arcwise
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
) -> None:
    """Write the MIP for CBC, HiGHS, SCIP or Gurobi."""
    for path in (model, *map(str, start_files(model).values())):
        source.protect(path)
    for written in arcwise.export(source.read(), model, start=start, reduce=reduce, strong=strong):
        print(f"wrote {written}")
