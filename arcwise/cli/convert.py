from pathlib import Path
from typing import Annotated

import typer

import arcwise
from arcwise.cli.source import Source, reads_instance
from arcwise.instances.formats.table_sources import table_files


@reads_instance
def convert(
    source: Source,
    output: Annotated[
        str,
        typer.Argument(
            metavar="OUTPUT",
            help="A .json, .dow, .graphml or .xlsx file, or a folder for CSV files.",
            show_default=False,
        ),
    ],
) -> None:
    """Write an instance in another format."""
    source.protect(output)
    for name, title in table_files(output).items() if Path(output).is_dir() else ():
        if title:
            source.protect(Path(output, name))
    arcwise.write(source.read(), output)
