"""How much each figure counts: pooled over the survey, and moved to the area's own as far as that can be believed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import digamma

from sae_core.ground.array_types import Floats
from sae_core.ground.notices import InputError, Notices, counted, listing
from sae_core.methods.auto.design_effects import variation
from sae_core.methods.auto.evidence import Evidence
from sae_core.methods.auto.kind import Kind
from sae_core.study.precision.pooling import line_on_size, pooled_ratio
from sae_core.study.precision.variances import negligible

_HALF_TRUSTED = 100.0  # degrees of freedom at which an area's own variance counts for at least half
_NOISE = (2.0, 12.0)  # freedom × the variance of a log variance: for normal answers, and for very skewed ones
_USUAL_FREEDOM = 30.0
_SURELY_CLUSTERED = 2.0  # a design effect


@dataclass(frozen=True)
class Precision:
    weight: Floats  # the likelihood's; NaN where a figure cannot be used
    sentence: str
    unit_spread: float = np.nan  # the design effect, the squared CV or the variance between units
    unit_spreads: Floats | float = np.nan  # the same in each area
    gain: Floats | float = np.nan  # the weight, over what the pool alone would give


def _trust(ratio: Floats, freedom: Floats) -> Floats:
    """The share of an area's own variance. It is the least that the scatter about the pooled ones allows."""
    usable = (ratio > 0) & (freedom >= 2)
    rate = 1 / _HALF_TRUSTED
    if usable.sum() >= 10:
        d = freedom[usable]
        logs = np.log(ratio[usable]) - digamma(d / 2) + np.log(d / 2)
        rates = rate * np.geomspace(1, 1000, 31)
        fits = []
        for tried in rates:
            shape = tried + 1 / d
            squares = (logs - np.average(logs, weights=1 / shape)) ** 2 / shape
            noise = np.clip(squares.mean(), *_NOISE)
            fits.append(-float(np.sum(np.log(noise * shape) + squares / noise)) / 2)
        rate = rates[np.argmax(np.array(fits) > max(fits) - 2)]
    return np.where(ratio > 0, np.nan_to_num(rate * freedom / (1 + rate * freedom)), 0)


def _from_sizes(
    evidence: Evidence, y: Floats, variance: Floats, spread: Floats, rates: bool
) -> tuple[Floats, Floats, float, Floats]:
    """1/weight as the pool has it and as the area has it; and the figure for one unit, overall and in each area."""
    sizes, nothing = evidence.sizes, np.full(len(y), np.nan)
    if sizes is None:
        return nothing, nothing, np.nan, nothing
    n = sizes.effective
    observed, counts = sizes.unit_variances(variance), sizes.freedom / (1 + sizes.freedom / _HALF_TRUSTED)
    expected = spread * (n / np.where(n > 1, n - 1, np.nan) if rates else 1)  # y(1 − y) runs low by this factor
    if rates and (evidence.clustered or pooled_ratio(observed, expected, counts) > _SURELY_CLUSTERED):
        expected = spread + np.minimum(observed / n, spread)  # or rather by y's variance, which clusters make large
    own = observed / np.where(expected > 0, expected, np.nan)
    if (own > 0).any():  # a slip in one standard error must not widen every interval
        observed = np.minimum(observed, np.where(expected > 0, 200 * np.median(own[own > 0]) * expected, 0))
    if not rates and (expected != 0).all():
        observed, expected = observed / expected, np.ones(len(y))
    unit = pooled_ratio(observed, expected, counts)
    varying = variation(evidence, observed, expected, counts) if unit > 0 else None
    units = np.full(len(y), unit) if varying is None else varying
    if evidence.clustered and evidence.n is not None:
        # As Student's t allows for a variance from few clusters. A cluster is worth between one answer and all of its.
        units = units * (1 + 2 / max(float(sizes.freedom[np.isfinite(observed)].sum()), 2))
        units = np.clip(units, min(unit, 1), np.fmax(evidence.n / (sizes.freedom + 1), unit)) if rates else units
    return units / n, own / n, unit, units


def _like_other_zeros(inverse: Floats, y: Floats) -> float:
    """1/weight for a rate of 0 or 1 with no size: the other areas', as likely as each was to give such a rate."""
    known, rate = 1 / inverse[inverse > 0], float(np.nanmean(y))
    log_chance = known * np.log(max(rate, 1 - rate))
    odds = np.exp(log_chance - log_chance.max()) / -np.expm1(log_chance)
    return float(1 / np.average(known, weights=odds))


def _source(unit: float, units: Floats, rates: bool) -> str:
    if not unit > 0:
        return ""
    low, high = np.nanmin(units), np.nanmax(units)
    if high > 1.2 * low:
        figure = f"a design effect of {low:.2g} to {high:.2g}" if rates else "a variance between units"
        return f"its sample size and {figure}, which goes with the size and kind of place"
    return "its sample size" + (f" and a design effect of {unit:.2g}" if rates else "")


def read_precision(evidence: Evidence, kind: Kind, notices: Notices) -> Precision:
    y, rates = evidence.direct / kind.top, kind.scale.transform == "logit"
    if evidence.pools is not None:  # cells that share clusters share their luck, so each has the design effect of all
        pools, pool = evidence.pools
        assert evidence.sizes is not None and pools.sizes is not None
        found = read_precision(pools, kind, notices)
        weight = np.where(np.isnan(y), np.nan, (found.weight / pools.sizes.effective)[pool] * evidence.sizes.effective)
        units, gain = (np.broadcast_to(values, len(pools.direct))[pool] for values in (found.unit_spreads, found.gain))
        return replace(found, weight=weight, unit_spreads=units, gain=gain)
    if evidence.n_eff is not None:
        weight = np.where((evidence.n_eff > 0) & ~np.isnan(y), evidence.n_eff, np.nan)
        return _completed(evidence, Precision(weight, "The effective sample sizes were used as given."), notices)
    assert evidence.variance is not None
    variance = np.where(negligible(evidence.direct, evidence.variance), 0, evidence.variance) / kind.top**2
    variance, spread = np.where(evidence.exact | np.isnan(y), np.nan, variance), kind.family.spread(y)
    own = np.where(variance > 0, variance, np.nan) / np.where(spread > 0, spread, np.nan)

    pooled, own_by_size, unit, units = _from_sizes(evidence, y, variance, spread, rates)
    own = np.where(own_by_size > 0, own_by_size, own)
    freedom = np.full(len(y), np.nan) if evidence.sizes is None else evidence.sizes.freedom
    source = _source(unit, units[~np.isnan(y)], rates)
    if evidence.population is not None and (lacking := np.isnan(pooled) & ~np.isnan(y)).any():
        line = line_on_size(own, evidence.population, own > 0)
        if (line > 0).any():
            pooled, source = np.where(lacking, line, pooled), source or "its population"
            freedom = np.where(lacking, 1 / line if rates else _USUAL_FREEDOM * np.nanmedian(line) / line, freedom)
    if rates:  # a rate's variance is known as well as its rarer answer is counted
        freedom = np.minimum(freedom, 2 * np.minimum(y, 1 - y) / pooled)
    trust = np.where(np.isnan(pooled), 1.0, _trust(own / pooled, freedom))
    inverse = np.where(trust == 1, own, pooled * (1 - trust) + trust * np.nan_to_num(own))
    if (extreme := np.isnan(inverse) & (spread == 0)).any() and (inverse > 0).any():
        inverse[extreme] = _like_other_zeros(inverse, y) if rates else np.nanquantile(inverse, 0.9)

    if source:
        believed = int((trust[~np.isnan(y)] > 0.5).sum())
        sentence = f"Precision was pooled over the survey: each area's comes from {source}" + (
            f", but {counted(believed, 'area')} had enough data for their own standard errors to count for most."
            if believed
            else ", since its own standard error rests on too few answers."
        )
    else:
        sentence = (
            "With neither sample sizes nor populations, each area's own standard error was believed. If the samples "
            "are small, give their sizes, so that precision can be pooled."
        )
    weight = np.where(np.isnan(y), np.nan, 1 / inverse)
    return _completed(evidence, Precision(weight, sentence, unit, units, pooled * weight), notices)


def _completed(evidence: Evidence, precision: Precision, notices: Notices) -> Precision:
    weight, surveyed = precision.weight.copy(), ~np.isnan(evidence.direct)
    if not (weight[~evidence.exact] > 0).any():
        raise InputError(
            "No area has a sampling variance above 0, so nothing says how precise the figures are. Check the column "
            "of their precision, or, for records, that some areas have two clusters or more."
        )
    weight[evidence.exact & surveyed] = 100 * np.nanmax(weight)
    if (lost := surveyed & np.isnan(weight)).any():
        notices.caution(
            "unknown-variance",
            f"The sampling variance is 0 or missing in {counted(int(lost.sum()), 'area')} with an estimate: "
            f"{listing(evidence.labels[lost])}. With no sample size or population to go by, each is predicted as "
            "unsampled.",
        )
    return replace(precision, weight=weight)
