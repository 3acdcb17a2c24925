"""Sampling variances: putting them on the working scale, and smoothing them."""

import re
from collections.abc import Callable

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.messages import Text, keyword, offer
from sae_core.ground.notices import InputError, Notices, counted, listing
from sae_core.ground.scale import RATE_TRANSFORMS, Scale
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.joining.areas import Areas

RESAMPLES = 5000
EXACT = 1e-8  # an exact value's variance, as a share of the usual one
_NO_SHARE = re.compile(
    r"per[ _]?(10{0,2}[ ,._]?000|\d+k|thousand|mill|capita|hour|woman)|‰|(hourly|wage|pay|fertility|exchange)[ _]?rate"
)


def named_as_no_share(name: str) -> bool:
    """A rate per thousand or per hour is no share of a whole, though its values may lie below 100.

    >>> [named_as_no_share(name) for name in ("deaths_per_1000", "Rate per 100,000", "wage_rate", "rate_per_100")]
    [True, True, True, False]
    """
    return bool(_NO_SHARE.search(name.lower()))


def looks_like_rates(direct: Floats, name: str) -> bool:
    """Proportions, or percentages with a telling name."""
    if named_as_no_share(name):
        return False
    values = direct[~np.isnan(direct)]
    hinted = any(word in name.lower() for word in ("rate", "pct", "percent", "%", "share", "prop", "pover", "preval"))
    return bool(len(values) and values.min() >= 0 and values.max() <= (100 if hinted else 1))


def rate_top(direct: Floats, column: str, areas: Areas, spec: AreaSpec) -> float:
    """1 for proportions and 100 for percentages."""
    percent = spec.rate_scale == "percent" or (spec.rate_scale == "auto" and bool(np.any(direct > 1)))
    top = 100.0 if percent else 1.0
    refuse_values(
        (direct < 0) | (direct > top),
        f"a value that is not a rate between 0 and {top:g}",
        "Correct it, or use neither " + keyword("n_eff") + " nor the arcsine or logit transform.",
        column,
        areas,
    )
    if spec.rate_scale == "auto":
        reading = "percentages, 0 to 100" if percent else "proportions, 0 to 1"
        areas.notices.info(
            "rate-scale",
            f"The rates were read as {reading}. If they are not, set their scale" + offer("rate_scale") + ".",
        )
    return top


def refuse_values(faulty: Mask, fault: str, remedy: Text, column: str, areas: Areas) -> None:
    if faulty.any() and areas.spec.direct:
        areas.refuse(faulty, column, fault, remedy)
    if faulty.any():
        raise InputError(f"The direct estimate of {listing(areas.ids[faulty])} is {fault}. " + remedy)


def negligible(direct: Floats, variance: Floats) -> Mask:
    """Zero, or next to it beside the other variances or beside the estimate itself."""
    positive = variance[variance > 0]
    usual = np.quantile(positive, 0.75) if len(positive) else 0.0
    return (variance <= 1e-12 * usual) | (variance <= (1e-11 * direct) ** 2)


def on_working_scale(
    direct: Floats, variance: Floats, n_eff: Floats | None, n: Floats | None, scale: Scale, areas: Areas
) -> Floats:
    """ψ by the delta method; 0 or NaN where it is not known."""
    if scale.transform == "arcsine" and n_eff is not None:
        return 1 / (4 * np.where(n_eff > 0, n_eff, np.nan))
    variance = np.where(negligible(direct, variance), 0, variance)
    slope = scale.slope(direct)
    psi = variance / np.where(slope > 0, slope, np.nan) ** 2
    extreme = (slope == 0) if scale.transform in RATE_TRANSFORMS else np.zeros(len(direct), dtype=bool)
    if not extreme.any():
        return psi
    if n is not None and (basis := (psi > 0) & (n > 0)).any():
        effect = float(np.average(4 * psi[basis] * n[basis], weights=n[basis]))
        psi[extreme] = effect / (4 * np.where(n[extreme] > 0, n[extreme], np.nan))
        source: Text = f"the sample size and a pooled design effect of {effect:.3g}"
    else:
        pooled = scale.slope(np.nanmean(direct, keepdims=True))[0]
        psi[extreme] = variance[extreme] / (pooled or np.nan) ** 2
        source = "the given variance at the mean rate, since no sample sizes" + offer("n") + " were given"
    if (helped := extreme & (psi > 0)).any():
        areas.notices.info(
            "extreme-rates",
            f"For {counted(int(helped.sum()), 'rate')} of exactly 0 or {scale.top:g} "
            f"({listing(areas.ids[helped])}), the effective sample size comes from " + source + ".",
        )
    return psi


def variance_function(psi: Floats, sizes: Floats) -> Floats:
    """Regress log ψ on log size over the positive ψ, and predict everywhere."""
    logs = np.log(np.where(sizes > 0, sizes, np.nan))
    usable = (psi > 0) & ~np.isnan(logs)
    if usable.sum() < 3:
        raise InputError("Smoothing variances needs three areas or more with a positive variance and size.")
    design = np.column_stack([np.ones(len(psi)), logs - logs[usable].mean()])
    return np.exp(design @ np.linalg.lstsq(design[usable], np.log(psi[usable]), rcond=1e-10)[0])


def _from_sizes(psi: Floats, n: Floats | None, population: Floats | None) -> Floats | None:
    """A stand-in for an unknown variance, right on average: pooled over n, or by a variance function."""
    if n is not None and (usable := (psi > 0) & (n > 1)).any():
        return np.average((psi * n)[usable], weights=n[usable] - 1) / np.where(n > 0, n, np.nan)
    if population is not None and ((psi > 0) & (population > 0)).sum() >= 3:
        fitted = variance_function(psi, population)
        return fitted * np.nanmean(psi / fitted)
    return None


def fill_unknown(
    psi: Floats, direct: Floats, n: Floats | None, population: Floats | None, exact: Mask, areas: Areas
) -> Floats:
    """Deal with a variance that is 0 or missing beside an estimate. NaN in the result means unsampled."""
    has_estimate, ids, notices = ~np.isnan(direct), areas.ids, areas.notices
    psi = np.where(has_estimate, psi, np.nan)
    if (zero := exact & has_estimate).any():
        psi[zero] = EXACT * (np.median(psi[psi > 0]) if (psi > 0).any() else np.nanvar(direct) or 1.0)
        notices.info("exact-values", f"A variance of 0 was taken as exact in {listing(ids[zero])}.")
    unknown = has_estimate & ~(psi > 0)
    psi[unknown] = np.nan
    if unknown.any() and (guessed := _from_sizes(psi, n, population)) is not None:
        psi[unknown] = guessed[unknown]
    if areas.spec.zero and (psi > 0).any():  # a zero that was declared real must not vanish for want of a size
        psi[unknown & np.isnan(psi) & (direct == 0)] = np.median(psi[psi > 0])
    for chosen, outcome in (
        (unknown & (psi > 0), "Each was given a variance smoothed from its size"),
        (unknown & np.isnan(psi), "With no size" + offer("n") + " to smooth from, each is predicted as unsampled"),
    ):
        if chosen.any():
            notices.caution(
                "unknown-variance",
                f"The sampling variance is 0 or missing in {counted(int(chosen.sum()), 'area')} with an estimate: "
                f"{listing(ids[chosen])}. "
                + outcome
                + ". If a 0 is truly exact, say so"
                + offer(zero_variance="exact")
                + ".",
            )
    return psi


def resampled_ratio(area: Ints, values: Floats, size: int, random: np.random.Generator) -> Floats:
    """For each area, the mean of s² over resamples of its records, divided by s²."""
    ratio = np.ones(size)
    order = np.lexsort((values, area))
    for group in np.split(order, np.flatnonzero(np.diff(area[order])) + 1):
        if len(group) > 1 and values[group].var() > 0:
            # Counts of each distinct value are drawn, which is quick for a yes-or-no answer.
            distinct, counts = np.unique(values[group] - values[group].mean(), return_counts=True)
            total, step = 0.0, max(1, 2_000_000 // len(distinct))
            for done in range(0, RESAMPLES, step):
                shares = random.multinomial(len(group), counts / len(group), min(step, RESAMPLES - done)) / len(group)
                total += float((shares @ distinct**2 - (shares @ distinct) ** 2).sum())
            ratio[area[group[0]]] = total / RESAMPLES / values[group].var()
    return ratio


def with_the_model(psi: Floats, n: Floats, squared_error: Callable[[Floats], Floats], notices: Notices) -> Floats:
    """You and Chapman's reading: iterate ψ = ((n − 1)·ψ_raw + E[(y − θ)² | data])/n."""
    current = psi
    for _ in range(100):
        previous, current = current, ((n - 1) * psi + squared_error(current)) / n
        if np.nanmax(np.abs(current / previous - 1)) < 1e-5:
            return current
    notices.care(
        "smoothing-unsettled",
        "The sampling variances were still changing after 100 rounds of smoothing.",
        cautions.ROUGH,
    )
    return current
