"""The settings of the cutting-plane algorithm. The defaults are the paper's."""

from dataclasses import dataclass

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
