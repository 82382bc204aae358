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


@dataclass(frozen=True)
class Method:
    problem: str
    name: str
    summary: str
    location: str  # module:function, below `arcwise.heuristics`
    settings: type[Settings] = Settings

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
)


def methods(problem: str) -> dict[str, str]:
    """The names that `solve` takes for a problem, each with a line that says what it does."""
    if problem not in PROBLEMS:
        raise unknown("problem", problem, PROBLEMS)
    return {method.name: method.summary for method in METHODS if method.problem == problem}


def find_method(problem: str, name: str) -> Method:
    for method in METHODS:
        if (method.problem, method.name) == (problem, name):
            return method
    if not methods(problem):
        raise InputError(
            f"this version reads and checks {problem} instances, but has no method to solve them"
        )
    raise unknown(f"{problem} method", name, methods(problem))
