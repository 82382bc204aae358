import arcwise
from arcwise.cli.common import (
    Assignments,
    Iterations,
    MethodName,
    Quiet,
    ResultFile,
    Seed,
    Solver,
    TimeLimit,
    parse_assignments,
)
from arcwise.cli.source import Source, reads_instance
from arcwise.cli.summary import conclude


@reads_instance
def bound(
    source: Source,
    method: MethodName = "auto",
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    assignments: Assignments = None,
    solver: Solver = "cbc",
    output: ResultFile = None,
    quiet: Quiet = False,
) -> None:
    """Compute a proven lower bound."""
    source.check_result_file(output)
    result = arcwise.bound(
        source.read(),
        method,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        options=parse_assignments(assignments),
        solver=solver,
        progress=not quiet,
    )
    conclude(result, output, bool(result.lower_bound) or result.status == "optimal")
