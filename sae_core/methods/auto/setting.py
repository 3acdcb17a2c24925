"""From the survey's figures to the model, and from its posterior to each area's own law."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.messages import offer
from sae_core.ground.notices import Notices
from sae_core.ground.quantiles import Law, scores_for
from sae_core.ground.record import Sampler, normal_quantile
from sae_core.ground.spec.area import AreaSpec
from sae_core.methods.auto.evidence import Evidence
from sae_core.methods.auto.kind import Kind, read_kind
from sae_core.methods.auto.likelihoods import Likelihood
from sae_core.methods.auto.marginals import Marginals
from sae_core.methods.auto.precision import read_precision
from sae_core.methods.auto.propagation import Field, Model, Tails
from sae_core.methods.auto.small_populations import Headcount, small_populations
from sae_core.methods.auto.structure import Structure
from sae_core.methods.auto.summary import Summary
from sae_core.study.area_study import Study
from sae_core.study.covariates import Term
from sae_core.study.figures import Figures

_BETA_SPREAD = 5.0  # in the data's spreads: as good as flat, yet a category of all zeros has a posterior
_MOST_OWN_WEIGHT = 0.99  # an outlier's is over 1 to first order, yet it still borrows a little
MEAN_UP_TO = 2.576  # under a log link t's tails have no mean, so the mean is of values cut at this normal score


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
    gain: Floats  # of each figure's weight, from believing its own variance; NaN where none was pooled

    @classmethod
    def of(cls, evidence: Evidence, spec: AreaSpec, notices: Notices) -> "Setting":
        kind = read_kind(evidence, spec)
        notices.info(
            "kind",
            kind.sentence
            + (" If that is wrong, say what they are" + offer("kind") + "." if spec.kind == "auto" else ""),
        )
        precision = read_precision(evidence, kind, notices)
        notices.info("precision", precision.sentence)
        small = small_populations(evidence, kind, precision, notices)
        weight, added, unit = small.weight, small.added_variance, kind.top
        if power := kind.family.power:
            unit = float(evidence.values.std() if power == 1 else evidence.values.mean())
            weight, added = weight * unit ** (2 * power), added / unit ** (2 * power)
        y = np.where(weight > 0, evidence.direct / unit, np.nan)
        exact_values = np.where(evidence.exact, evidence.direct, np.nan)
        likelihood, gain = kind.family(y, weight), np.broadcast_to(precision.gain, len(y))
        return cls(exact_values, kind, unit, likelihood, added, small.headcount, precision.unit_spread, gain)

    @property
    def link_unit(self) -> float:
        """What turns η into the working scale of ``kind.scale``."""
        return self.unit**self.kind.family.power

    def noise(self, true_values: Floats) -> Floats:
        """The sampling variance of each figure, were these the true values."""
        level = np.clip(true_values, *self.kind.scale.bounds) / self.unit
        return self.kind.family.spread(level) / self.likelihood.weight * self.unit**2

    def study(self, figures: Figures, terms: list[Term], known: Mask) -> Study:
        """The figures as the stages that all methods share take them."""
        scale, direct = self.kind.scale, figures.direct
        rough, noise = self.likelihood.as_normal()
        variance, slope = self.noise(direct) if figures.variance is None else figures.variance, scale.slope(direct)
        return Study(
            areas=figures.areas,
            locations=figures.locations,
            scale=scale,
            direct=direct,
            variance=variance,
            y=rough * self.link_unit,
            raw_psi=variance / np.where(slope > 0, slope, np.nan) ** 2,
            psi=np.where(np.isnan(rough), np.nan, noise * self.link_unit**2),
            terms=terms,
            known=known,
            n=figures.n,
            population=figures.population,
            weight_sum=figures.weight_sum,
            survey=figures.survey,
            exact=figures.exact,
        )

    def hiding(self, hidden: Mask) -> "Setting":
        """As if these areas were unsampled. Their figures are then to be predicted, not their own rates."""
        likelihood = replace(self.likelihood, y=np.where(hidden, np.nan, self.likelihood.y))
        return replace(
            self, likelihood=likelihood, headcount=None, exact_values=np.where(hidden, np.nan, self.exact_values)
        )

    def model(self, design: Floats, structure: Structure) -> tuple[Model, Floats]:
        """The model, and where to start looking for its standard deviations."""
        sampled = ~np.isnan(self.likelihood.y)
        likelihood = self.likelihood.of(sampled)
        rough, noise = likelihood.as_normal()
        spread = max(float(rough.std()), 1e-6)
        weights = 1 / (noise + spread**2)
        root, free = np.sqrt(weights), np.delete(design[sampled], list(structure.shrunk), axis=1)
        residuals = rough - free @ np.linalg.lstsq(free * root[:, None], rough * root)[0]
        between = max(
            np.average(residuals**2 - noise, weights=weights**2), 0.1 * np.average(residuals**2, weights=weights), 1e-12
        )
        sizes = np.append(structure.start(), 0.7)
        model = Model(
            likelihood,
            sampled,
            np.hstack([design, *(columns.matrix for columns in structure.columns)]),
            float(np.average(rough, weights=weights)),
            partial(_beta_prior, _BETA_SPREAD * max(spread, 0.5), structure.sharing(design.shape[1])),
            structure.effects,
            Tails.student(),
            self.added_variance,
            np.full(len(sizes), spread),
        )
        return model, np.sqrt(between / len(sizes)) * sizes

    def values(self, eta: Floats) -> Floats:
        """On the data's own scale."""
        values = self.kind.scale.inverse(eta * self.link_unit)
        return np.maximum(values, 0) if self.kind.never_negative else values

    def _grid(self, found: Marginals) -> Floats:
        if self.kind.scale.transform == "log":
            return self.values(np.minimum(found.eta, found.quantiles(np.array([MEAN_UP_TO]))))
        return self.values(found.eta)

    def moments(self, found: Marginals) -> tuple[Floats, Floats]:
        """The mean of ``law``, without the cost of its quantiles, and the variance of the model's own value."""
        values = self._grid(found)
        mean = (values * found.mass).sum(axis=1)
        variance = ((values - mean[:, None]) ** 2 * found.mass).sum(axis=1)
        if self.headcount:
            mean = self.headcount.own_mean(mean / self.unit) * self.unit
        exact = ~np.isnan(self.exact_values)
        return np.where(exact, self.exact_values, mean), np.where(exact, 0, variance)

    def law(self, found: Marginals, level: float) -> Law:
        """Each area's true value, on the data's own scale."""
        scores, scale = scores_for(normal_quantile(level)), self.kind.scale
        quantiles = self.values(found.quantiles(scores))
        if self.headcount:
            mean, variance, quantiles = self.headcount.own_rate(
                self._grid(found) / scale.top, found.mass, scores, quantiles / scale.top
            )
            mean, variance, quantiles = mean * scale.top, variance * scale.top**2, quantiles * scale.top
        else:
            mean, variance = self.moments(found)
        exact = ~np.isnan(self.exact_values)
        mean[exact], variance[exact], quantiles[exact] = self.exact_values[exact], 0, self.exact_values[exact, None]
        return Law(mean, variance, scores, quantiles, counted=self.headcount is not None)

    def _of_model(self, law: Law) -> Floats:
        """The share of each variance that is the model's. The draw of those outside the sample is the area's own."""
        if not self.headcount:
            return np.ones(len(law.mean))
        rate, people = law.mean / self.unit, self.headcount
        outside = np.nan_to_num(1 - people.seen / people.population, nan=1.0)
        drawn = np.nan_to_num(outside * rate * (1 - rate) * people.lump / people.population)
        return np.clip(1 - drawn / np.maximum(law.variance / self.unit**2, 1e-300), 0, 1)

    def sampler(self, summary: Summary, law: Law) -> Sampler:
        own = self._of_model(law)
        return partial(shared_errors, summary.field, summary.share * own, summary.together * np.sqrt(own)[:, None])

    def period_covariance(self, summary: Summary, law: Law) -> Floats:
        """Of the normal scores, up to each one's scale."""
        covariance = summary.period_covariance
        assert covariance is not None
        share = self._of_model(law).reshape(len(covariance), -1)
        return covariance * np.where(np.eye(share.shape[1]), 1, np.sqrt(share[:, None] * share[:, :, None]))

    def weights(self, summary: Summary) -> dict[str, Floats]:
        """To first order, each estimate's weight on its own figure, and on its neighbours'."""
        own = np.clip(summary.own_weight, 0, _MOST_OWN_WEIGHT)
        if self.headcount:
            own += (1 - own) * np.nan_to_num(self.headcount.seen / self.headcount.population)
        own = np.where(np.isnan(self.exact_values), own, 1)
        borrowed = {} if summary.neighbour_share is None else {"neighbour_weight": (1 - own) * summary.neighbour_share}
        return {"direct_weight": own} | borrowed

    def parameters(self, summary: Summary, structure: Structure) -> dict[str, float]:
        """Posterior means of the variances, on the working scale."""
        squares = summary.variances * self.link_unit**2
        found = {"sigma2_u": squares[-1]}
        found |= {f"sigma2_{name}": value for name, value in zip(structure.names, squares[:-1], strict=True)}
        if self.kind.family.link == "logit" and self.unit_spread > 0:
            found["design_effect"] = self.unit_spread
        return {name: float(value) for name, value in found.items()}


def shared_errors(field: Field, share: Floats, together: Floats, random: np.random.Generator, count: int) -> Floats:
    """Errors of variance 1 that have the posterior's correlations. Areas share f, and the errors ``together``."""
    left = 1 - (together**2).sum(axis=1)
    share = np.minimum(share, left)
    errors = field.draw(random, count) * np.sqrt(share / field.variance)[:, None]
    errors += np.sqrt(left - share)[:, None] * random.standard_normal(errors.shape)
    return errors + together @ random.standard_normal((together.shape[1], count)) if together.size else errors


def _beta_prior(flat: float, sharing: Ints, parameters: Floats) -> Floats:
    return np.diag(np.append(parameters, flat)[sharing] ** -2)
