"""Do the figures count by their own luck?

Where answers are very skewed, an area that drew a few large ones has a high figure and a large variance. As far as its
own variance is believed it then counts for less, and the map runs low.
"""

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices
from sae_core.methods.area.misfit import tracking
from sae_core.methods.auto.setting import Setting
from sae_core.methods.auto.summary import Summary
from sae_core.study.area_study import Study
from sae_core.study.survey.adding_up import TRIFLING

_BEYOND_CHANCE = 2.6  # standard errors
_PLAIN = 0.25  # of the overall figure's standard error


def _push(setting: Setting, summary: Summary, study: Study, eta: Floats) -> float:
    """How far the own variances move the regression from where pooled ones would put it, in standard errors."""
    at = study.sampled & np.isfinite(setting.gain + summary.scores) & np.isnan(setting.exact_values)
    correlation, doubt = tracking(summary.scores, np.where(at, 1 / setting.gain, np.nan), study.sizes)
    if abs(correlation) <= _BEYOND_CHANCE * doubt:
        return 0.0
    predicted, gain = setting.values(eta), setting.gain[at]
    # A figure counts towards the regression as far as it borrows, and would borrow more if it counted for less.
    borrowed = 1 - np.clip(summary.own_weight[at], 0, 0.99)
    fitted = setting.likelihood.weight[at] * borrowed
    pooled = fitted / (1 + borrowed * (gain - 1))
    fitted, pooled = fitted / fitted.sum(), pooled / pooled.sum()
    error = np.sqrt(pooled**2 @ (setting.noise(predicted)[at] * gain))
    return float((fitted - pooled) @ (study.direct - predicted)[at] / error)


def bias_of_luck(setting: Setting, summary: Summary, study: Study, eta: Floats, gap: float, mse: Floats) -> float:
    """The map's ``gap`` from the survey, if it matters and the own variances push that way; or else 0.

    ``eta`` is the prediction from the covariates.
    """
    matters = abs(gap) > TRIFLING * np.sqrt(mse[study.sampled]).mean()
    return gap if matters and np.sign(gap) * _push(setting, summary, study, eta) > _PLAIN else 0.0


def report_luck(bias: float, notices: Notices) -> None:
    side = "low" if bias < 0 else "high"
    notices.care(
        "errors-follow-figures",
        f"The areas with {side} figures have the smaller standard errors, as when the answers are very skewed. They "
        f"count for more, so the map may be too {side} by about {abs(bias):.2g}, and the intervals of regions and of "
        "the whole do not allow for that. Give the survey's overall figure and its standard error"
        + offer("benchmark", "benchmark_se")
        + ".",
        cautions.MAY_BE_BIASED,
    )
