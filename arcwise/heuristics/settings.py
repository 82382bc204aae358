"""Settings that methods of several problems share."""

from dataclasses import dataclass

from arcwise.instances.settings import Settings, setting


@dataclass(frozen=True)
class ExactSettings(Settings):
    start_share: float = setting(0.2, "most of the time that the search for a start may take", low=0, high=1)
