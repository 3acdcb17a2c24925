"""The table of covariates that rasters give."""

from dataclasses import dataclass

from sae_core.ground.file import RASTER_ROLES
from sae_core.ground.spec.common import Bands, Spec


@dataclass(frozen=True)
class CovariateSpec(Bands, Spec):
    command = "covariates"
    about = "each area's mean of rasters, and its population"
    function = "area_covariates"
    roles = ("boundaries", *RASTER_ROLES)
    required_roles = ("boundaries",)
    offered = ("id", "where", "missing", "band", "swap_axes", "drop", "drop_unmatched")
