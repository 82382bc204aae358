"""The settings of Bouras et al.'s exact methods."""

from dataclasses import dataclass

from arcwise.instances.settings import Settings, setting


@dataclass(frozen=True)
class BilevelModelSettings(Settings):
    same_ends: bool = setting(True, "commodities with the same ends travel equally far")
