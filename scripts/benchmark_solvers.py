"""Reproduces the tables of docs/benchmarks.md in which CBC and HiGHS solve exported models on one thread."""

import itertools
import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from harness import Row, arguments, each, show

import arcwise

START_SECONDS = 5
OVERRUN = 1.25  # a solver is ended at this multiple of its limit, and its log then counts
SEEDED = [
    "data/canad/CPlus/c100_400_10_F_T_10.dow",
    *(f"data/canad/C/c{n}.dow" for n in (36, 38, 47, 50, 62)),
]

PLAIN = [
    "data/canad/CPlus/c100_400_10_F_T_10.dow",
    *(f"data/canad/C/c{n}.dow" for n in (38, 50, 62)),
    "cases/bilevel/n30-d0.8-k45-free-1.json",
    "cases/multilayer/l2-s8-t7-k100-tight-1.json",
]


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
        program = f"import sys; sys.path += {sys.path!r}; from benchmark_solvers import highs"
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


def chosen_files(options: Namespace, names: list[str]) -> list[Row]:
    paths = (options.shared / name for name in names)
    return [{"path": path} for path in paths if path.stem.startswith(tuple(options.only or [""]))]


def seeded(options: Namespace) -> None:
    """The strong model, with and without a start from a short run of `auto`."""

    def measure(case: Row) -> None:
        instance = arcwise.read(case["path"])
        start = arcwise.solve(instance, time_limit=START_SECONDS)
        show({"instance": case["path"].stem, "start": start.cost, "bound": start.lower_bound})
        with tempfile.TemporaryDirectory() as folder:
            arcwise.export(instance, Path(folder, "model.mps"), start=start)
            for solver, seed in itertools.product(("cbc", "highs"), (False, True)):
                row = {"instance": case["path"].stem, "solver": solver, "seeded": seed}
                show(row | attempt(folder, solver, options.time_limit or 60, seed))

    list(each(options, measure, chosen_files(options, SEEDED)))


def weak(options: Namespace) -> None:
    plain(options, strong=False)


def plain(options: Namespace, strong: bool = True) -> None:
    """One model of each problem, without a start."""

    def measure(case: Row) -> None:
        with tempfile.TemporaryDirectory() as folder:
            arcwise.export(arcwise.read(case["path"]), Path(folder, "model.mps"), strong=strong)
            for solver in ("cbc", "highs"):
                row = {"instance": case["path"].stem, "solver": solver, "strong": strong}
                show(row | attempt(folder, solver, options.time_limit or 60, False))

    list(each(options, measure, chosen_files(options, PLAIN)))


if __name__ == "__main__":
    parts: dict[str, Callable[[Namespace], None]] = {"seeded": seeded, "strong": plain, "weak": weak}
    chosen = arguments(__doc__, parts)
    parts[chosen.part](chosen)
