"""Settings that methods of several problems share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from arcwise.instances.settings import Settings, redefault, setting

RELAXATIONS = ("flow", "knapsack", "location", "forward-backward", "single-node")


@dataclass(frozen=True)
class ExactSettings(Settings):
    start_share: float = setting(0.2, "most of the time that the search for a start may take", low=0, high=1)


@dataclass(frozen=True)
class RelaxAndFixSettings(Settings):
    blocks: int = setting(5, "blocks into which the links that the LP uses are divided", low=1)


@dataclass(frozen=True)
class LocalBranchingSettings(Settings):
    flips: int = setting(10, "links that may change in the first neighbourhood", low=1)


@dataclass(frozen=True)
class DecouplingSettings(Settings):
    gamma: float = setting(
        0.85, "candidates have at least this share of the largest demand left", low=0, high=1
    )
    passes: int = setting(20, "constructions, over which alpha falls from 1 to 0 (MaxIterDP)", low=1)


@dataclass(frozen=True)
class EjectionSettings(DecouplingSettings):
    rounds: int = setting(10, "perturbations", low=0)


@dataclass(frozen=True)
class VfhlbSettings(EjectionSettings):
    flip_share: float = setting(
        0.5, "share of the links that local branching may change (Delta)", low=0, high=1
    )


@dataclass(frozen=True)
class SlopeScalingSettings(Settings):
    """The defaults of the thesis's chapter 5, for many layers."""

    slope_iterations: int = setting(15, "most flow problems in one step", low=1)
    intensified: int = setting(4, "best solutions of a step whose flows are optimised", low=0)
    patience: int = setting(5, "steps without a better solution before diversification", low=1)
    diversification_steps: int = setting(3, "steps in one diversification", low=1)
    diversification_iterations: int = setting(10, "most flow problems in one such step", low=1)
    closed_share: float = setting(
        0.96, "share of the links that post-optimisation keeps closed", low=0, high=1
    )


@dataclass(frozen=True)
class OneLayerScalingSettings(SlopeScalingSettings):
    """The defaults of its chapter 3."""

    slope_iterations: int = redefault(SlopeScalingSettings, "slope_iterations", 25)
    patience: int = redefault(SlopeScalingSettings, "patience", 30)
    diversification_steps: int = redefault(SlopeScalingSettings, "diversification_steps", 5)
    closed_share: float = redefault(SlopeScalingSettings, "closed_share", 0.5)


@dataclass(frozen=True)
class LagrangianBoundSettings(Settings):
    dual_iterations: int = setting(3000, "most steps of the dual method", low=1)


@dataclass(frozen=True)
class LagrangianSettings(LagrangianBoundSettings, SlopeScalingSettings):
    frequency: int = setting(20, "steps of the dual method between primal steps", low=1)
    gain: float = setting(0.01, "relative rise of the bound that also triggers a primal step", low=0)


@dataclass(frozen=True)
class DualSettings(Settings):
    dual: str = setting("bundle", "the dual method", choices=("subgradient", "bundle", "volume"))
    aggregated: bool = setting(False, "the bundle has one model in all, not one for each subproblem")


@dataclass(frozen=True)
class LinearDualSettings(DualSettings):
    """For the relaxations whose best value is the strong LP's."""

    dual: str = redefault(DualSettings, "dual", "volume")


@dataclass(frozen=True)
class OneLayerLagrangianSettings(OneLayerScalingSettings, DualSettings):
    """A zero stands for the thesis's value for the chosen relaxation."""

    relaxation: str = setting("location", "the relaxation", choices=RELAXATIONS)
    dual_iterations: int = setting(0, "most steps of the dual method; 0 is the thesis's value", low=0)
    frequency: int = setting(0, "dual steps between primal steps; 0 is the thesis's value", low=0)
    gain: float = setting(0.0, "relative rise that triggers a primal step; 0 is the thesis's value", low=0)
    convexified: bool = setting(True, "a primal step from the convexified design after each dual step")
    warm_start: bool = setting(False, "the bundle starts from good multipliers, and not from zero")

    @classmethod
    def parse(cls, given: Mapping[str, Any], kind: str) -> Self:
        """Table 3.II aggregates the bundle of the knapsack relaxation alone."""
        return super().parse({"aggregated": given.get("relaxation") == "knapsack", **given}, kind)
