"""From the survey's incomes to the poverty line, the transform and the fitted model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices, counted, quoted
from sae_core.ground.spec.poverty import MOST_POWER, PovertySpec
from sae_core.methods.poverty.inputs import Inputs
from sae_core.methods.poverty.model import Likelihood, Parameters, Sample
from sae_core.methods.poverty.ranks import Ranks
from sae_core.methods.poverty.transform import Power, Transform
from sae_core.study.covariates import Design

_FEWEST_AREAS = 3
_SHIFTS = (0.002, 20.0)  # how far above 0 the least income may be put, in typical incomes


@dataclass(frozen=True)
class Fitted:
    line: float
    transform: Transform
    design: Design
    sample: Sample
    y: Floats  # the survey's incomes, transformed
    likelihood: Likelihood
    fit: Parameters

    def shape_of_errors(self) -> tuple[float, float]:
        return _moments(self.sample, self.y)


def _moments(sample: Sample, y: Floats) -> tuple[float, float]:
    """The skewness and the excess kurtosis of the households' errors."""
    errors = sample.errors(y, sample.likelihood(y).fit())
    errors -= np.average(errors, weights=sample.counts)
    second, third, fourth = (np.average(errors**order, weights=sample.counts) for order in (2, 3, 4))
    return float(third / second**1.5), float(fourth / second**2 - 3)


def _where_level(function: Callable[[float], float], low: float, high: float) -> float:
    """The root, or else the end that comes closest."""
    at_low, at_high = function(low), function(high)
    if at_low * at_high < 0:
        return float(brentq(function, low, high, xtol=1e-8))
    return low if abs(at_low) < abs(at_high) else high


def _fitted_shift(sample: Sample, incomes: Floats) -> float:
    """The one that leaves the errors symmetric. The likelihood would not do, since it has no upper bound."""
    least = float(incomes.min())
    typical = float(np.median((incomes - least)[incomes > least]))
    low, high = (np.log(max(least, 0) + share * typical) for share in (_SHIFTS[0] * (least <= 0), _SHIFTS[1]))
    room = _where_level(lambda room: _moments(sample, np.log(incomes - least + np.exp(room)))[0], low, high)
    return 0.0 if least > 0 and room == low else float(np.exp(room)) - least


def _fitted_power(sample: Sample, incomes: Floats, shift: float) -> float:
    # Over their geometric mean, the incomes have a Jacobian of 1, so likelihoods under different powers compare.
    scaled = (incomes + shift) / np.exp(np.average(np.log(incomes + shift), weights=sample.counts))

    def misfit(power: float) -> float:
        likelihood = sample.likelihood(Power(power=power).forward(scaled))
        return -likelihood.at(likelihood.best)

    power = float(minimize_scalar(misfit, bounds=(0, MOST_POWER), options={"xatol": 1e-5}).x)
    return power if power > 1e-3 else 0.0


def _people(inputs: Inputs, sample: Sample) -> Floats:
    """What each household counts for in the law of a person's income. They add up to their own effective number."""
    people = sample.counts * inputs.size
    return people * (sample.counts @ inputs.size) / (people @ inputs.size)


def _power(inputs: Inputs, sample: Sample, spec: PovertySpec, notices: Notices) -> Power:
    incomes, line, shift, power = inputs.survey.value, inputs.line, spec.shift or 0.0, spec.power or 0.0
    if spec.transform == "shifted-log" and spec.shift is None:
        shift = _fitted_shift(sample, incomes)
        notices.info("shift", f"The shift was fitted as {shift:,.6g}, which makes the errors most nearly symmetric.")
    inputs.survey.table.refuse(
        incomes + shift <= 0,
        spec.value,
        f"an income of {0.0 - shift:g} or less, which the transform {spec.transform} cannot take",
        "If it is a code for no answer, declare it"
        + offer("missing")
        + ". Otherwise "
        + (
            "use a transform that takes any income"
            + offer(transform="auto")
            + ", or the shifted log, whose shift is fitted"
            + offer(transform="shifted-log")
            + "."
            if spec.transform == "log" and spec.shift is None
            else f"add more than {0.0 - incomes.min():g} to every income" + offer("shift") + "."
        ),
    )
    if line + shift <= 0:
        raise InputError(
            f"A shift of {shift:g} leaves no income below the line of {line:g}. Raise it" + offer("shift") + "."
        )
    if spec.transform == "box-cox" and spec.power is None:
        power = _fitted_power(sample, incomes, shift)
        notices.info("power", f"The Box–Cox power was fitted as {power:.3g}" + (", the log." if power == 0 else "."))
    return Power(shift, power)


def _sample(inputs: Inputs, design: Design) -> Sample:
    survey = inputs.survey
    cluster = np.unique(survey.area * (survey.cluster.max() + 1) + survey.cluster, return_inverse=True)[1]
    sample = Sample(design.matrix, survey.domains, cluster)
    sampled, coefficients = int((sample.sizes > 0).sum()), design.matrix.shape[1]
    if sampled < _FEWEST_AREAS or sample.sizes.sum() < max(sampled, coefficients) + 2:
        raise InputError(
            f"The survey has {counted(len(survey.area), 'complete household')} in {counted(sampled, 'area')}, which "
            f"is too few for {counted(coefficients, 'coefficient')}. The model needs {_FEWEST_AREAS} areas or more, "
            "some with several households. Check the id column, or use fewer covariates"
            + offer("id", "covariates")
            + "."
        )
    return sample


def _one_cluster_each(sample: Sample, fit: Parameters, halved: bool, notices: Notices) -> Sample:
    done = (
        "Half of the variance between them was taken to be the clusters', which is a guess."
        if halved
        else "Estimates for sampled areas may follow their one cluster too closely."
    )
    notices.care(
        "one-cluster-each",
        f"Hardly any area has two clusters, so the model cannot tell an area's effect from its cluster's. {done} "
        "Larger areas would mend that.",
        cautions.TOO_SMALL,
    )
    return replace(sample, cluster_share=fit.sigma2_u / (fit.sigma2_u + 2 * fit.sigma2_e)) if halved else sample


def _with_clusters(sample: Sample, y: Floats, by_ranks: bool, notices: Notices) -> Sample:
    fit = sample.likelihood(y).fit()
    if (share := sample.share_between_clusters(sample.errors(y, fit))) is None:
        return _one_cluster_each(sample, fit, by_ranks, notices) if sample.cluster.max() + 1 < len(y) else sample
    notices.info("clusters", f"Clusters hold {share:.0%} of the variance within areas, and that was allowed for.")
    return replace(sample, cluster_share=share)


def fit_survey(inputs: Inputs, spec: PovertySpec, notices: Notices) -> Fitted:
    incomes = inputs.survey.value
    if len(np.unique(incomes)) < 5:
        raise InputError(
            f"{quoted(spec.value)} has hardly any different values. Choose the column of incomes" + offer("value") + "."
        )
    terms = [covariate.term(values) for covariate, values in zip(inputs.covariates, inputs.values, strict=True)]
    design = Design.of(terms, np.ones(len(incomes), dtype=bool))
    sample = _sample(inputs, design)
    try:
        by_ranks = spec.transform == "auto"
        transform = Ranks.of(incomes, _people(inputs, sample)) if by_ranks else _power(inputs, sample, spec, notices)
        y = transform.forward(incomes)
        sample = _with_clusters(sample, y, by_ranks, notices) if inputs.survey.clustered else sample
        likelihood = sample.likelihood(y)
        fit = likelihood.fit()
    except np.linalg.LinAlgError:
        fit = None
    if fit is None or fit.sigma2_e < 1e-4 * y.var():
        raise InputError(
            f"The covariates explain {quoted(spec.value)} entirely, so one of them must be made from it. Leave that "
            "one out" + offer("covariates") + "."
        )
    if isinstance(transform, Ranks):
        transform = transform.bent(incomes, _people(inputs, sample), sample, fit)
    return Fitted(inputs.line, transform, design, sample, y, likelihood, fit)
