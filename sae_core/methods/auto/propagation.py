"""Expectation propagation for η = f + v, at one value of the standard deviations.

f = Xβ + effects is normal. v is independent between areas, and a mixture of normals. Each figure's likelihood, with v
integrated out, is replaced by a normal site exp(shift·f − precision·f²/2), which keeps f's mean and variance.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from sae_core.ground.array_types import Floats, Mask
from sae_core.methods.auto.effects import Conditioned, Effects
from sae_core.methods.auto.likelihoods import Likelihood

MOST_ROUNDS = 200
FINE, COARSE = 0.004, 0.03  # tolerances of the rounds
_DAMPING, _LEAST_DAMPING = 0.85, 0.15
_MOST_NEWTON_STEPS = 40
_IN_CACHE = 16_000  # numbers in an array

Tick = Callable[[], None] | None


def batches(areas: int, numbers_each: int) -> Iterator[slice]:
    """So few areas at a time that the work stays in the processor's cache."""
    step = max(_IN_CACHE // numbers_each, 1)
    return (slice(start, start + step) for start in range(0, areas, step))


@dataclass(frozen=True)
class Tails:
    """v/σ is normal with one of these variances."""

    variances: Floats
    shares: Floats

    @classmethod
    def student(cls) -> "Tails":
        """Student's t with 4 degrees of freedom, by the trapezoid rule in the log of its mixing variance."""
        variances = np.exp(np.arange(6) - 0.9)
        density = np.exp(-2 / variances) / variances**2
        return cls(variances, density / density.sum())


@dataclass(frozen=True, eq=False)
class Model:
    """Its parameters are the effects' own, then those of ``beta_prior``, and last the scale of v."""

    likelihood: Likelihood  # of the sampled areas
    sampled: Mask
    design: Floats
    offset: float  # η's prior mean
    beta_prior: Callable[[Floats], Floats]  # β's precision
    effects: Effects
    tails: Tails
    added_variance: Floats  # to v, in each area
    prior_means: Floats  # each parameter's prior is exponential; an infinite mean makes it flat

    def own_variances(self, parameters: Floats) -> Floats:
        """Components × areas."""
        return parameters[-1] ** 2 * self.tails.variances[:, None] + self.added_variance

    @cached_property
    def rough(self) -> tuple[Floats, Floats]:
        return self.likelihood.as_normal()


@dataclass(frozen=True)
class Sites:
    """Zero where an area is unsampled."""

    precision: Floats  # by figure; or areas × periods × periods, where their errors are correlated
    shift: Floats

    def weigh(self, block: Floats) -> Floats:
        if self.precision.ndim == 1:
            return self.precision[:, None] * block
        return (self.precision @ block.reshape(*self.precision.shape[:2], -1)).reshape(block.shape)

    @classmethod
    def first(cls, model: Model, parameters: Floats) -> "Sites":
        precision, shift = np.zeros((2, len(model.sampled)))
        centre, variance = model.rough
        precision[model.sampled] = 1 / (
            variance + model.tails.shares @ model.own_variances(parameters)[:, model.sampled]
        )
        shift[model.sampled] = precision[model.sampled] * (centre - model.offset)
        return cls(precision, shift)


class Field:
    """The normal law of f − offset under the sites. β is eliminated last, so that the factor stays sparse."""

    def __init__(self, model: Model, parameters: Floats, sites: Sites) -> None:
        count = len(model.effects.names)
        self.effects: Conditioned = model.effects.given(parameters[:count], sites.precision)
        weighed = sites.weigh(model.design)
        solved = self.effects.solve(np.column_stack([weighed, sites.shift]))
        self.unexplained = model.design - solved[:, :-1]
        prior = model.beta_prior(parameters[count:-1])
        information = prior + weighed.T @ self.unexplained
        self.beta_covariance = np.linalg.inv(information)
        self.beta = self.beta_covariance @ (self.unexplained.T @ sites.shift)
        self.mean = solved[:, -1] + self.unexplained @ self.beta
        # How much of β's prior the data rule out.
        self.occam = float(np.linalg.slogdet(information)[1] - np.linalg.slogdet(prior)[1]) / 2
        self.log_normaliser = float(sites.shift @ self.mean - self.effects.logdet) / 2 - self.occam

    @cached_property
    def variance(self) -> Floats:
        shared = np.einsum("ij,ij->i", self.unexplained @ self.beta_covariance, self.unexplained)
        return self.effects.variances() + shared

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Deviations from the mean."""
        root = np.linalg.cholesky((self.beta_covariance + self.beta_covariance.T) / 2)
        return self.effects.draw(random, count) + self.unexplained @ (root @ random.standard_normal((len(root), count)))


@cache
def _hermite(count: int) -> tuple[Floats, Floats]:
    """Nodes, and the logs of their weights for an integrand that has its own normal factor."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes[:, None, None], (np.log(weights / weights.sum()) + nodes**2 / 2)[:, None, None]


def _peaks(likelihood: Likelihood, centre: Floats, total: Floats, gap: Floats) -> tuple[Floats, Floats]:
    """Each integrand's mode, by Newton's method from ``gap``, and its width there."""
    for _ in range(_MOST_NEWTON_STEPS):
        slope, bend = likelihood.slopes(centre + gap)
        bend = bend + 1 / total
        step = (slope - gap / total) / bend
        gap = gap + np.clip(step, -1.5, 1.5)
        if (step * step * bend).max() < 1e-3:
            break
    return gap, 1 / np.sqrt(bend)


class Tilted:
    """The true likelihood against N(centre, cavity) + v, in each sampled area. Gaps are η − centre."""

    def __init__(self, model: Model, centre: Floats, cavity: Floats, own: Floats) -> None:
        rough, noise = model.rough
        self.total = cavity + own
        self.log_evidence = np.empty(len(centre))
        # By component: its probability, and that times the gap and the squared gap.
        self.share, self.first, self.second = np.empty((3, *self.total.shape))
        gap, width = (rough - centre) * self.total / (self.total + noise), np.empty_like(self.total)
        for at in batches(len(centre), len(own)):
            gap[:, at], width[:, at] = _peaks(model.likelihood.of(at), centre[at], self.total[:, at], gap[:, at])
        nodes, log_weights = _hermite(model.likelihood.nodes)
        heights = model.tails.shares[:, None] * width / np.sqrt(self.total)
        for at in batches(len(centre), len(own) * len(nodes)):
            gaps = gap[:, at] + width[:, at] * nodes
            logs = model.likelihood.of(at).log(centre[at] + gaps) + log_weights
            logs -= gaps * gaps * (0.5 / self.total[:, at])
            top = logs.max(axis=(0, 1))
            mass = np.exp(logs - top)
            for moment in (self.share, self.first, self.second):
                moment[:, at] = mass.sum(axis=0)
                mass *= gaps
            self.log_evidence[at] = top
        whole = (self.share * heights).sum(axis=0)
        self.log_evidence += np.log(whole)
        for moment in (self.share, self.first, self.second):
            moment *= heights / whole

    @cached_property
    def pull(self) -> Floats:
        """The slope of the log evidence in the centre."""
        return (self.first / self.total).sum(axis=0)

    @cached_property
    def widening(self) -> Floats:
        """By component, twice the slope of the log evidence in the variance."""
        return (self.second / self.total - self.share) / self.total


@dataclass(frozen=True, eq=False)
class State:
    """Where the rounds ended. ``centre`` and ``cavity`` are f's law in each area without its own figure."""

    parameters: Floats
    sites: Sites
    field: Field
    centre: Floats
    cavity: Floats
    tilted: Tilted
    log_evidence: float
    converged: bool


def _matching(tilted: Tilted, centre: Floats, cavity: Floats) -> tuple[Floats, Floats]:
    """The precision and the shift that give f the tilted law's moments."""
    # An outlying area would widen f. Its precision stays at 0 instead, and its shift still matches the mean.
    narrowing = np.maximum(tilted.pull**2 - tilted.widening.sum(axis=0), 0)
    precision = narrowing / np.maximum(1 - cavity * narrowing, 1e-10)
    return precision, tilted.pull * (1 + cavity * precision) + centre * precision


def sites_for(model: Model, parameters: Floats, near: State) -> Sites:
    """A start for the rounds at other parameters, which already allows for the new scale of v."""
    at, sites = model.sampled, Sites(*np.zeros((2, len(model.sampled))))
    tilted = Tilted(model, near.centre[at], near.cavity[at], model.own_variances(parameters)[:, at])
    sites.precision[at], sites.shift[at] = _matching(tilted, near.centre[at] - model.offset, near.cavity[at])
    return sites


def propagate(model: Model, parameters: Floats, sites: Sites, tolerance: float, tick: Tick = None) -> State:
    """Update all sites at once, until f's moments would move by less than ``tolerance`` standard deviations."""
    at, damping, before = model.sampled, _DAMPING, np.inf
    own = model.own_variances(parameters)[:, at]
    typical = model.tails.shares @ own
    for done in range(1, MOST_ROUNDS + 1):
        if tick:
            tick()
        field = Field(model, parameters, sites)
        cavity = field.variance / np.maximum(1 - sites.precision * field.variance, 1e-10)
        centre = field.mean + cavity * (sites.precision * field.mean - sites.shift)
        m, c, old_precision, old_shift = centre[at], cavity[at], sites.precision[at], sites.shift[at]
        tilted = Tilted(model, model.offset + m, c, own)
        precision, shift = _matching(tilted, m, c)

        variance = field.variance[at]
        moves = np.abs(m + c * tilted.pull - field.mean[at]) / np.sqrt(variance + 0.01 * typical)
        moves += np.abs(precision - old_precision) * variance / 2
        # One area in a thousand may lag, but not far; and many small moves one way add up in β.
        together = field.unexplained[at].T @ (shift - old_shift - (precision - old_precision) * field.mean[at])
        error = max(
            np.quantile(moves, 0.999), moves.max() / 10, float(np.sqrt(together @ field.beta_covariance @ together))
        )
        if not error >= tolerance or done == MOST_ROUNDS:
            break
        damping, before = max(damping * 0.6, _LEAST_DAMPING) if error > 0.95 * before else damping, error
        sites = Sites(sites.precision.copy(), sites.shift.copy())
        sites.precision[at] += damping * (precision - old_precision)
        sites.shift[at] += damping * (shift - old_shift)

    stretch = 1 + c * old_precision
    as_sites = (2 * m * old_shift + c * old_shift**2 - old_precision * m**2) / (2 * stretch) - np.log(stretch) / 2
    evidence = field.log_normaliser + float((tilted.log_evidence - as_sites).sum())
    return State(parameters, sites, field, model.offset + centre, cavity, tilted, evidence, bool(error < tolerance))
