"""Times `arcwise bench` from start to exit, tables and plots included, against the runs that it holds.

Targets: under 10 % overhead on one worker, and 1.7 times sooner on two.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import arcwise


def timed(instance: Path, runs: int, seconds: float, workers: int) -> tuple[float, float]:
    """The command's wall time, and the sum of its runs' own times."""
    out = instance.with_name(f"workers-{workers}")
    command = [sys.executable, "-m", "arcwise", "bench", str(instance), "--out", str(out), "--quiet"]
    command += ["--seeds", str(runs), "--time-limit", str(seconds), "--workers", str(workers)]
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    wall = time.perf_counter() - began
    with (out / "runs.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    if sum(row["status"] == "feasible" for row in rows) != runs:
        sys.exit("some runs found no solution, so the times mean nothing")
    return wall, sum(float(row["seconds"]) for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--time-limit", type=float, default=0.2)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    options = parser.parse_args()
    instance = arcwise.generate(nodes=25, links=200, commodities=120, fixed_ratio=20, seed=3)
    arcwise.solve(instance, iterations=100)  # compiles the kernels, if that is still to do
    walls = {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "instance.json")
        arcwise.write(instance, file)
        for workers in dict.fromkeys(options.workers):
            walls[workers], solving = timed(file, options.runs, options.time_limit, workers)
            line = f"{workers} worker(s): {walls[workers]:.1f} s for {solving:.1f} s of runs"
            line += f", overhead {100 * (walls[workers] * workers / solving - 1):.1f} %"
            if workers > 1 and 1 in walls:
                line += f", {walls[1] / walls[workers]:.2f} times sooner than one"
            print(line, flush=True)


if __name__ == "__main__":
    main()
