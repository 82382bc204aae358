"""City road networks, with `fixed_cost=1000*free_flow_time`: cost, gap, memory and the cost over time."""

import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

from harness import arguments, cost_at, run, show

#: The network, the problem, one more column, and the seconds.
CITIES = {
    "winnipeg": ("Winnipeg", "capacitated", "capacity=", 20),
    "chicago": ("Chicago-Sketch", "capacitated", "capacity=", 60),
    "chicago-capacities": ("Chicago-Sketch", "capacitated", "capacity=3*capacity", 60),
    "winnipeg-bilevel": ("Winnipeg", "bilevel", "length=free_flow_time", 20),
    "chicago-bilevel": ("Chicago-Sketch", "bilevel", "length=length", 60),
}


def measure(options: Namespace) -> None:
    city, problem, column, seconds = CITIES[options.part]
    with tempfile.TemporaryDirectory() as folder:
        instance = Path(folder, "city.json")  # which the independent checker can read
        words = ["convert", options.shared / "data" / "tntp" / city, instance, "--problem", problem]
        words += ["--column", "fixed_cost=1000*free_flow_time", "--column", column]
        subprocess.run([sys.executable, "-m", "arcwise", *words], check=True, capture_output=True)
        result = run(options, instance, seconds)
    keys = ("cost", "lower_bound", "gap", "seconds", "wall", "megabytes", "checked")
    row = {"city": options.part} | {key: result[key] for key in keys}
    show(row | {f"at_{second}_s": cost_at(result, second) for second in (2, 10, 20)})


if __name__ == "__main__":
    measure(arguments(__doc__, CITIES))
