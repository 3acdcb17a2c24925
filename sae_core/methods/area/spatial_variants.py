"""The variants whose areas borrow from their neighbours. They are apart so that fh loads no sparse algebra."""

from sae_core.ground.array_types import Mask
from sae_core.ground.notices import InputError
from sae_core.methods.area.covariances.covariance import Covariance
from sae_core.methods.area.covariances.distance_covariance import Exponential
from sae_core.methods.area.covariances.graph_covariance import Car, SampledSar, Sar
from sae_core.methods.area.saei_chambers import SaeiChambers
from sae_core.methods.area.variants import Variant
from sae_core.study.geography.locations import Locations


def _sar(locations: Locations, sampled: Mask) -> Covariance:
    return Sar(locations.linked_graph())


def _sampled_sar(locations: Locations, sampled: Mask) -> Covariance:
    graph = locations.linked_graph()
    if not graph[sampled][:, sampled].nnz:
        raise InputError("No two sampled areas are neighbours, so sfh has no pattern to fit. Use mml or fh.")
    return SampledSar(graph, sampled)


def _exponential(locations: Locations, sampled: Mask) -> Covariance:
    return Exponential(locations.distances("exponential", "Use mml, which is sparse."), locations.spec.range_km)


MML = Variant(_sar)
SFH = Variant(_sampled_sar, follows_sample=True)
SC = Variant(_sar, ("reml", "ml"), SaeiChambers)
CAR = Variant(lambda locations, _: Car(locations.linked_graph()))
EXPONENTIAL = Variant(_exponential)
