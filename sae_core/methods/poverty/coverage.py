"""Does the census hold every household? Its counts are the base of every count of the poor."""

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, listing, quoted
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.methods.poverty.inputs import Inputs

_MOST_LOST = 0.1
_LARGEST_HOUSEHOLD = 8  # on average: weights may count people where the census counts households


def report_coverage(inputs: Inputs, complete: Floats, spec: PovertySpec, notices: Notices) -> None:
    """``complete`` counts each area's households that have every covariate."""
    areas, households, census = inputs.areas.ids, inputs.households, quoted(inputs.census.name)
    lost = np.where(complete > 0, 1 - complete / np.maximum(households, 1), 0)
    if len(worst := np.argsort(-lost, kind="stable")[: (lost > _MOST_LOST).sum()]):
        shares = [f"{lost[at]:.0%} in {quoted(areas[at])}" for at in worst]
        notices.stop(
            "census-incomplete",
            f"In {counted(len(worst), 'area')}, many households of {census} lack a value and were left out: "
            f"{listing(shares, quote=False)}. The rates there describe the others alone, and the counts are too low. "
            "Fill in the values, or leave out the covariate that lacks them" + offer("covariates") + ".",
            cautions.CENSUS_SHORT,
        )
    consequence = (
        "If that file is only a sample or a part of the census, the counts of the poor are too low, and the "
        "intervals are for its households alone."
    )
    weighted = inputs.survey.weight.sum()
    if (short := np.bincount(inputs.survey.area, minlength=len(areas)) > households).any():
        notices.stop(
            "census-partial",
            f"The survey has more households than {census} in {counted(int(short.sum()), 'area')}: "
            f"{listing(areas[short])}. {consequence} Check too that both files have one row for each household.",
            cautions.CENSUS_SHORT,
        )
    elif spec.weight and weighted > _LARGEST_HOUSEHOLD * households.sum():
        notices.stop(
            "census-partial",
            f"The survey's weights add up to {weighted:,.0f}, but {census} has {households.sum():,.0f} households. "
            f"{consequence} Weights on a scale of their own do no harm.",
            cautions.CENSUS_SHORT,
        )
