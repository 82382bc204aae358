from typing import Annotated

import typer

import arcwise
from arcwise.cli.common import Exit, ReportPath, note
from arcwise.cli.source import Source, reads_instance, write_report
from arcwise.runs.progress import figure


@reads_instance
def check(
    source: Source,
    result_file: Annotated[str, typer.Argument(metavar="RESULT.json", show_default=False)],
    report: ReportPath = None,
) -> None:
    """Check a result against its instance, and name each violated constraint."""
    source.check_report(report, result_file)
    instance = source.read(list_unused=False)
    result = arcwise.read_result(result_file, instance)
    if result.fingerprint and result.fingerprint != instance.fingerprint():
        note("the result was made for another instance, or another version of this one")
    violations = arcwise.check(instance, result)
    for violation in violations:
        print(violation)
    if violations:
        print(f"invalid: {len(violations)} violation{'s' * (len(violations) > 1)}")
        raise typer.Exit(Exit.VIOLATION)
    print(f"valid, cost {figure(result.cost)}")
    write_report(result, report)
