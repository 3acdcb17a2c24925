"""The options that group areas into regions, and turn rates into counts."""

from dataclasses import dataclass

from sae_core.ground.spec.options import Options


@dataclass(frozen=True)
class Regions(Options):
    pass
