"""Entries of the methods that join a survey to a census."""

from sae_core.ground.spec.poverty import PovertySpec
from sae_core.ground.spec.records import IpfSpec
from sae_core.methods.entry import Method

CENSUS = (
    Method(
        "ipf",
        "IPF microsimulation",
        "Reweights the whole survey until it looks like each area's census profile, and takes the weighted mean.",
        "ipf.fit:fit_ipf",
        spec=IpfSpec,
        options=("transform", "mse", "replicates", "constraints", "classes", "max_iterations", "level", "seed"),
        needs=("records", "margins"),
        default=True,
        resamples=True,
        covariates_from="model",
        basis="It rests on the area's census profile (the covariates), applied to the whole survey.",
        uses_own_sample=False,
    ),
    Method(
        "poverty",
        "Poverty map",
        "Learns from the survey how income goes with what the census knows of a household, and then predicts it for "
        "every household in the census.",
        "poverty.fit:fit_poverty",
        spec=PovertySpec,
        options=(
            *("line", "line_share", "measure", "household_size", "transform", "mse", "replicates"),
            *("categorical", "link", "shift", "power", "level", "seed"),
        ),
        needs=("records", "census"),
        default=True,
        resamples=True,
        covariates_from="census",
        basis="It rests on what the census knows of the area's households, and on any of them that were surveyed.",
    ),
)
