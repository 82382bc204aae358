import arcwise
from arcwise.cli.common import (
    Assignments,
    InstanceFile,
    Iterations,
    MethodName,
    Quiet,
    ResultFile,
    Seed,
    TimeLimit,
    check_output,
    parse_assignments,
)
from arcwise.cli.summary import conclude


def bound(
    instance_file: InstanceFile,
    method: MethodName = "auto",
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    assignments: Assignments = None,
    output: ResultFile = None,
    quiet: Quiet = False,
) -> None:
    """Compute a proven lower bound."""
    if output is not None:
        check_output(output, instance_file)
    result = arcwise.bound(
        arcwise.read(instance_file),
        method,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        options=parse_assignments(assignments),
        progress=not quiet,
    )
    conclude(result, output, bool(result.lower_bound) or result.status == "optimal")
