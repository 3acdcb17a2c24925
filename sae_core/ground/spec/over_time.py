"""The options of an area-level fit over time."""

from dataclasses import dataclass

from sae_core.ground.spec.options import Options


@dataclass(frozen=True)
class OverTime(Options):
    pass
