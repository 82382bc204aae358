"""CBC and HiGHS on the strong model, with and without a start from a short run of `auto`."""

import itertools
import tempfile
from argparse import Namespace
from pathlib import Path

from harness import Row, arguments, each, references, show
from rivals import SOLVERS, attempt

import arcwise

START_SECONDS = 5


def canad(options: Namespace) -> None:
    def measure(case: Row) -> None:
        instance = arcwise.read(options.shared / f"data/canad/{case['set']}/{case['instance']}.dow")
        start = arcwise.solve(instance, time_limit=START_SECONDS)
        show({"instance": case["instance"], "start": start.cost, "bound": start.lower_bound})
        with tempfile.TemporaryDirectory() as folder:
            arcwise.export(instance, Path(folder, "model.mps"), start=start)
            solvers = [options.method] if options.method in SOLVERS else SOLVERS
            for solver, seeded in itertools.product(solvers, (False, True)):
                row = {"instance": case["instance"], "solver": solver, "seeded": seeded}
                show(row | attempt(folder, solver, options.time_limit or 60, seeded))

    list(each(options, measure, references(options.shared / "data/canad/reference_c.csv", options)))


if __name__ == "__main__":
    canad(arguments(__doc__, ["canad"]))
