from typing import Annotated

import typer

import arcwise
from arcwise.catalogue import METHODS, find_method


def methods(
    problem: Annotated[str | None, typer.Argument(metavar="[PROBLEM]", help="List only its methods.")] = None,
) -> None:
    """List the methods of each problem, with their settings and defaults."""
    for kind in [problem] if problem else dict.fromkeys(method.problem for method in METHODS):
        summaries = arcwise.methods(kind)
        print(kind if summaries else f"{kind}: no methods")
        for name, summary in summaries.items():
            print(f"  {name:<19} {summary}")
            for line in find_method(kind, name).settings.describe():
                print(f"{'':<22}--set {line}")
