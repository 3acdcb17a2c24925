"""From the survey's figures to the model, and from its posterior to each area's own law."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.ground.notices import Notices
from sae_core.ground.quantiles import Law, scores_for
from sae_core.ground.record import normal_quantile
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.auto.averaging import Posterior
from sae_core.methods.auto.effects import Effects
from sae_core.methods.auto.evidence import Evidence
from sae_core.methods.auto.kind import Kind, read_kind
from sae_core.methods.auto.likelihoods import Likelihood
from sae_core.methods.auto.marginals import averaged_moments, marginals, moments
from sae_core.methods.auto.precision import read_precision
from sae_core.methods.auto.propagation import Model, Tails
from sae_core.methods.auto.small_populations import Headcount, small_populations

_BETA_SPREAD = 5.0  # in the data's spreads: as good as flat, yet a category of all zeros has a posterior
_MEAN_UP_TO = 2.576  # under a log link t's tails have no mean, so the mean is of values cut at this normal score


@dataclass(frozen=True)
class Setting:
    """The model sees direct/unit, so that its numbers are near 1 whatever the data's units."""

    exact_values: Floats  # NaN where a figure has a sampling error
    kind: Kind
    unit: float
    likelihood: Likelihood  # for all areas, NaN where there is no usable figure
    added_variance: Floats
    headcount: Headcount | None
    unit_spread: float

    @classmethod
    def of(cls, evidence: Evidence, spec: AreaSpec, notices: Notices) -> "Setting":
        kind = read_kind(evidence, spec)
        notices.info("kind", kind.sentence + " If that is wrong, say what they are (kind)." * (spec.kind == "auto"))
        precision = read_precision(evidence, kind, notices)
        notices.info("precision", precision.sentence)
        small = small_populations(evidence, kind, precision, notices)
        weight, added, unit = small.weight, small.added_variance, kind.top
        if kind.family.link == "none":
            unit = float(evidence.values.std())
            weight, added = weight * unit**2, added / unit**2
        y = np.where(weight > 0, evidence.direct / unit, np.nan)
        exact_values = np.where(evidence.exact, evidence.direct, np.nan)
        return cls(exact_values, kind, unit, kind.family(y, weight), added, small.headcount, precision.unit_spread)

    @property
    def link_unit(self) -> float:
        """What turns η into the working scale of ``kind.scale``."""
        return self.unit if self.kind.family.link == "none" else 1.0

    def noise(self, true_values: Floats) -> Floats:
        """The sampling variance of each figure, were these the true values."""
        level = np.clip(true_values, *self.kind.scale.bounds) / self.unit
        return self.kind.family.spread(level) / self.likelihood.weight * self.unit**2

    def hiding(self, hidden: Mask) -> "Setting":
        """As if these areas were unsampled. Their figures are then to be predicted, not their own rates."""
        likelihood = replace(self.likelihood, y=np.where(hidden, np.nan, self.likelihood.y))
        return replace(
            self, likelihood=likelihood, headcount=None, exact_values=np.where(hidden, np.nan, self.exact_values)
        )

    def model(
        self, design: Floats, effects: Effects, beta_prior: Callable[[Floats, Floats], Floats] | None = None
    ) -> tuple[Model, Floats]:
        """The model, and where to start looking for its standard deviations.

        ``beta_prior`` turns the usual precision of β into another, given one more standard deviation.
        """
        sampled = ~np.isnan(self.likelihood.y)
        likelihood = self.likelihood.of(sampled)
        rough, noise = likelihood.as_normal()
        spread = max(float(rough.std()), 1e-6)
        weights = 1 / (noise + spread**2)
        root = np.sqrt(weights)
        residuals = rough - design[sampled] @ np.linalg.lstsq(design[sampled] * root[:, None], rough * root)[0]
        between = max(
            np.average(residuals**2 - noise, weights=weights**2), 0.1 * np.average(residuals**2, weights=weights), 1e-12
        )
        count = len(effects.names) + (beta_prior is not None) + 1
        flat = np.eye(design.shape[1]) / (_BETA_SPREAD * max(spread, 0.5)) ** 2
        model = Model(
            likelihood,
            sampled,
            design,
            float(np.average(rough, weights=weights)),
            partial(beta_prior or _unchanged, flat),
            effects,
            Tails.student(),
            self.added_variance,
            np.full(count, spread),
        )
        return model, np.sqrt(between / count * np.append(np.ones(count - 1), 0.5))

    def law(self, posterior: Posterior, level: float) -> Law:
        """Each area's true value, on the data's own scale."""
        found, scores, scale = marginals(posterior), scores_for(normal_quantile(level)), self.kind.scale
        values, quantiles = (scale.inverse(eta * self.link_unit) for eta in (found.eta, found.quantiles(scores)))
        if self.headcount:
            mean, variance, quantiles = self.headcount.own_rate(
                values / scale.top, found.mass, scores, quantiles / scale.top
            )
            mean, variance, quantiles = mean * scale.top, variance * scale.top**2, quantiles * scale.top
        else:
            if scale.transform == "log":
                values = np.minimum(values, scale.inverse(found.quantiles(np.array([_MEAN_UP_TO]))))
            if self.kind.never_negative:
                values, quantiles = np.maximum(values, 0), np.maximum(quantiles, 0)
            mean = (values * found.mass).sum(axis=1)
            variance = ((values - mean[:, None]) ** 2 * found.mass).sum(axis=1)
        exact = ~np.isnan(self.exact_values)
        mean[exact], variance[exact], quantiles[exact] = self.exact_values[exact], 0, self.exact_values[exact, None]
        return Law(mean, variance, scores, quantiles)

    def shared_errors(self, posterior: Posterior, law: Law, random: np.random.Generator, count: int) -> Floats:
        """Errors of variance 1 that have the posterior's correlations. All that areas share comes through f."""
        model, mode = posterior.model, posterior.mode
        _, variance, covariance = moments(model, mode)
        share = np.minimum(covariance**2 / (mode.field.variance * variance), 1)
        if self.headcount:  # the draw of the people outside the sample is the area's own
            rate, people = law.mean / self.unit, self.headcount
            outside = np.nan_to_num(1 - people.seen / people.population, nan=1.0)
            drawn = np.nan_to_num(outside * rate * (1 - rate) / people.population)
            share *= np.clip(1 - drawn / np.maximum(law.variance / self.unit**2, 1e-300), 0, 1)
        shared = mode.field.draw(random, count) * np.sqrt(share / mode.field.variance)[:, None]
        return shared + np.sqrt(1 - share)[:, None] * random.standard_normal(shared.shape)

    def weights(self, posterior: Posterior) -> tuple[Floats, Floats]:
        """To first order, each estimate's weight on its own figure, and on its neighbours'."""
        model, mode = posterior.model, posterior.mode
        mean, variance = averaged_moments(posterior)
        own = np.zeros(len(mean))
        own[model.sampled] = np.minimum(model.likelihood.slopes(mean[model.sampled])[1] * variance[model.sampled], 1)
        itself = mode.sites.precision * mode.field.effects.variances()
        others = (mode.field.effects.solve(mode.sites.precision[:, None])[:, 0] - itself) / np.maximum(1 - itself, 1e-9)
        if self.headcount:
            own += (1 - own) * np.nan_to_num(self.headcount.seen / self.headcount.population)
        return own, (1 - own) * np.clip(others, 0, 1)

    def parameters(self, posterior: Posterior, names: tuple[str, ...]) -> dict[str, float]:
        """Posterior means of the variances, on the working scale. That of v is twice its squared scale."""
        squares = (
            posterior.weights @ np.array([state.parameters for state in posterior.states]) ** 2 * self.link_unit**2
        )
        tails = posterior.model.tails
        found = {"sigma2_u": squares[-1] * (tails.shares @ tails.variances)}
        found |= {f"sigma2_{name}": value for name, value in zip(names, squares, strict=False)}
        if self.kind.family.link == "logit" and self.unit_spread > 0:
            found["design_effect"] = self.unit_spread
        return {name: float(value) for name, value in found.items()}

    def coefficients(self, posterior: Posterior) -> tuple[Floats, Floats]:
        """β's posterior mean and covariance, on the working scale. The design's first column is the intercept."""
        betas = np.array([state.field.beta for state in posterior.states])
        beta = posterior.weights @ betas
        within = np.tensordot(posterior.weights, [state.field.beta_covariance for state in posterior.states], 1)
        covariance = within + ((betas - beta).T * posterior.weights) @ (betas - beta)
        beta[0] += posterior.model.offset
        return beta * self.link_unit, covariance * self.link_unit**2


def _unchanged(precision: Floats, parameters: Floats) -> Floats:
    return precision
