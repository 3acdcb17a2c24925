"""Does the census hold every household, and do the survey's weights count the same thing?"""

from dataclasses import replace

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, counted, listing, quoted
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.methods.poverty.inputs import Inputs
from sae_core.methods.poverty.line import survey_median
from sae_core.study.survey.domains import Domains

_MOST_LOST = 0.1
_FEWEST, _WITH_SIZE = 50, 0.3  # households; and the slope of log income on log size
_LARGEST_HOUSEHOLD = 8  # on average: weights may count people where the census counts households
_BEYOND_CHANCE = 3.0  # standard errors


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
    if not isinstance(spec.line, str):  # a household's own line may well be for all its members
        _report_household_incomes(inputs, spec, notices)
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


def _report_household_incomes(inputs: Inputs, spec: PovertySpec, notices: Notices) -> None:
    """Income for each person falls with the household's size, or stays level. The household's own rises with it."""
    earning = inputs.survey.value > 0
    sizes, incomes = np.log(inputs.size[earning]), np.log(inputs.survey.value[earning])
    if len(sizes) < _FEWEST or not np.ptp(sizes):
        return
    slope = np.cov(sizes, incomes)[0, 1] / sizes.var(ddof=1)
    if slope > max(_WITH_SIZE, _BEYOND_CHANCE * incomes.std() / sizes.std() / np.sqrt(len(sizes))):
        below = (inputs.survey.value / by < inputs.line for by in (1, inputs.size))
        now, then = (np.average(poor, weights=inputs.people.weight) for poor in below)
        otherwise = "" if spec.line_share else f" Divided by the size, it leaves {then:.1%} poor, and not {now:.1%}."
        notices.care(
            "household-incomes",
            f"{quoted(spec.value)} was taken as the income for each person, but it is {2**slope - 1:.0%} higher in "
            f"households of twice the size, as a whole household's would be.{otherwise} If it is the household's, "
            "choose a column for each person" + offer("value") + ".",
            cautions.MAY_BE_BIASED,
            question="Is the income for each person, or for the whole household?",
        )


def _size_gap(inputs: Inputs, weight: Floats, census_sizes: Floats) -> tuple[float, float, float]:
    """The survey's mean household size, the census's in the same areas, and the standard error of their gap."""
    theirs = census_sizes[inputs.survey.area]
    everyone, theirs = Domains(np.zeros(len(weight), int), 1, weight * ~np.isnan(theirs)), np.nan_to_num(theirs)
    variance = inputs.survey.design.variance(everyone, inputs.size - theirs, np.ones(len(weight)))[0]
    return float(everyone.mean(inputs.size)[0]), float(everyone.mean(theirs)[0]), float(np.sqrt(variance))


def report_weights_per(inputs: Inputs, census_sizes: Floats, spec: PovertySpec, notices: Notices) -> None:
    """Read rightly, the weights give the census's mean household size. ``census_sizes`` are each area's."""
    if not (spec.weight and spec.household_size):
        return
    taken, other = ("people", "household") if spec.weight_per == "person" else ("households", "person")
    weight = inputs.survey.weight * inputs.size ** (-1.0 if other == "person" else 1.0)
    own, theirs, error = _size_gap(inputs, inputs.survey.weight, census_sizes)
    otherwise, then_theirs, _ = _size_gap(inputs, weight, census_sizes)
    if not abs(own - theirs) > max(_BEYOND_CHANCE * error, 2 * abs(otherwise - then_theirs), 0.02 * theirs):
        return
    line = inputs.line
    if spec.line_share:
        line = spec.line_share * survey_median(inputs.survey.table, replace(spec, weight_per=other))
    poor = np.average(inputs.survey.value < line, weights=weight * inputs.size)
    now = np.average(inputs.survey.value < inputs.line, weights=inputs.people.weight)
    counts = "people" if other == "person" else "households"
    notices.stop(
        "weights-per",
        f"The weights {quoted(spec.weight)} were taken to count {taken}, but the survey's households then have "
        f"{own:.2f} members, against {theirs:.2f} in the census. If they count {counts}, it is {otherwise:.2f}, and "
        f"{poor:.1%} of the survey's people are below a line of {line:,.6g}, not {now:.1%}. If so, say it"
        + offer(weight_per=other)
        + ".",
        cautions.MAY_BE_BIASED,
        Answer(f"The weights count {counts}.", {"weight_per": other}),
        question="Does a row's weight count households, or the people in them?",
    )
