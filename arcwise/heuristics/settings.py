"""Settings that methods of several problems share."""

from dataclasses import dataclass

from arcwise.instances.settings import Settings, setting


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
class BilevelModelSettings(Settings):
    same_ends: bool = setting(True, "commodities with the same ends travel equally far")
