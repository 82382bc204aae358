"""What `bench` and `ttt` share: their flags, what they print, and the code that they exit with."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from arcwise.cli.common import Exit, note
from arcwise.experiments import summarise
from arcwise.experiments.tables import plain

if TYPE_CHECKING:
    from pandas import DataFrame

Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        metavar="METHOD",
        help="[LABEL=]NAME[,OPTION=VALUE]..., where NAME is in `arcwise methods` or is your own "
        "FILE.py:FUNCTION. May be repeated; auto by default.",
    ),
]
Out = Annotated[str, typer.Option(metavar="DIR", help="The folder for runs, tables and plots.")]
Reference = Annotated[
    str | None,
    typer.Option(
        metavar="COST|FILE",
        help="A cost, or a CSV file with the columns instance and reference. The Canad figures are built in.",
    ),
]
Workers = Annotated[int, typer.Option(metavar="N", help="How many local processes run side by side.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")]
Timeout = Annotated[
    float | None,
    typer.Option(metavar="S", help="When a run has hung: twice the time limit plus 5 by default."),
]


def cost_or_file(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


@contextmanager
def resumable(out: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        note(f"interrupted. The finished runs are in {out}, and the same command resumes.")
        raise typer.Exit(Exit.INTERRUPTED) from None


def conclude(runs: "DataFrame", out: str) -> None:
    print(plain(summarise(runs)))
    if "reference_source" in runs and (runs["reference_source"] == "best run").any():
        note("where an instance has no reference, its best run stands in")
    print(f"\nRuns, tables and plots are in {out}")
    if (runs["status"] == "infeasible").all():
        note(f"infeasible: {runs['message'].iloc[0]}")
        raise typer.Exit(Exit.INFEASIBLE)
    raise typer.Exit(Exit.OK if runs["cost"].notna().any() else Exit.NO_SOLUTION)
