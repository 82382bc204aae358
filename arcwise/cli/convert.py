from typing import Annotated

import typer

import arcwise
from arcwise.cli.common import InstanceFile, check_output


def convert(
    instance_file: InstanceFile,
    output: Annotated[
        str, typer.Argument(metavar="OUTPUT", help="A .json or .dow file.", show_default=False)
    ],
) -> None:
    """Write an instance in another format."""
    check_output(output, instance_file)
    arcwise.write(arcwise.read(instance_file), output)
