from typing import Annotated

import typer

import arcwise
from arcwise.cli.common import Assignments, Seed, parse_assignments
from arcwise.instances.files import check_writable
from arcwise.instances.generators import GENERATORS

SETTINGS_HELP = "\n\n".join(
    f"\b\nSettings for {problem}:\n" + "\n".join(f"  {line}" for line in shape.describe())
    for problem, (shape, _) in GENERATORS.items()
)


def generate(
    problem: Annotated[
        str, typer.Argument(metavar="PROBLEM", help=", ".join(GENERATORS), show_default=False)
    ],
    output: Annotated[
        str, typer.Argument(metavar="OUTPUT", help="A .json or .dow file.", show_default=False)
    ],
    seed: Seed = 0,
    assignments: Assignments = None,
) -> None:
    """Write a random feasible instance."""
    check_writable(output)
    settings = parse_assignments(assignments)
    for name in settings.keys() & {"seed", "problem"}:
        raise arcwise.InputError(f"{name} is not given with --set: see `arcwise generate --help`")
    instance = arcwise.generate(problem, seed=seed, **settings)
    arcwise.write(instance, output)
    print(f"wrote {instance.name} to {output}")
