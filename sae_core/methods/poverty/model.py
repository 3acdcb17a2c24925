"""The nested-error model of transformed incomes, fitted by REML, with survey weights and clusters.

An area's records count for its effective sample size, shared out by their weights. With equal weights and no
clusters this is plain REML. Otherwise the shrinkage is that of You and Rao's pseudo-EBLUP.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.optimize import minimize_scalar

from sae_core.ground.array_types import Floats, Ints
from sae_core.study.survey.domains import Domains

_MOST_SHARE = 0.9995  # of the standard deviation that may lie between areas
_NEGLIGIBLE = 12.0  # in log-likelihood
_LEAST_LEVEL = 0.25  # of the posterior of the variance between areas


@dataclass(frozen=True)
class Parameters:
    """Arrays follow all areas. ``effects`` are predicted ones, or drawn ones that leave no doubt."""

    beta: Floats
    sigma2_u: float
    sigma2_e: float  # all that lies within areas, between clusters too
    effects: Floats
    doubt: Floats  # the variance of each true effect about ``effects``


@dataclass(frozen=True, eq=False)
class Sample:
    """All that does not depend on the incomes, which a bootstrap shares."""

    design: Floats  # records × coefficients
    domains: Domains
    cluster: Ints  # never shared by two areas
    cluster_share: float = 0.0  # of the variance within areas

    @cached_property
    def _cluster_shares(self) -> sparse.csr_array:
        return self.domains.by(self.cluster, int(self.cluster.max()) + 1, self.domains.shares)

    @cached_property
    def sizes(self) -> Floats:
        """Each area's effective sample size: σₑ² over the variance of its weighted mean error."""
        of_records, of_clusters = self.domains.sum(self.domains.shares**2), self._cluster_shares.power(2).sum(axis=1)
        variance = (1 - self.cluster_share) * of_records + self.cluster_share * of_clusters
        return 1 / np.where(variance > 0, variance, np.inf)

    @cached_property
    def counts(self) -> Floats:
        """What each record counts for."""
        return self.domains.shares * self.sizes[self.domains.area]

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        return self.domains.by(np.arange(len(self.design)), len(self.design), self.domains.shares)

    @cached_property
    def _design_sums(self) -> tuple[Floats, Floats, Floats]:
        means = self._averaging @ self.design
        centred = self.design - means[self.domains.area]
        weighted = centred.T * self.counts
        return means, weighted, weighted @ centred

    def likelihood(self, y: Floats) -> "Likelihood":
        design_means, weighted, products = self._design_sums
        level = float(y.mean())  # taken off, so that sums of squares keep their digits
        means = self._averaging @ (y - level)
        centred = y - level - means[self.domains.area]
        cross = (weighted @ centred)[:, None]
        within = np.block([[products, cross], [cross.T, self.counts @ centred**2]])
        sampled = self.sizes > 0
        return Likelihood(within, np.column_stack([design_means, means])[sampled], self.sizes, level)

    def errors(self, y: Floats, fit: Parameters) -> Floats:
        return y - self.design @ fit.beta - fit.effects[self.domains.area]

    def from_the_others(self, y: Floats, fit: Parameters) -> tuple[Floats, Floats]:
        """Each record's prediction, and the spread about it, had its own cluster not been surveyed."""
        domains, fixed, shares = self.domains, self.design @ fit.beta, self.domains.shares

        def of_others(parts: Floats) -> Floats:
            return domains.sum(parts)[domains.area] - np.bincount(self.cluster, parts)[self.cluster]

        rest, own = of_others(shares), np.bincount(self.cluster, shares)[self.cluster]
        squares = (1 - self.cluster_share) * of_others(shares**2) + self.cluster_share * of_others(shares * own)
        gain = fit.sigma2_u * rest / np.maximum(fit.sigma2_u * rest**2 + fit.sigma2_e * squares, 1e-12)
        gain = np.where(rest > 1e-6, gain, 0)
        return fixed + gain * of_others(shares * (y - fixed)), np.sqrt(fit.sigma2_e + fit.sigma2_u * (1 - gain * rest))

    def share_between_clusters(self, errors: Floats) -> float | None:
        """By the analysis of variance within areas. None if no area has two clusters, or no cluster two records."""
        domains, shares = self.domains, self.domains.shares
        of_cluster = np.bincount(self.cluster, shares)[self.cluster]
        means = np.bincount(self.cluster, shares * errors)[self.cluster] / of_cluster
        within, between = (
            domains.kish @ domains.sum(shares * gaps**2)
            for gaps in (errors - means, means - domains.mean(errors)[domains.area])
        )
        # What each sum of squares is expected to hold of the records' and of the clusters' variance.
        leak, of_clusters, of_records = (
            domains.kish @ domains.sum(shares * v) for v in (shares / of_cluster, of_cluster, shares)
        )
        whole = domains.kish.sum()
        if min(whole - leak, whole - of_clusters) < 1:
            return None
        sigma2_record = within / (whole - leak)
        sigma2_cluster = max((between - sigma2_record * (leak - of_records)) / (whole - of_clusters), 0)
        return float(sigma2_cluster / (sigma2_cluster + sigma2_record))

    def between_areas(self, values: Floats) -> "Likelihood":
        """Of their mean, and of how much more than by chance they differ between areas."""
        return replace(self, design=self.design[:, :1]).likelihood(values)

    def unevenness(self, errors: Floats) -> float:
        """How much the errors' spread differs between areas, as a coefficient of variation."""
        sizes = self.between_areas(np.abs(errors)).fit()
        return float(np.sqrt(sizes.sigma2_u) / sizes.beta[0])

    def uneven_slopes(self, y: Floats, fit: Parameters) -> float:
        """The unevenness that would spread incomes as much as the areas' own slopes on the prediction do."""
        predicted, errors = self.design @ fit.beta, self.errors(y, fit)
        apart = predicted - self.domains.mean(predicted)[self.domains.area]
        if not apart.std() > 1e-9:
            return 0.0
        return float(np.sqrt(self.between_areas(apart * errors).not_too_alike().sigma2_u) / fit.sigma2_e)

    def simulate(self, truth: Parameters, random: np.random.Generator) -> Floats:
        errors = np.sqrt(1 - self.cluster_share) * random.standard_normal(len(self.design))
        errors += np.sqrt(self.cluster_share) * random.standard_normal(self.cluster.max() + 1)[self.cluster]
        return self.design @ truth.beta + truth.effects[self.domains.area] + np.sqrt(truth.sigma2_e) * errors


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The restricted likelihood of ``share``, σᵤ/√(σᵤ² + σₑ²). The last column of each sum is the incomes'."""

    within: Floats
    means: Floats  # of the sampled areas
    sizes: Floats  # of all areas
    level: float

    @cached_property
    def _n(self) -> Floats:
        return self.sizes[self.sizes > 0]

    @property
    def _freedom(self) -> float:
        return float(self._n.sum()) - len(self.within) + 1

    def _factor(self, share: float) -> tuple[float, Floats]:
        ratio = share**2 / (1 - share**2)
        return ratio, np.linalg.cholesky(self.within + (self.means.T * (self._n / (1 + ratio * self._n))) @ self.means)

    def at(self, share: float) -> float:
        """Its log, apart from a constant."""
        ratio, factor = self._factor(share)
        logs = np.log(factor.diagonal())
        return -float(np.log1p(ratio * self._n).sum() / 2 + logs[:-1].sum() + self._freedom * logs[-1])

    @cached_property
    def best(self) -> float:
        found = minimize_scalar(lambda share: -self.at(share), bounds=(0, _MOST_SHARE), options={"xatol": 1e-8})
        return 0.0 if self.at(0) >= -found.fun - 1e-10 else float(found.x)

    def _given(self, ratio: float, beta: Floats, sigma2_e: float) -> Parameters:
        gamma, residuals = ratio * self.sizes / (1 + ratio * self.sizes), np.zeros(len(self.sizes))
        residuals[self.sizes > 0] = self.means[:, -1] - self.means[:, :-1] @ beta
        beta = np.concatenate([beta[:1] + self.level, beta[1:]])
        return Parameters(beta, ratio * sigma2_e, sigma2_e, gamma * residuals, ratio * sigma2_e * (1 - gamma))

    def fit(self, share: float | None = None) -> Parameters:
        ratio, factor = self._factor(self.best if share is None else share)
        beta = solve_triangular(factor[:-1, :-1].T, factor[-1, :-1])
        return self._given(ratio, beta, factor[-1, -1] ** 2 / self._freedom)

    def beta_covariance(self) -> Floats:
        factor = self._factor(self.best)[1]
        return np.linalg.inv(factor[:-1, :-1] @ factor[:-1, :-1].T) * factor[-1, -1] ** 2 / self._freedom

    @cached_property
    def _distribution(self) -> tuple[Floats, Floats]:
        shares = np.linspace(0, _MOST_SHARE, 50)
        for _ in range(2):  # the second round looks only where the first found any mass
            logs = np.array([self.at(share) for share in shares])
            seen, likely = shares, np.flatnonzero(logs > logs.max() - _NEGLIGIBLE)
            low, high = seen.take([likely[0] - 1, likely[-1] + 1], mode="clip")
            shares = np.linspace(low, high, 100)
        density = np.exp(logs - logs.max())
        below = np.append(0, np.cumsum(density[1:] + density[:-1]))
        return below / below[-1], seen

    def share_quantile(self, level: Floats | float) -> Floats:
        """Of its posterior, under a flat prior."""
        return np.asarray(np.interp(level, *self._distribution))

    def not_too_alike(self) -> Parameters:
        """The best fit, unless its variance between areas lies below the lower quartile of the plausible ones."""
        return self.fit(max(self.best, float(self.share_quantile(_LEAST_LEVEL))))

    def draws(self, random: np.random.Generator, count: int) -> Iterator[Parameters]:
        """What the parameters and effects may be, given the survey (Molina, Nandram and Rao, 2014)."""
        for share in self.share_quantile(random.random(count)):
            ratio, factor = self._factor(share)
            sigma2_e = factor[-1, -1] ** 2 / random.chisquare(self._freedom)
            noise = np.sqrt(sigma2_e) * random.standard_normal(len(factor) - 1)
            given = self._given(ratio, solve_triangular(factor[:-1, :-1].T, factor[-1, :-1] + noise), sigma2_e)
            yield with_drawn_effects(given, random)


def with_drawn_effects(given: Parameters, random: np.random.Generator) -> Parameters:
    effects = given.effects + np.sqrt(given.doubt) * random.standard_normal(len(given.effects))
    return Parameters(given.beta, given.sigma2_u, given.sigma2_e, effects, np.zeros(len(effects)))
