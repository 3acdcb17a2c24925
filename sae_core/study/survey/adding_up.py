"""A sum that must hold for a method that models the records: its map adds up to the survey's own weighted figure.

Each record is set against its own area's estimate, so the answer does not depend on which areas the survey reached.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from sae_core.ground.array_types import Floats
from sae_core.ground.findings import Answer
from sae_core.ground.messages import Text, offer
from sae_core.ground.notices import Notices
from sae_core.ground.phrases import Phrase
from sae_core.study.survey.direct import Survey

_CHANCE = 0.004  # of a false alarm, over all the figures that are looked at together
TRIFLING = 0.25  # of the areas' own root mean squared error
_TRIFLING_UNWEIGHTED = 1.0  # a model is there to correct a sample that is unlike the population
NOT_ADDING_UP = Phrase("The map does not add up to the survey's own figure. Have it checked before relying on it.")


def beyond_chance(freedom: Floats | float, among: int) -> Floats:
    """In standard errors, for one of so many gaps."""
    return np.asarray(stdtrit(np.clip(freedom, 1, 1e6), 1 - _CHANCE / 2 / among))


def to_the_error(estimate: float, survey: float, se: float) -> list[str]:
    """The three figures, with the decimals that the error warrants."""
    decimals = int(np.clip(-np.floor(np.log10(se / 3 or abs(estimate) / 100 or 1)), 0, 12))
    return [f"{figure:,.{decimals}f}" for figure in (estimate, survey, se)]


@dataclass(frozen=True)
class Sum:
    what: str  # such as "the head count", or "the mean in 2019"
    survey: float
    mapped: float  # over the areas that the survey reached, in its own proportions
    se: float  # of their gap
    typical: float  # the areas' root mean squared error; 0 if it is not known
    freedom: float = np.inf

    @classmethod
    def of(cls, what: str, survey: Survey, estimate: Floats, mse: Floats) -> "Sum":
        """``estimate`` is each area's mean, or ratio."""
        own, rmse = estimate[survey.area], np.nan_to_num(np.sqrt(mse))[survey.area]
        below = np.ones(len(own)) if survey.denominator is None else survey.denominator
        everyone = replace(survey.domains, area=np.zeros(len(own), int), size=1, weight=survey.weight * ~np.isnan(own))
        own = np.nan_to_num(own)
        variance = survey.design.variance(everyone, survey.value - own * below, below)[0]
        if survey.denominator is None and np.isin(survey.value, (0, 1)).all():  # few yeses understate their error
            variance = max(variance, everyone.shares**2 @ np.maximum(own * (1 - own), 0))
        figure, mapped, typical = (everyone.ratio(part, below)[0] for part in (survey.value, own * below, rmse * below))
        return cls(what, figure, mapped, float(np.sqrt(variance)), typical, len(np.unique(survey.cluster)) - 1)

    def is_off(self, among: int, trifling: float) -> bool:
        allowed = float(beyond_chance(self.freedom, among)) * self.se
        return bool(abs(self.mapped - self.survey) > max(allowed, trifling * self.typical, 1e-6 * abs(self.survey)))

    def __str__(self) -> str:
        mapped, survey, se = to_the_error(self.mapped, self.survey, self.se)
        return f"For {self.what}, the map adds up to {mapped}, but the survey gives {survey} (standard error {se})."


def report_sums(sums: list[Sum], weight: str, weighted: bool, remedy: Text, notices: Notices, *answers: Answer) -> None:
    """``weight`` is the option that takes the survey's weights."""
    off = [one for one in sums if one.is_off(len(sums), TRIFLING if weighted else _TRIFLING_UNWEIGHTED)]
    if not off:
        return
    worst = max(off, key=lambda one: abs(one.mapped - one.survey) / max(one.se, 1e-300))
    if weighted:
        notices.stop(
            "not-adding-up",
            f"{worst} " + remedy,
            NOT_ADDING_UP,
            *answers,
        )
    else:
        notices.care(
            "not-adding-up",
            f"{worst} If the sample favours some people, the map may be right, and the survey's weights would show it"
            + offer(weight)
            + ". "
            + remedy,
            Phrase("The sample is unlike the population, so these figures lean heavily on the model."),
            *answers,
        )
