"""What the values are: rates, positive amounts, or anything at all."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError
from sae_core.ground.scale import Scale
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.auto.evidence import Evidence
from sae_core.methods.auto.likelihoods import Binomial, Gamma, Likelihood, Normal, Poisson
from sae_core.study.precision.variances import looks_like_rates, named_as_no_share

_LIKELY_EFFECTS = (0.45, 20.0)  # design effects that a rate may have


@dataclass(frozen=True)
class Kind:
    family: type[Likelihood]
    sentence: str
    top: float = 1.0
    never_negative: bool = False

    @property
    def scale(self) -> Scale:
        return Scale(self.family.link, self.top)


def _design_effect(evidence: Evidence, top: float) -> float:
    """The typical one, if the values were rates of yes-or-no answers. NaN without sample sizes."""
    if evidence.sizes is None or evidence.variance is None:
        return np.nan
    spread = evidence.direct * (top - evidence.direct)
    effects = evidence.sizes.unit_variances(evidence.variance) / np.where(spread > 0, spread, np.nan)
    return float(np.median(effects[effects > 0])) if (effects > 0).any() else np.nan


def _growth(evidence: Evidence, level: Floats) -> tuple[float, float]:
    """The slope of log variance on log level, for areas of one size, and its standard error."""
    if evidence.variance is None:
        return 0.0, np.inf
    usable, size = (evidence.variance > 0) & (level > 0), evidence.size
    usable &= True if size is None else size > 0
    if usable.sum() < 6 or np.ptp(level[usable]) == 0:
        return 0.0, np.inf
    response, columns, root = np.log(evidence.variance[usable]), [np.log(level[usable]), np.ones(usable.sum())], 1.0
    if evidence.sizes is not None:
        response = response + np.log((evidence.sizes.effective * evidence.sizes.unbiasing)[usable])
        root = np.sqrt(np.clip(evidence.sizes.freedom[usable], 0.5, 30))
    elif size is not None:
        columns.append(np.log(size[usable]))
    design = (np.array(columns) * root).T
    inverse = np.linalg.pinv(design.T @ design)
    beta = inverse @ (design.T @ (response * root))
    scatter = np.sum((response * root - design @ beta) ** 2) / (len(design) - len(beta))
    return float(beta[0]), float(np.sqrt(scatter * inverse[0, 0]))


def _top(evidence: Evidence, spec: AreaSpec) -> float:
    if spec.rate_scale != "auto":
        return 100.0 if spec.rate_scale == "percent" else 1.0
    above = float((evidence.values > 1).mean())
    as_proportions, as_percentages = (_design_effect(evidence, top) for top in (1, 100))
    low, high = _LIKELY_EFFECTS
    if above == 0:  # small percentages have variances that no proportion could have
        return 100.0 if evidence.answers is None and as_proportions > high > as_percentages > low else 1.0
    return 1.0 if above < 0.1 and low < as_proportions < high and as_percentages < low / 4 else 100.0


def _why_rates(evidence: Evidence, spec: AreaSpec, top: float) -> str | None:
    values, answers = evidence.values, evidence.answers
    if spec.rate_scale != "auto" or evidence.n_eff is not None:
        return "as the options imply"
    if named_as_no_share(spec.outcome):
        return None
    if answers is not None:
        if values.min() < 0 or values.max() > top or answers.min() < 0 or answers.max() > top:
            return None
        if np.isin(answers, (0, top)).all():
            return "since every answer is yes or no"
        return "since every answer lies between 0 and 1" if top == 1 else None
    effect = _design_effect(evidence, top)
    if values.min() < 0 or values.max() > top or effect > 2 * _LIKELY_EFFECTS[1]:
        return None
    if top == 1:
        return "since they all lie between 0 and 1"
    if looks_like_rates(values, spec.outcome):
        return "going by the column's name and range"
    slope, error = _growth(evidence, evidence.direct * (top - evidence.direct))
    if np.isnan(effect):
        binomial = values.min() == 0 or (abs(slope - 1) < 0.5 and slope > 3 * error)
    else:  # an amount's variance grows with its square
        binomial = effect > _LIKELY_EFFECTS[0] and not (slope > 1.6 and slope - 1 > 3 * error)
    return "since their range and their variances are those of percentages" if binomial else None


def _rates(evidence: Evidence, top: float, why: str) -> Kind:
    evidence.refuse(
        (evidence.direct < 0) | (evidence.direct > top),
        f"a value that is not a rate between 0 and {top:g}",
        "Correct it, or say that the values are not rates" + offer("kind") + ".",
    )
    reading = "percentages, from 0 to 100" if top == 100 else "proportions, from 0 to 1"
    return Kind(Binomial, f"The values were taken as rates ({reading}), {why}.", top)


def read_kind(evidence: Evidence, spec: AreaSpec) -> Kind:
    values, top, told = evidence.values, _top(evidence, spec), "as you chose"
    if np.ptp(values) == 0:
        raise InputError(f"Every direct estimate is {values[0]:g}, so there is nothing to model. Check the column.")
    if spec.kind == "auto" and spec.statistic == "total" and values.min() >= 0:
        family = Gamma if values.min() > 0 else Poisson
        return Kind(family, "The values are totals, so their errors were taken to grow with them.")
    if spec.kind == "rate":
        return _rates(evidence, top, told)
    if spec.kind == "auto" and (why := _why_rates(evidence, spec, top)):
        return _rates(evidence, top, why)
    if evidence.variance is None:
        raise InputError("An effective sample size gives the precision of rates only. Give standard errors instead.")
    if spec.kind == "any":
        return Kind(Normal, f"The values were taken as figures of any size or sign, {told}.")
    amounts = "The values were taken as positive amounts, such as incomes,"
    if spec.kind == "positive":
        remedy = "Correct it, or say that the values may be anything" + offer("kind") + "."
        evidence.refuse(evidence.direct <= 0, "a value that is not positive", remedy)
        return Kind(Gamma, f"{amounts} {told}.")

    if (values if evidence.answers is None else evidence.answers).min() < 0:
        return Kind(Normal, "The values were taken as figures of any size or sign, since some are negative.")
    slope, error = _growth(evidence, evidence.direct)
    grows = slope > 2 * error
    if grows and slope > 1 and values.min() > 0:
        return Kind(Gamma, f"{amounts} since none is negative and their errors grow with them.")
    if grows and (values.min() == 0 or (slope > 0.5 and values.mean() < 3 * values.std())):
        return Kind(Poisson, "The values were taken as amounts that can be 0, since their errors grow with them.")
    return Kind(
        Normal,
        "The values were taken as plain means, whose errors do not grow with them. None is negative, so no limit is.",
        never_negative=True,
    )
