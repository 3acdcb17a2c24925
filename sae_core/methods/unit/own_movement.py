"""Which area × period effect the unit-level model gets, and what its user must be told of that."""

from functools import partial

from sae_core.ground import cautions, limits
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, Notices
from sae_core.ground.spec.unit import UnitSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.unit.interaction import Fleeting
from sae_core.methods.unit.likelihood import Likelihood
from sae_core.methods.unit.means import Means
from sae_core.methods.unit.two_way import TwoWay
from sae_core.read.cells.periods import time_points
from sae_core.study.periods.timeline import Timeline

_BEYOND_CHANCE = 2.33  # a normal deviate, passed once in a hundred


def _why_no_interaction(means: Means) -> str | None:
    seen = means.w > 0
    if (seen.sum(axis=1) > 1).sum() < 2:
        return "fewer than two areas have records in two periods"
    if means.count - seen.sum() <= means.x.shape[2] or means.within_yy <= 1e-12 * (means.w * means.y**2).sum():
        return "too few areas have several different records in one period"
    return None


def _why_no_carrying_over(means: Means, line: Timeline) -> str | None:
    if (means.w > 0).sum(axis=1).max() < 3:
        return "no area has records in three periods"
    if time_points(line.labels) is None:
        return "the periods are not points in time of one kind"
    if means.per_period:
        return "each period has its own slopes"
    if means.w.size * len(line) > limits.CELLS // 2:
        return "there are too many areas and periods"
    return None


def _persistence(model: TwoWay, means: Means, line: Timeline) -> float:
    own, coefficients = model.variances.interaction, model.solution.coefficients
    assert isinstance(own, Fleeting)
    residuals = means.y - means.fitted(coefficients[: len(model.products.xy)]) - coefficients[-len(line) :]
    # What all areas share in a period is no area's own, even in a model without time effects.
    weights = own.row_sums
    apart = residuals - coefficients[len(model.products.xy) : -len(line), None]
    residuals -= (weights * apart).sum(axis=0) / weights.sum(axis=0).clip(1e-300)
    return own.persistence(residuals / model.variances.sigma2**0.5, line.lags)


def fit_with_interaction(
    likelihood: Likelihood, means: Means, line: Timeline, spec: UnitSpec, runner: Runner, notices: Notices
) -> tuple[TwoWay, str]:
    """The fitted model, and its interaction: none, iid or ar1."""
    kind, tick = spec.interaction, partial(runner.report, "Fitting")
    impossible, fleeting_only = _why_no_interaction(means), _why_no_carrying_over(means, line)
    if kind in ("iid", "ar1") and impossible:
        raise InputError(
            f"The areas' own movements cannot be estimated: {impossible}. Do without" + offer(interaction="none") + "."
        )
    if kind == "ar1" and fleeting_only:
        raise InputError(
            f"The areas' own movements cannot carry over: {fleeting_only}. Take them as independent"
            + offer(interaction="iid")
            + "."
        )
    if kind == "auto":
        kind = "none" if impossible else "iid"
        if impossible and len(line) > 1:
            notices.info("no-interaction", f"The areas' own movements cannot be estimated: {impossible}.")
    if kind == "none" and len(line) > 1:
        notices.merge([cautions.COMMON_TREND])

    model = TwoWay(means, likelihood.maximum(kind, tick))
    if kind != "iid" or time_points(line.labels) is None or _persistence(model, means, line) < _BEYOND_CHANCE:
        return model, kind
    if spec.interaction == "iid" or fleeting_only:
        remedy = (
            f"They cannot be fitted so, since {fleeting_only}."
            if fleeting_only
            else "Let them" + offer(interaction="auto") + "."
        )
        notices.stop(
            "own-trends",
            "The areas' own movements carry over from period to period, but were taken as independent. Changes "
            "over several periods are then understated, and their intervals too short. " + remedy,
            cautions.OWN_TRENDS,
            cautions.OWN_MOVEMENT,
        )
        return model, kind
    notices.info("lasting-movements", "The areas' own movements carry over between periods, and were fitted as AR(1).")
    return TwoWay(means, likelihood.maximum("ar1", tick, model.variances.point)), "ar1"
