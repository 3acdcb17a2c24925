"""Does the model describe the survey's own incomes?"""

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.findings import Answer
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices, quoted
from sae_core.ground.spec.poverty import PovertySpec
from sae_core.methods.poverty.fitting import Fitted
from sae_core.methods.poverty.inputs import Inputs
from sae_core.study.survey.domains import Domains

_BEYOND_CHANCE = 3.0  # standard errors
_TRIFLING = 0.1  # of the poverty rate
_SKEWED, _HEAVY_TAILED = 0.5, 2.0
_WILD, _MANY = 0.2, 100  # one household's share of all income, among so many households or more


def refits(spec: PovertySpec) -> list[Answer]:
    by_ranks = {"transform": "auto", "shift": None, "power": None}
    return (
        [] if spec.transform == "auto" else [Answer("Refit with the shape of incomes taken from the survey.", by_ranks)]
    )


def _report_wild_income(inputs: Inputs, spec: PovertySpec, notices: Notices) -> None:
    """Ranks hide it from the other checks, but it counts in full towards means and Ginis."""
    survey = inputs.people
    held = survey.weight * np.abs(survey.value)
    if len(held) >= _MANY and (share := held.max() / held.sum()) > _WILD:
        notices.care(
            "wild-income",
            f"The household in row {survey.table.cells.index[held.argmax()]} of {quoted(survey.table.name)}, with "
            f"{survey.value[held.argmax()]:,.10g} as its {quoted(spec.value)}, holds {share:.0%} of all income. "
            "Every area's mean and Gini hang on it. Correct it, or declare it a code" + offer("missing") + ".",
            cautions.MAY_BE_BIASED,
            question="Is this income right?",
        )


def report_misfit(inputs: Inputs, fitted: Fitted, spec: PovertySpec, notices: Notices) -> dict[str, float]:
    """Returns the figures that it judged by."""
    survey, fit = inputs.survey, fitted.fit
    powered = spec.transform != "auto"
    remedy = "Look for wild incomes, or add covariates" + offer("covariates")
    remedy += (", or take the shape of incomes from the survey" + offer(transform="auto") + ".") if powered else "."
    answers = refits(spec)
    if not powered:
        _report_wild_income(inputs, spec, notices)
    (skewness, kurtosis), n = fitted.shape_of_errors(), fitted.sample.sizes.sum()
    skewed = abs(skewness) > max(_SKEWED, _BEYOND_CHANCE * np.sqrt(6 / n))
    if powered and (skewed or kurtosis > max(_HEAVY_TAILED, _BEYOND_CHANCE * np.sqrt(24 / n))):
        notices.stop(
            "not-normal",
            f"After the transform, the households' errors are {('skewed' if skewed else 'heavy in the tails')} "
            f"(skewness {skewness:z.1f}, excess kurtosis {kurtosis:z.1f}). Every measure takes them as normal, "
            "so it may be biased by more than its interval allows, the Gini most of all. " + remedy,
            cautions.TOO_SMALL,
            *answers,
        )

    everyone = Domains(np.zeros(len(survey.area), int), 1, survey.weight * inputs.size)
    centre = fitted.design.matrix @ fit.beta + fit.effects[survey.area]
    (chance,) = fitted.transform.shortfalls(centre, np.sqrt(fit.sigma2_e + fit.doubt[survey.area]), fitted.line, (0,))
    poor = 1.0 * (survey.value < fitted.line)
    seen, expected = float(everyone.mean(poor)[0]), float(everyone.mean(chance)[0])
    # The fit has already matched the survey's mean and spread, which leaves about half of the chance in this gap.
    error = np.sqrt(everyone.shares**2 @ (chance * (1 - chance)) / 2)
    if abs(seen - expected) > max(_BEYOND_CHANCE * error, _TRIFLING * min(seen, 1 - seen)):
        notices.stop(
            "poverty-misfit",
            f"The model expects {expected:.1%} of the survey's own sample to be poor, but {seen:.1%} are. Its "
            f"poverty rates are likely too {('high' if expected > seen else 'low')}. " + remedy,
            cautions.POVERTY_MISFIT,
            *answers,
        )
    return {"skewness": skewness, "kurtosis": kurtosis, "survey_head_count": seen, "model_head_count": expected}
