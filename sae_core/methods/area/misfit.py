"""Signs that a fit misleads, which become warnings of the fit itself."""

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Columns, Floats
from sae_core.ground.notices import Notices, counted
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.area.publishing import Published
from sae_core.methods.rows import Rows
from sae_core.methods.weighted_figures import Mapped, check_adding_up, is_weighted, people_of, people_spoken_for
from sae_core.study.area_study import Study
from sae_core.study.bias import bias_columns, report_bias
from sae_core.study.precision.variances import looks_like_rates

_TRACKING, _BEYOND_CHANCE = 0.35, 3.0  # a rank correlation, and its standard errors
_NEVER_NEGATIVE_FROM = 20  # figures, none of them negative


def bias_in(study: Study, estimate: Floats, mse: Floats, pooled: Floats | None = None) -> Columns:
    size = study.population if study.population is not None else study.n
    estimate = np.where(study.known, estimate, np.nan)
    return bias_columns(study.direct, study.variance, estimate, mse, size, study.areas.spec.benchmarked, pooled)


def against_the_survey(study: Study, published: Published, synthetic: Floats) -> dict[str, pd.DataFrame | Columns]:
    """The tables that hold a fit to its areas' direct estimates, and to the survey's own weighted figure."""
    bias = bias_in(study, published.estimate, published.mse)
    report_bias(bias, study.areas.spec, "The model auto avoids the usual cause.", study.areas.notices)
    details: dict[str, pd.DataFrame | Columns] = {"bias": bias}
    if is_weighted(study):
        rows = Rows.plain(study.areas)
        people = people_spoken_for(study, people_of(study, rows), rows.period, synthetic)
        noise = study.psi * study.scale.slope(np.clip(published.estimate, *study.scale.bounds)) ** 2
        mapped = Mapped(published.estimate, np.sqrt(published.mse), noise, people)
        details["survey"] = check_adding_up(study, mapped, rows, study.survey)
    return details


def _apart_from(values: Floats, size: Floats | None) -> Floats:
    """Ranks, less what the ranks of size explain."""
    _, level, tied = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(tied) - (tied + len(values)) / 2)[level]
    if size is None or np.ptp(size) == 0:
        return ranks
    sizes = _apart_from(size, None)
    return ranks - sizes * (sizes @ ranks) / (sizes @ sizes)


def tracking(y: Floats, psi: Floats, size: Floats | None) -> tuple[float, float]:
    """The rank correlation of figures and variances among areas of like size, and its standard error."""
    usable = ~np.isnan(y + psi + (0 if size is None else size))
    if usable.sum() < 10:
        return 0.0, 1.0
    level, noise = (
        _apart_from(values[usable], None if size is None else size[usable]) for values in (y, np.round(np.log(psi), 9))
    )
    correlation = level @ noise / max(np.linalg.norm(level) * np.linalg.norm(noise), 1e-3 * (level @ level), 1e-300)
    return float(correlation), float(usable.sum() ** -0.5)


def check_tracking(y: Floats, psi: Floats, size: Floats | None, notices: Notices) -> None:
    """On the working scale. Where low figures have small variances they count for too much, and the fit runs low."""
    correlation, error = tracking(y, psi, size)
    if abs(correlation) > max(_TRACKING, _BEYOND_CHANCE * error):
        side = "low" if correlation > 0 else "high"
        notices.stop(
            "errors-track-estimates",
            f"The standard errors track the estimates (rank correlation {correlation:.2f}). This model takes them as "
            f"known, so {side} figures count for too much: the estimates may run {side}, and the intervals short. "
            "Use the model auto.",
            cautions.UNSUITED,
            cautions.USE_AUTO,
        )


def check_limits(
    direct: Floats, lower: Floats, upper: Floats, spec: AreaSpec, notices: Notices, modelled: bool = True
) -> None:
    values, rates = direct[~np.isnan(direct)], looks_like_rates(direct, spec.outcome)
    if spec.mse == "none" or values.min() < 0 or not (rates or len(values) >= _NEVER_NEGATIVE_FROM):
        return
    top = np.inf if not rates else 100 if values.max() > 1 or spec.rate_scale == "percent" else 1
    ends = {"below 0": int((lower < 0).sum()), f"above {top:g}": int((upper > top).sum())}
    if reached := [f"{end} in {counted(count, 'area')}" for end, count in ends.items() if count]:
        said = (
            f"{'The values look like rates' if rates else 'No value is negative'}, yet the interval reaches "
            f"{' and '.join(reached)}. The model auto keeps limits in range"
            + (", and so does the arcsine transform." if rates else ".")
        )
        if modelled:
            notices.stop("negative-rates", said, cautions.IMPOSSIBLE_RANGES, cautions.USE_AUTO)
        else:
            notices.info("negative-rates", said)


def check_plain_fit(study: Study, published: Published, spec: AreaSpec, modelled: bool) -> None:
    notices = study.areas.notices
    if modelled:
        check_tracking(study.y, study.psi, study.sizes, notices)
    check_limits(study.direct, published.lower[study.known], published.upper[study.known], spec, notices, modelled)
