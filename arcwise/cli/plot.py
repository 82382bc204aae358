from typing import Annotated

import typer

import arcwise
from arcwise.cli.source import Source, reads_instance
from arcwise.cli.waiting import waiting
from arcwise.pictures import check_picture_file


@reads_instance
def plot(
    source: Source,
    output: Annotated[str, typer.Option(metavar="FILE", help="A .png, .pdf or .svg file.")],
    result_file: Annotated[
        str | None, typer.Argument(metavar="[RESULT.json]", help="Without it, the bare network is drawn.")
    ] = None,
    only: Annotated[str | None, typer.Option(metavar="PART", help="design or trace.")] = None,
) -> None:
    """Draw a design, and its cost and bound over time."""
    check_picture_file(output)
    instance = source.read()
    with waiting(f"drawing {output}"):
        result = None if result_file is None else arcwise.read_result(result_file, instance)
        arcwise.plot(instance, result, output, only=only)
    print(f"wrote {output}")
