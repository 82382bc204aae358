"""The INSTANCE argument with the flags that say how to read it, for any command that takes one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import arcwise
from arcwise.cli.common import InstanceFile, check_distinct, note, parse_assignments
from arcwise.instances.errors import InputError, abridged
from arcwise.instances.files import check_writable
from arcwise.instances.formats import report
from arcwise.instances.formats.table_output import check_target
from arcwise.instances.formats.table_sources import table_files


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


@dataclass(frozen=True)
class Source:
    instance_file: InstanceFile
    problem: Annotated[str | None, _option("NAME", "For tables and TNTP: the problem that they pose.")] = None
    directed: Annotated[
        bool | None, typer.Option("--directed/--undirected", help="Bilevel tables: one-way or two-way links.")
    ] = None
    links: Annotated[str | None, _option("TABLE", "The sheet or file with the links.")] = None
    commodities: Annotated[str | None, _option("TABLE", "The sheet or file with the commodities.")] = None
    nodes: Annotated[str | None, _option("TABLE", "The sheet or file with the nodes.")] = None
    column: Annotated[
        list[str] | None,
        _option("NAME=VALUE", "Take a column from a heading, a number or a product A*B. May be repeated."),
    ] = None
    encoding: Annotated[str | None, _option("NAME", "The code page of text files, such as cp1250.")] = None
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark, which settles 1,234.")] = None

    def read(self, *, list_unused: bool = True) -> arcwise.Instance:
        instance = arcwise.read(
            self.instance_file,
            problem=self.problem and self.problem.lower(),
            directed=self.directed,
            links=self.links,
            commodities=self.commodities,
            nodes=self.nodes,
            columns=parse_assignments(self.column, "--column"),
            encoding=self.encoding,
            decimal=self.decimal,
        )
        if list_unused and (unused := instance.unused_columns()):
            note(f"these columns play no part in the problem: {abridged(unused)}")
        return instance

    def protect(self, output: str | Path) -> None:
        """Refuse an output that is one of the inputs."""
        inputs = [self.instance_file, *filter(None, (self.links, self.commodities, self.nodes))]
        if Path(self.instance_file).is_dir():
            tables = table_files(self.instance_file)
            inputs += [str(Path(self.instance_file, name)) for name in (*inputs, *filter(tables.get, tables))]
        for path in inputs:
            check_distinct(output, path)

    def check_result_file(self, output: str | None) -> None:
        if output is not None:
            check_writable(output)
            self.protect(output)
            if Path(output).suffix.lower() in (".xlsx", ".csv"):
                raise InputError(f"{output}: --output writes JSON; `solve --report` writes tables")

    def check_report(self, path: str | None, result_file: str | None) -> None:
        if path is not None:
            check_target(path)
            if result_file is not None and Path(path).resolve() == Path(result_file).resolve():
                raise InputError(f"{path}: the report and the result file need different names")
            for file in [path] if Path(path).is_file() else [Path(path, f"{x}.csv") for x in report.TITLES]:
                self.protect(file)


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command whose first parameter is a Source take INSTANCE and the reading flags in its place."""
    argument, *flags = inspect.signature(Source).parameters.values()
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        command(Source(**{part.name: values.pop(part.name) for part in (argument, *flags)}), **values)

    parameters = [argument, *own, *flags]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def write_report(result: arcwise.Result, path: str | None) -> None:
    if path is not None and result.solution is None:
        note(f"there is no solution, so {path} is not written")
    elif path is not None and result.solution is not None:
        claims = {"status": result.status, "lower_bound": result.lower_bound, "gap": result.gap}
        report.write_report(result.solution, path, **claims)
