"""Sampling variances from whichever measure of precision a table gives, and a check that they can be so."""

import re

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import Remedy, offer
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.record import normal_quantile
from sae_core.ground.scale import RATE_TRANSFORMS
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.guessing.names import SPREAD, has, margin_level, per_many, precision_kind
from sae_core.study.guessing.values import correlation
from sae_core.study.joining.areas import Areas
from sae_core.study.precision.variances import looks_like_rates

_POSSIBLE_EFFECTS = (0.05, 50.0)
_HUNDREDFOLD_SLIP = 4e-4  # the effect of a percentage with the standard error of a proportion
# For proportions and percentages. The former may be of rare events in a register; the latter invite that slip.
_LARGEST_SAMPLES = {1: 2e6, 100: 1e5}
_KINDS = {"variance": "variances", "se": "standard errors", "moe": "margins of error"}
_NAMED = _KINDS | {"cv": "relative standard errors"}


def non_negative(areas: Areas, column: str | None, what: str) -> Floats | None:
    if column is None:
        return None
    values = areas.numbers(column)
    areas.refuse(
        values < 0,
        column,
        f"a negative {what}",
        "Correct it, or empty the cell if it is unknown, or declare its code" + offer("missing") + ".",
    )
    return values


def _check_level(areas: Areas, column: str, option: str, level: float) -> None:
    if (named := margin_level(column)) and not np.isclose(named, level):
        ratio = normal_quantile(named) / normal_quantile(level)
        areas.notices.stop(
            "level-in-name",
            f"{quoted(column)} was read at a confidence level of {100 * level:g}%, but its name suggests "
            f"{100 * named:g}%. If so, the standard errors are {ratio:.2f} times what they should be. Set the level"
            + offer(Remedy(option, f"{named:g}"))
            + ".",
            cautions.MISREAD_MARGINS,
            Answer(f"{100 * named:g}%", {option: named}),
            question="At which confidence level are the margins?",
        )


def _from_limits(areas: Areas, spec: AreaSpec, direct: Floats) -> Floats:
    assert spec.lower and spec.upper
    lower, upper = areas.numbers(spec.lower), areas.numbers(spec.upper)
    areas.refuse(
        lower > upper,
        spec.lower,
        "a limit above the upper one",
        "Check the two columns" + offer("lower", "upper") + ".",
    )
    rounding = 0.25 * (upper - lower) + 0.01 * np.abs(direct)
    areas.refuse(
        (direct < lower - rounding) | (direct > upper + rounding),
        spec.outcome,
        "an estimate outside its confidence limits",
        "Check that the limits belong to this column, and are on its scale" + offer("lower", "upper") + ".",
    )
    _check_level(areas, spec.lower, "limits_level", spec.limits_level)
    areas.notices.info(
        "from-limits",
        f"Standard errors are the width between {quoted(spec.lower)} and {quoted(spec.upper)}, taken as "
        f"{100 * spec.limits_level:g}% limits, divided by {2 * normal_quantile(spec.limits_level):.2f}.",
    )
    return ((upper - lower) / (2 * normal_quantile(spec.limits_level))) ** 2


def _cv_in_percent(areas: Areas, spec: AreaSpec, column: str, values: Floats) -> bool:
    table = areas.holder(column)[0]
    about = table.about(column)
    if spec.cv_scale and not about.fractions:
        return spec.cv_scale == "percent"
    typical = np.median(values[values > 0]) if (values > 0).any() else 0.0
    named = re.search(r"(?i)%|per ?cent|pct", f"{table.column(column)} {about.title}")
    percent = not about.fractions and bool(
        named or about.percentages or table.has_percent_signs(column) or typical > 1.5
    )
    if not (percent or about.fractions or typical < 0.5):
        raise InputError(
            f"The coefficients of variation in {quoted(column)} are about {typical:.2g}, which may be {typical:.2g}% "
            f"or {100 * typical:.0f}%. Say whether they are percentages or fractions" + offer("cv_scale") + "."
        )
    reading = "percentages: 11.5" if percent else "fractions: 0.115"
    areas.notices.info(
        "cv-scale",
        f"The coefficients of variation in {quoted(column)} were read as {reading} is 11.5% of the estimate. If they "
        "are not, set their scale" + offer("cv_scale") + ".",
    )
    return percent


def given_variance(areas: Areas, spec: AreaSpec, direct: Floats) -> Floats | None:
    """None where only the effective sample sizes are given."""
    if spec.lower:
        return _from_limits(areas, spec, direct)
    if spec.cv and (values := non_negative(areas, spec.cv, "coefficient of variation")) is not None:
        return (direct * values / (100 if _cv_in_percent(areas, spec, spec.cv, values) else 1)) ** 2
    for kind, given in spec.given(*_KINDS).items():
        if (named := precision_kind(given) or kind) in _NAMED and named != kind:
            areas.notices.stop(
                "kind-in-name",
                f"{quoted(given)} was read as {_KINDS[kind]}, but its name suggests {_NAMED[named]}. If that is what "
                f"it holds, every interval is wrong: give it as such" + offer(Remedy(named, given)) + ".",
                cautions.MISREAD_MARGINS,
                Answer(_NAMED[named], {kind: None, named: given}),
                question="What kind of precision does this column hold?",
            )
    if spec.moe:
        _check_level(areas, spec.moe, "moe_level", spec.moe_level)
        areas.notices.info(
            "from-margins",
            f"Standard errors are the margins in {quoted(spec.moe)}, taken at {100 * spec.moe_level:g}% confidence, "
            f"divided by {normal_quantile(spec.moe_level):.2f}. If the publisher uses another level, set it"
            + offer("moe_level")
            + ".",
        )
    for column, what, power, divisor in (
        (spec.variance, "variance", 1, 1.0),
        (spec.se, "standard error", 2, 1.0),
        (spec.moe, "margin of error", 2, normal_quantile(spec.moe_level)),
    ):
        if (values := non_negative(areas, column, what)) is not None:
            return (values / divisor) ** power
    return None


def _typical(values: Floats) -> float:
    usable = values[np.isfinite(values) & (values > 0)]
    return float(np.median(usable)) if len(usable) else np.nan


def _objection(effective: Floats, n: Floats | None, population: Floats | None, rates: bool, top: int) -> str | None:
    """Figures that are not known to be rates may well vary less than a rate would, but not more."""
    effect = np.nan if n is None else _typical(n / effective)
    if effect > _POSSIBLE_EFFECTS[1] or effect < (_POSSIBLE_EFFECTS[0] if rates else _HUNDREDFOLD_SLIP):
        return f"a design effect of {effect:.2g}, where 1 to 3 is usual"
    if rates and population is not None and _typical(effective / population) > 1:
        return f"an effective sample of {_typical(effective):,.0f}, which is more than the population"
    if rates and _typical(effective) < 1:
        return "an effective sample of less than one person"
    if rates and n is None and population is None and _typical(effective) > _LARGEST_SAMPLES[top]:
        return f"an effective sample of {_typical(effective):,.0f}"
    return None


def check_not_a_spread(areas: Areas, spec: AreaSpec, direct: Floats, variance: Floats, n: Floats | None) -> None:
    """A standard error falls as the sample grows. The answers' spread, which often shares its name, does not."""
    column = spec.se or spec.variance
    if n is None or not column or not has(SPREAD, column):
        return
    usable = (variance > 0) & (n >= 10)  # from fewer answers, a variance's logarithm runs low
    sizes, spreads = np.log(n[usable]), np.log(variance[usable])
    if usable.sum() < 10 or not sizes.std() > 0:
        return
    if np.median(variance[usable]) < np.nanvar(direct) / 2:
        return  # the figures scatter as such errors allow; and large areas often have large values, with large errors
    tie = correlation(sizes, spreads)
    slope, error = np.array([tie, np.sqrt(max(1 - tie**2, 0) / (len(sizes) - 2))]) * spreads.std() / sizes.std()
    if slope > max(-0.3, -1 + 4 * error):
        areas.notices.stop(
            "implausible-precision",
            f"{quoted(column)} does not fall as the sample size grows, so it may be the spread of the answers and not "
            f"the error of their mean. If so, divide it by {'the root of ' if spec.se else ''}{quoted(spec.n)}, and "
            "save that as a column of its own.",
            cautions.IMPOSSIBLE_MARGINS,
            question="What kind of precision does this column hold?",
        )


def check_possible(
    areas: Areas, spec: AreaSpec, direct: Floats, variance: Floats, n: Floats | None, population: Floats | None
) -> None:
    """A rate's variance implies a sample size, which shows when one measure of precision was taken for another."""
    low, high = np.nanmin(direct), np.nanmax(direct)
    if low < 0 or high > 100 or spec.kind in ("positive", "any") or per_many(spec.outcome):
        return
    stated = spec.rate_scale != "auto" or spec.kind == "rate" or spec.transform in RATE_TRANSFORMS
    table = areas.holder(spec.outcome)[0]
    rates = stated or looks_like_rates(direct, spec.outcome) or table.has_percent_signs(spec.outcome)
    tops = [100] if high > 1 or spec.rate_scale == "percent" else [1] if spec.rate_scale == "proportion" else [1, 100]
    spreads = [np.where((direct > 0) & (direct < top), direct * (top - direct), np.nan) for top in tops]
    objection, *others = (
        _objection(s / np.where(variance > 0, variance, np.nan), n, population, rates, top)
        for s, top in zip(spreads, tops, strict=True)
    )
    # Small percentages pass for proportions, but with errors far too large for those.
    if objection is None or (others == [None] and high > 0.3 and _typical(variance) < _typical(direct) ** 2):
        return
    given = next(iter(spec.given(*_KINDS)), None)
    column = spec.precision_columns[0]
    areas.notices.stop(
        "implausible-precision",
        f"If the estimates are rates, {quoted(column)} can hardly hold {_KINDS.get(given or '', 'their precision')}: "
        f"in a typical area it implies {objection}. Check whether it is a variance, a standard error or a margin of "
        "error, and that it is on the estimates' scale" + offer("variance", "se", "moe") + ".",
        cautions.IMPOSSIBLE_MARGINS,
        question="What kind of precision does this column hold?",
    )
