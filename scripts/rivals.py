"""CBC and HiGHS on one thread, given an exported model. The benchmark scripts set them beside arcwise."""

import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import arcwise
from arcwise.exact.export.model_files import mps_lines
from arcwise.exact.planning.flows import GroupFlows
from arcwise.exact.planning.model import PlanningModel
from arcwise.flows.planning.pairs import useful_pairs
from arcwise.flows.planning.problem import PlanningProblem

Row = dict[str, Any]

SOLVERS = ("cbc", "highs")
OVERRUN = 1.25  # a solver is ended at this multiple of its limit, and its log then counts
MOST_PAIRS = 2_000_000  # of a link and a commodity: a larger strong model would not even be read in time
PROVEN = 1.001e-4  # the gap at which both solvers stop


def highs(seconds: float, seeded: bool) -> None:
    """Runs in a process of its own, in the model's folder, and logs in the words of CBC."""
    import highspy

    def log(cost: float, bound: float) -> None:
        print(f"BestSol: {cost} Bound: {bound}", flush=True)

    solver = highspy.Highs()
    for name, value in {"threads": 1, "time_limit": seconds, "output_flag": False}.items():
        solver.setOptionValue(name, value)
    solver.readModel("model.mps")
    if seeded:
        solver.readSolution("model.highs.sol", 0)
    for moment in (solver.cbMipInterrupt, solver.cbMipImprovingSolution):
        moment.subscribe(lambda event: log(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound))
    solver.run()
    log(solver.getInfo().objective_function_value, solver.getInfo().mip_dual_bound)


def attempt(folder: str, solver: str, seconds: float, seeded: bool) -> Row:
    """CBC gets the dual simplex: its own choice is many times slower on these models."""
    words = [str(Path(sys.executable).with_name("cbc")), "model.mps", *["-mips", "model.cbc.sol"] * seeded]
    words += ["-lpMethod", "dual", "-sec", str(seconds), "-solve"]
    if solver == "highs":
        program = f"import sys; sys.path += {sys.path!r}; from rivals import highs"
        words = [sys.executable, "-c", f"{program}; highs({float(seconds)}, {seeded})"]
    began, log = time.perf_counter(), Path(folder, "log")
    with log.open("w") as file:
        process = subprocess.Popen(words, cwd=folder, stdout=file, start_new_session=True)
        try:
            process.wait(OVERRUN * seconds)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    text = log.read_text(errors="replace")
    cost = min(map(float, re.findall(r"(?:BestSol|Objective value): +(\d\S*)", text)), default=math.inf)
    bound = max(map(float, re.findall(r"(?:Bound|Lower bound): +(\d\S*)", text)), default=0.0)
    bound = cost if "Optimal solution found" in text else bound
    return {
        "cost": cost,
        "bound": bound,
        "gap": 100 * (1 - bound / cost),
        "seconds": time.perf_counter() - began,
    }


def write_compact(instance: arcwise.Instance, path: Path) -> None:
    """The weak model as people write it by hand: commodities from one source share their flow variables."""
    if instance.network.problem == "bilevel":
        arcwise.export(instance, path, strong=False)
        return
    problem = PlanningProblem.of(instance.network)
    pairs = useful_pairs(problem, 2**31 - 1)
    assert pairs is not None
    model = PlanningModel(GroupFlows.of(problem, pairs, aggregated=True)).model.scaled(problem.cost_unit)
    path.write_text("\n".join(mps_lines(model, [f"x{column}" for column in range(model.size)])) + "\n")


def textbook(instance: Path | str, solver: str, seconds: float) -> Row:
    """The compact and the strong model each get the whole time; the better cost and the better bound count.

    The row has the fields of a result file that the benchmarks read.
    """
    cost, bound, trace, given = math.inf, 0.0, [], arcwise.read(instance)
    small = len(given.links) * len(given.commodities) <= MOST_PAIRS
    with tempfile.TemporaryDirectory() as folder:
        for write in (write_compact, arcwise.export)[: 1 + small]:
            if bound < (1 - PROVEN) * cost:
                write(given, Path(folder, "model.mps"))
                end = attempt(folder, solver, seconds, False)
                cost, bound = min(cost, end["cost"]), max(bound, end["bound"])
                trace.append({"seconds": end["seconds"], "cost": end["cost"], "lower_bound": end["bound"]})
    gap = 1 - bound / cost
    status = "optimal" if gap <= PROVEN else "feasible" if cost < math.inf else "unknown"
    row = {"status": status, "cost": cost, "lower_bound": bound, "gap": gap, "trace": trace, "statistics": {}}
    unmeasured = dict.fromkeys(("checked", "exit", "iterations", "megabytes", "wall"), math.nan)
    return row | unmeasured | {"seconds": min(point["seconds"] for point in trace)}
