"""The settings of the cutting-plane algorithm. The defaults are the paper's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from arcwise.instances.errors import InputError
from arcwise.instances.network import Network
from arcwise.instances.settings import Settings, setting

CUT_SETS = ("single", "enumeration", "articulation", "heuristic", "articulation-heuristic")


@dataclass(frozen=True)
class CuttingPlaneSettings(Settings):
    strong: bool = setting(True, "strong inequalities")
    cover: bool = setting(True, "lifted cover inequalities")
    minimum_cardinality: bool = setting(True, "lifted minimum-cardinality inequalities")
    flow_cover: bool = setting(True, "lifted flow-cover inequalities")
    flow_pack: bool = setting(True, "lifted flow-pack inequalities")
    aggregated: bool = setting(False, "commodities with the same origin and costs are one")
    cut_sets: str = setting("articulation-heuristic", "the node sets of phase II", choices=CUT_SETS)
    set_size: int = setting(
        0, "most nodes in a set (Mmax); 0 is a third of all with the heuristic, else 2", low=0
    )
    passes: int = setting(5, "most passes of phase II (Tmax)", low=0)
    exchanges: int = setting(20, "local searches for each size of set (Imax)", low=0)
    least_rise: float = setting(1e-6, "relative rise of the bound that is worth going on for (delta)", low=0)


def cuts_for_export(
    network: Network, cuts: bool | Mapping[str, Any], strong: bool
) -> CuttingPlaneSettings | None:
    """The settings that the argument `cuts` of `export` stands for, or None for no cuts."""
    if not isinstance(cuts, bool | Mapping):
        raise InputError(f"cuts must be True, False or options of cutting-planes, not {cuts!r}")
    if cuts is False:
        return None
    if network.problem != "capacitated" or network.features:
        other = ", ".join(network.features) or f"the {network.problem} problem"
        raise InputError(f"cuts are for the plain capacitated problem, and not for {other}")
    options = {"strong": strong, **({} if cuts is True else cuts)}
    settings = CuttingPlaneSettings.parse(options, "option of cutting-planes")
    if settings.aggregated:
        raise InputError("an exported model has a flow for each commodity, so its cuts cannot be aggregated")
    return settings
