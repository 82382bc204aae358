from itertools import product
from typing import Annotated

import typer

import arcwise
from arcwise.catalogue import COMMANDS, find_method
from arcwise.instances.network import PROBLEMS


def methods(
    problem: Annotated[str | None, typer.Argument(metavar="[PROBLEM]", help="List only its methods.")] = None,
) -> None:
    """List the methods of each problem, with their settings and defaults."""
    for kind, command in product([problem] if problem else PROBLEMS, COMMANDS):
        if summaries := arcwise.methods(kind, command):
            print(f"{kind}: arcwise {command} --method")
        for name, summary in summaries.items():
            print(f"  {name:<19} {summary}")
            for line in find_method(kind, name, command).settings.describe():
                print(f"{'':<22}--set {line}")
