"""The table of methods. Each is imported only when it is used, since that loads Numba."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from arcwise.core.run import Run
from arcwise.exact.cuts.settings import CuttingPlaneSettings
from arcwise.heuristics.settings import (
    BilevelModelSettings,
    DecouplingSettings,
    DualSettings,
    EjectionSettings,
    ExactSettings,
    LagrangianSettings,
    LinearDualSettings,
    LocalBranchingSettings,
    OneLayerLagrangianSettings,
    OneLayerScalingSettings,
    RelaxAndFixSettings,
    SlopeScalingSettings,
    VfhlbSettings,
)
from arcwise.instances.errors import unknown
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


def _rows(problem: str, command: str, *rows: tuple[str, str, type[Settings], str]) -> list[Method]:
    """A location lies in the problem's package, or directly in `heuristics` if it starts with a slash."""
    return [
        Method(
            problem,
            name,
            summary,
            location[1:] if location[0] == "/" else f"{problem}.{location}",
            settings,
            command,
        )
        for name, location, settings, summary in rows
    ]


_RELAX_AND_FIX = (RelaxAndFixSettings, "the design turns integer and is fixed, block by block")
_LOCAL_BRANCHING = (LocalBranchingSettings, "CBC searches neighbourhoods of the incumbent")
_SLOPE_SCALING = "the thesis's primal heuristic, with diversification and post-optimisation"
_BOURAS = {
    "kkt": "the complementary-slackness model",
    "bellman": "the Bellman model",
    "cp1": "cutting planes with path rows",
    "cp2": "cutting planes with cycle rows and path variables",
    "cp3": "cutting planes with cycle rows",
    "bc1": "branch-and-cut with path rows",
    "bc2": "branch-and-cut with cycle rows",
}

METHODS = (
    *_rows(
        "capacitated",
        "solve",
        (
            "auto",
            "methods:auto",
            Settings,
            "annealing with exact flows, a bound, restricted MIPs and a proof",
        ),
        (
            "exact",
            "methods:exact",
            ExactSettings,
            "cutting planes and branching, started from a short search",
        ),
        ("slope-scaling", "/matheuristic:slope_scaling", OneLayerScalingSettings, _SLOPE_SCALING),
        ("lagrangian", "lagrangian:lagrangian", OneLayerLagrangianSettings, "the thesis's matheuristic"),
        ("relax-and-fix", "methods:by_relax_and_fix", *_RELAX_AND_FIX),
        ("local-branching", "methods:by_local_branching", *_LOCAL_BRANCHING),
    ),
    *_rows(
        "capacitated",
        "bound",
        ("auto", "methods:auto_bound", Settings, "the volume algorithm on the knapsack relaxation"),
        ("weak-lp", "lp_bounds:weak_lp", Settings, "the LP without strong rows"),
        ("strong-lp", "lp_bounds:strong_lp", Settings, "the LP with strong rows, added as they are violated"),
        ("cutting-planes", "lp_bounds:cutting_planes", CuttingPlaneSettings, "Chouman et al.'s algorithm"),
        ("flow", "lagrangian:flow", LinearDualSettings, "a shortest path for each commodity"),
        ("knapsack", "lagrangian:knapsack", LinearDualSettings, "a continuous knapsack for each arc"),
        ("location", "lagrangian:location", DualSettings, "a facility location problem for each node"),
        ("forward-backward", "lagrangian:forward_backward", DualSettings, "two of those for each node"),
        ("single-node", "lagrangian:single_node", DualSettings, "a fixed-charge flow problem for each node"),
    ),
    *_rows(
        "bilevel",
        "solve",
        ("auto", "search:auto", Settings, "annealing over sets of roads, a bound and a proof"),
        ("exact", "search:exact", ExactSettings, "a reduced model in CBC, started from a short search"),
        ("relax-and-fix", "papers:by_relax_and_fix", *_RELAX_AND_FIX),
        ("local-branching", "papers:by_local_branching", *_LOCAL_BRANCHING),
        (
            "partial-decoupling",
            "papers:partial_decoupling",
            DecouplingSettings,
            "González et al.'s construction",
        ),
        (
            "ejection-cycle",
            "papers:ejection_cycle",
            EjectionSettings,
            "their rerouting of inefficient chains",
        ),
        ("dprf", "papers:dprf", DecouplingSettings, "partial decoupling, then relax-and-fix by commodity"),
        ("vfh", "papers:vfh", DecouplingSettings, "partial decoupling, LBound, then variable fixing"),
        ("vfhlb", "papers:vfhlb", VfhlbSettings, "VFH, then ejection cycles and local branching"),
        *(
            (name, f"papers:{name}", BilevelModelSettings, f"exact: {about}")
            for name, about in _BOURAS.items()
        ),
    ),
    *_rows(
        "bilevel",
        "bound",
        ("auto", "search:auto_bound", Settings, "the volume algorithm on the problem without followers"),
        ("lbound", "papers:lbound", Settings, "the Bellman LP, with more and more roads binary"),
    ),
    *_rows(
        "multilayer",
        "solve",
        ("auto", "search:auto", Settings, "annealing over routes, a bound, restricted MIPs and a proof"),
        ("exact", "search:exact", ExactSettings, "the strong model in CBC, started from a short search"),
        ("slope-scaling", "/matheuristic:slope_scaling", SlopeScalingSettings, _SLOPE_SCALING),
        ("lagrangian", "papers:lagrangian", LagrangianSettings, "the thesis's matheuristic"),
        ("relax-and-fix", "papers:by_relax_and_fix", *_RELAX_AND_FIX),
        ("local-branching", "papers:by_local_branching", *_LOCAL_BRANCHING),
    ),
    *_rows(
        "multilayer",
        "bound",
        ("auto", "search:auto_bound", Settings, "the volume algorithm on a layered knapsack relaxation"),
        ("flow", "papers:flow_bound", Settings, "the volume algorithm on the flow relaxation"),
        ("weak-lp", "papers:weak_lp", Settings, "the LP without strong rows"),
        ("strong-lp", "papers:strong_lp", Settings, "the LP with strong rows, added as they are violated"),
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
    raise unknown(f"{problem} method", name, methods(problem, command))
