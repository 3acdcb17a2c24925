"""Sampling variances from whichever measure of precision a table gives."""

import re

import numpy as np
from scipy.special import stdtrit

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import Remedy, offer
from sae_core.ground.notices import InputError, quoted
from sae_core.ground.record import normal_quantile
from sae_core.ground.scale import Scale
from sae_core.ground.spec.area import AreaSpec
from sae_core.study.guessing.names import margin_level, precision_kind
from sae_core.study.joining.areas import Areas
from sae_core.study.precision.variances import rate_top

_KINDS = {"variance": "variances", "se": "standard errors", "moe": "margins of error"}
_NAMED = _KINDS | {"cv": "relative standard errors"}
_STATED_LEVEL = re.compile(r"(?i)\d[\d.]+ ?(%|per ?cent) (confiden|credible|margin|ci\b)")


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
    about = areas.holder(column)[0].about(column)
    stated = _STATED_LEVEL.search(f"{about.title} {about.caption}")
    if (named := margin_level(column) or (stated and margin_level(stated[0]))) and not np.isclose(named, level):
        ratio = normal_quantile(named) / normal_quantile(level)
        areas.notices.stop(
            "level-in-name",
            f"{quoted(column)} was read at a confidence level of {100 * level:g}%, but its "
            f"{'name' if margin_level(column) else 'heading'} suggests {100 * named:g}%. If so, the standard errors "
            f"are {ratio:.2f} times what they should be. Set the level" + offer(Remedy(option, f"{named:g}")) + ".",
            cautions.MISREAD_MARGINS,
            Answer(f"{100 * named:g}%", {option: named}),
            question="At which confidence level are the margins?",
        )


def scale_factor(areas: Areas, scale: str, direct: Floats, top: float) -> Floats:
    """What takes a standard error from this scale to the estimates' own, by the delta method."""
    if scale == "respondent":
        sizes = areas.numbers(str(areas.spec.n))
        return np.where(sizes > 0, sizes, np.nan) ** -0.5
    ones = np.ones(len(direct))
    return {"same": ones, "proportion": 100 * ones, "logit": direct * (top - direct) / top, "log": direct}[scale]


def _top(areas: Areas, spec: AreaSpec, direct: Floats) -> float:
    if spec.precision_scale == "log":
        areas.refuse(
            direct < 0, spec.outcome, "a value that has no logarithm", "Check" + offer("precision_scale") + "."
        )
    return rate_top(direct, spec.outcome, areas, spec) if spec.precision_scale == "logit" else 1.0


def _multiplier(areas: Areas, spec: AreaSpec, level: float) -> tuple[Floats, str]:
    """A margin in standard errors, and that in words."""
    if not spec.limits_df:
        return np.full(len(areas), normal_quantile(level)), f"{normal_quantile(level):.2f}"
    remedy = "Give a number above 0, or a column of them" + offer("limits_df") + "."
    try:
        freedom = np.full(len(areas), float(spec.limits_df))
    except ValueError:
        freedom = areas.numbers(spec.limits_df)
        areas.refuse(freedom < 0, spec.limits_df, "negative degrees of freedom", remedy)
    if not (freedom > 0).any():
        raise InputError(f"The limits cannot have {quoted(spec.limits_df)} degrees of freedom. " + remedy)
    return stdtrit(np.where(freedom > 0, freedom, np.nan), (1 + level) / 2), "Student's quantile"


def _from_limits(areas: Areas, spec: AreaSpec, direct: Floats) -> Floats:
    assert spec.lower and spec.upper
    lower, upper = given = areas.numbers(spec.lower), areas.numbers(spec.upper)
    top = _top(areas, spec, direct)
    if spec.precision_scale == "proportion":
        lower, upper = 100 * lower, 100 * upper
    elif spec.precision_scale != "same" and np.mean((lower <= direct) & (direct <= upper)) < np.mean(direct > 0) / 2:
        lower, upper = (Scale(spec.precision_scale, top).inverse(end) for end in given)
    elif spec.precision_scale != "same":  # they were worked out on that scale, and are shown on the estimates' own
        given = (Scale(spec.precision_scale, top).forward(lower), Scale(spec.precision_scale, top).forward(upper))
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
    multiplier, words = _multiplier(areas, spec, spec.limits_level)
    areas.notices.info(
        "from-limits",
        f"Standard errors are the width between {quoted(spec.lower)} and {quoted(spec.upper)}, taken as "
        f"{100 * spec.limits_level:g}% limits, divided by "
        + (f"twice {words}." if spec.limits_df else f"{2 * multiplier[0]:.2f}."),
    )
    with np.errstate(invalid="ignore"):  # a limit of 0 has no logarithm, and its area then no variance
        errors = (given[1] - given[0]) / (2 * multiplier) * scale_factor(areas, spec.precision_scale, direct, top)
    return np.where(np.isfinite(errors), errors**2, np.nan)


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
    multiplier, words = _multiplier(areas, spec, spec.moe_level)
    if spec.moe:
        _check_level(areas, spec.moe, "moe_level", spec.moe_level)
        areas.notices.info(
            "from-margins",
            f"Standard errors are the margins in {quoted(spec.moe)}, taken at {100 * spec.moe_level:g}% confidence, "
            f"divided by {words}. If the publisher uses another level, set it" + offer("moe_level") + ".",
        )
    for column, what, power, divisor in (
        (spec.variance, "variance", 1, 1.0),
        (spec.se, "standard error", 2, 1.0),
        (spec.moe, "margin of error", 2, multiplier),
    ):
        if (values := non_negative(areas, column, what)) is not None:
            return (values / divisor) ** power * scale_factor(
                areas, spec.precision_scale, direct, _top(areas, spec, direct)
            ) ** 2
    return None
