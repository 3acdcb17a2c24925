"""The specification behind each command that reads a survey."""

from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.ground.spec.records import DirectSpec, IpfSpec
from sae_core.ground.spec.unit import UnitSpec

SPECS: dict[str, type[Spec]] = {kind.command: kind for kind in (AreaSpec, DirectSpec, IpfSpec, UnitSpec, PovertySpec)}
