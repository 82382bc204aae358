"""The table of methods. Each is imported only when it is used, since that loads Numba."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from arcwise.core.run import Run
from arcwise.heuristics.settings import ExactSettings
from arcwise.instances.errors import InputError, unknown
from arcwise.instances.network import PROBLEMS
from arcwise.instances.settings import Settings

COMMANDS = ("solve", "bound")


@dataclass(frozen=True)
class Method:
    problem: str
    name: str
    summary: str
    location: str  # module:function, below `arcwise.heuristics`
    settings: type[Settings] = Settings
    command: str = "solve"  # or "bound"

    def load(self) -> Callable[[Run, Any], None]:
        module, function = self.location.split(":")
        return getattr(import_module(f"arcwise.heuristics.{module}"), function)


METHODS = (
    Method(
        "capacitated",
        "auto",
        "Lagrangian bound, annealing with exact flows, restricted MIPs, then a proof if one is in reach",
        "capacitated.methods:auto",
    ),
    Method(
        "capacitated",
        "exact",
        "the strong model in CBC, started from a short search",
        "capacitated.methods:exact",
        ExactSettings,
    ),
    Method(
        "capacitated",
        "auto",
        "the volume algorithm on the knapsack relaxation",
        "capacitated.methods:auto_bound",
        command="bound",
    ),
)


def methods(problem: str, command: str = "solve") -> dict[str, str]:
    """The method names that `solve` or `bound` takes for a problem, each with what it does."""
    if problem not in PROBLEMS:
        raise unknown("problem", problem, PROBLEMS)
    if command not in COMMANDS:
        raise unknown("command", command, COMMANDS)
    return {m.name: m.summary for m in METHODS if (m.problem, m.command) == (problem, command)}


def find_method(problem: str, name: str, command: str = "solve") -> Method:
    for method in METHODS:
        if (method.problem, method.name, method.command) == (problem, name, command):
            return method
    if not methods(problem, command):
        raise InputError(f"this version reads and checks {problem} instances, but cannot {command} them")
    raise unknown(f"{problem} method", name, methods(problem, command))
