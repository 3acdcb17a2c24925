"""Bootstrap MSEs and intervals: parametric, and Molina, Salvati and Pratesi's two other forms."""

from functools import partial

import numpy as np

from sae_core.ground import cautions, limits
from sae_core.ground.array_types import Floats
from sae_core.ground.notices import InputError, Notices, counted
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.streams import generator
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.mixed import MixedFit
from sae_core.methods.area.model import predict, regress
from sae_core.methods.area.publishing import Published, Publisher
from sae_core.methods.area.shared_grid import refit

_CALIBRATION_DRAWS = 400


def check_size(areas: int, replicates: int) -> None:
    limits.require(areas * replicates, limits.AREA_REPLICATES, "Areas × replicates", "Use fewer replicates.")


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() or 1.0)


def _empirical_pools(fit: MixedFit, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The sampled areas' innovations and errors, each divided by its own spread under the model."""
    model, sampled = fit.model, fit.model.w > 0
    simulated = fit.simulate(*random.standard_normal((2, len(sampled), _CALIBRATION_DRAWS)))[1]
    responses = np.column_stack([fit.response, simulated])
    residuals = responses - model.design @ regress(fit.system, model.design, responses).beta
    effects = fit.system.smooth(residuals)
    pools = []
    for block in (model.covariance.decorrelate(fit.system.shape, effects)[sampled], (residuals - effects)[sampled]):
        spread = block[:, 1:].std(axis=1)
        informative = spread > 1e-9
        pools.append(_standardised(block[informative, 0] / spread[informative]) if informative.any() else np.zeros(1))
    return pools[0], pools[1]


def _draws(fit: MixedFit, spec: AreaSpec) -> tuple[Floats, Floats]:
    random, shape = generator(spec.seed, "bootstrap"), (len(fit.response), spec.replicates)
    if spec.mse == "nonparametric":
        innovations, errors = _empirical_pools(fit, random)
        return fit.simulate(random.choice(innovations, shape), random.choice(errors, shape))
    return fit.simulate(random.standard_normal(shape), random.standard_normal(shape))


def bootstrap(
    fit: MixedFit,
    analytic_mse: Floats,
    estimate: Floats,
    publisher: Publisher,
    spec: AreaSpec,
    runner: Runner,
    notices: Notices,
) -> tuple[Published, int]:
    """The published ``estimate`` with its MSE and interval, and the number of replicates that failed."""
    check_size(len(estimate), spec.replicates)
    effects, responses = _draws(fit, spec)
    refits = refit(fit.model, fit.point, fit.response, responses, runner)
    good, failed = refits.converged, int((~refits.converged).sum())
    if failed > spec.replicates / 2:
        raise InputError(
            f"{failed} of {spec.replicates} bootstrap replicates did not converge. Use a simpler model, or the "
            "analytic MSE."
        )
    (partial(notices.care, for_readers=cautions.ROUGH) if failed > spec.replicates / 20 else notices.info)(
        "bootstrap",
        f"The bootstrap drew {counted(spec.replicates, 'replicate')} with seed {spec.seed}; "
        + (f"{failed} failed to converge and were left out." if failed else "none failed."),
    )

    # Predictors move with the regression, so it is added only now.
    truth = fit.synthetic[:, None] + fit.unit * effects[:, good]
    working = fit.synthetic[:, None] + fit.unit * refits.estimates[:, good]
    variances = fit.unit**2 * refits.variances[:, good]
    second_order = np.maximum(analytic_mse - fit.first_order_mse, 0)[:, None]
    true_values = publisher.scale.inverse(truth)
    before = after = publisher.back(working, variances + second_order)
    if benchmark := publisher.benchmark:
        unmoved = publisher.back(fit.estimate, analytic_mse)
        targets = benchmark.shares @ true_values
        targets += benchmark.target_se * generator(spec.seed, "benchmark").standard_normal(targets.shape)
        after = benchmark.apply(before, targets)
        benchmark.check_against_chance(unmoved, targets - benchmark.shares @ before, notices)
    mse = ((after - true_values) ** 2).mean(axis=1)

    if spec.mse == "bootstrap-corrected":
        at_true_parameters = predict(fit.system, fit.model.design, responses[:, good])[0]
        g3 = fit.unit**2 * ((refits.estimates[:, good] - at_true_parameters) ** 2).mean(axis=1)
        corrected = 2 * fit.first_order_mse - variances.mean(axis=1) + g3
        plain = ((working - truth) ** 2).mean(axis=1)
        usable = corrected > 0
        if uncorrected := int((~usable & publisher.known).sum()):
            notices.caution(
                "uncorrected-mse",
                f"The bias correction gave no positive MSE in {counted(uncorrected, 'area')}, which keep the plain "
                "bootstrap MSE. The method adjusted avoids this.",
            )
        # The correction is found on the working scale and carried over as a ratio.
        mse[usable] *= corrected[usable] / plain[usable]

    spreads = np.sqrt(np.where(variances > 0, variances, np.inf))
    pivots = (truth - publisher.centre(working, before, after)) / spreads
    tail = (1 - spec.level) / 2
    if tail * (good.sum() + 1) < 1:
        notices.stop(
            "few-replicates",
            "There are too few replicates for this confidence level; intervals are too short.",
            cautions.TOO_SMALL,
            cautions.USUAL_REPLICATES,
        )
    # This form of quantile covers exactly, on average, for any number of replicates.
    margins = np.quantile(pivots, [tail, 1 - tail], axis=1, method="weibull") * np.sqrt(fit.first_order_mse)
    ends = publisher.scale.inverse(fit.estimate + margins)
    if benchmark:  # the replicates lie about the model's own level, so their errors make the estimates' move too
        stretch = benchmark.stretch(unmoved)
        mse, ends = stretch**2 * mse, np.clip(estimate + stretch * (ends - unmoved), *publisher.scale.bounds)
    return Published(estimate, mse, *ends), failed
