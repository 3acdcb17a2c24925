"""An area's own effects: a level that lasts through its periods and groups, and its slope, drift and gaps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.methods.auto.effects import Component, Conditioned, Effects, SharedGiven
from sae_core.methods.auto.propagation import Field, Sites, Tails

_FAR_OUT = 1.5  # of the usual variance; a level that seems no wider than this is left as it is


def _blocks(precision: Floats, periods: int) -> Floats:
    return precision if precision.ndim == 3 else precision.reshape(-1, periods, 1) * np.eye(periods)


def walk(steps: Floats) -> Floats:
    """A random walk about its own mean, over a span of 1: periods × its steps."""
    times = steps / steps[-1]
    path = (times[:, None] > times[:-1]) * np.sqrt(np.diff(times))
    return path - path.mean(axis=0)


@dataclass(frozen=True, eq=False)
class Lasting(Effects):
    """For an area's periods together, and within each its groups. The smooth effect is the same in all of them."""

    smooth: Effects
    shapes: Floats  # components × rows × rows: the covariances of the level, and of the slope, the drift and so on
    widths: Floats  # by area: what the variance of its level is multiplied by
    names: tuple[str, ...] = ()
    noise: Floats | None = None  # by cell: a variance to add to that of a last, independent component

    @classmethod
    def over(cls, smooth: Effects, steps: Floats, areas: int, alike: Mapping[str, Floats] | None = None) -> "Lasting":
        """``alike`` has the shapes of lasting effects between a period's cells, where it has several."""
        periods, alike = len(steps), alike or {}
        shapes: dict[str, np.ndarray] = {"area": np.ones((periods, periods))}
        if periods > 2:  # one step cannot tell a slope from a drift
            line = (steps - steps.mean()) / steps[-1]
            shapes["slope"] = np.outer(line, line)
        if periods > 1:
            shapes["drift"] = walk(steps) @ walk(steps).T
        if periods > 2 and alike:
            shapes["period"] = np.eye(periods)
        shapes = {name: np.kron(shape, alike.get("area", 1)) for name, shape in shapes.items()}
        shapes |= {name: np.kron(np.ones((periods, periods)), shape) for name, shape in alike.items()}
        return cls(smooth, np.array(list(shapes.values())), np.ones(areas), (*smooth.names, *shapes))

    def start(self) -> Floats:
        return np.array([1.4 if name in ("area", *self.smooth.names) else 0.6 for name in self.names])

    def given(self, parameters: Floats, precision: Floats) -> "LastingGiven":
        """``precision`` is by cell, or areas × periods × periods."""
        count, periods = len(self.smooth.names), self.shapes.shape[1]
        squares = parameters[count:] ** 2
        parts = [squares[0] * self.widths[:, None, None] * self.shapes[0]]
        parts += [square * shape for square, shape in zip(squares[1:], self.shapes[1:], strict=False)]
        if self.noise is not None:
            parts.append(_blocks(self.noise + squares[-1], periods))
        return LastingGiven(self.smooth, parameters[:count], parts, _blocks(precision, periods))

    def with_heavy_tails(self, parameters: Floats, field: Field, sites: Sites) -> "Lasting":
        """As Student's t would: an area whose level lies far out gets a wider prior, and is pulled in less."""
        pull, information = projection(field, sites)
        variance, tails = parameters[len(self.smooth.names)] ** 2, Tails.student()
        known = np.maximum(information.sum(axis=(1, 2)), 1e-12 / variance)
        level, noise = pull.sum(axis=1) / known, np.maximum(1 / known - variance * self.widths, 0)
        widths = tails.variances[:, None] / (tails.shares @ tails.variances)
        logs = -(np.log(noise + variance * widths) + level**2 / (noise + variance * widths)) / 2
        odds = tails.shares[:, None] * np.exp(logs - logs.max(axis=0))
        expected = (odds * widths).sum(axis=0) / odds.sum(axis=0)
        return replace(self, widths=np.where(expected > _FAR_OUT, expected, 1))


class LastingGiven(Conditioned):
    """Each area's own effects are eliminated first, which leaves one site for each area on the smooth effect."""

    def __init__(self, smooth: Effects, parameters: Floats, parts: list[Floats], precision: Floats) -> None:
        """``parts`` add up to each area's own prior covariance; the first has one for each area."""
        self.parts, self.precision, prior = parts, precision, sum(parts[1:], parts[0])
        stretched = np.eye(prior.shape[1]) + prior @ precision
        shrinking = np.linalg.inv(stretched)
        self.own = shrinking @ prior
        self.loading = shrinking.sum(axis=2)  # how much of the smooth effect shows in each period
        self.smooth = smooth.given(parameters, np.einsum("dst,dt->d", precision, self.loading))
        self.logdet = float(np.linalg.slogdet(stretched)[1].sum()) + self.smooth.logdet

    def solve(self, block: Floats) -> Floats:
        by_area = block.reshape(*self.loading.shape, -1)
        shared = self.smooth.solve((self.loading[:, None] @ by_area)[:, 0])
        return (self.own @ by_area + self.loading[:, :, None] * shared[:, None]).reshape(block.shape)

    def variances(self) -> Floats:
        return (np.einsum("dtt->dt", self.own) + self.loading**2 * self.smooth.variances()[:, None]).ravel()

    def components(self, pulls: Floats, total: Floats) -> list[Component] | None:
        by_area = pulls.reshape(*self.loading.shape, -1)
        information = self.precision - self.precision @ self.blocks() @ self.precision
        own = [
            Component((part @ by_area).reshape(pulls.shape), float((part * information).sum())) for part in self.parts
        ]
        periods, left = self.loading.shape[1], total - sum(spread for spread, _ in own)
        if (shared := self.smooth.components(by_area.sum(axis=1), left[::periods])) is None:
            return None
        return [Component(spread.repeat(periods, axis=0), freedom) for spread, freedom in shared] + own

    def blocks(self) -> Floats:
        """Each area's covariance between periods."""
        return self.own + self.loading[:, :, None] * self.loading[:, None] * self.smooth.variances()[:, None, None]

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        values, axes = np.linalg.eigh(self.own)
        own = (axes * np.sqrt(np.maximum(values, 0))[:, None]) @ random.standard_normal((*self.loading.shape, count))
        return (own + self.loading[:, :, None] * self.smooth.draw(random, count)[:, None]).reshape(-1, count)


def period_covariance(field: Field) -> Floats:
    """Of f: areas × periods × periods."""
    assert isinstance(field.effects, LastingGiven)
    unexplained = field.unexplained.reshape(*field.effects.loading.shape, -1)
    return field.effects.blocks() + unexplained @ field.beta_covariance @ unexplained.swapaxes(1, 2)


def projection(field: Field, sites: Sites) -> tuple[Floats, Floats]:
    """Pz, and P's block for each area, where z are the sites' figures and P is as in REML.

    Cells that share their effects are added up.
    """
    pull, weighed = sites.shift - sites.weigh(field.mean[:, None])[:, 0], sites.weigh(field.unexplained)
    effects, precision = field.effects, sites.precision
    if isinstance(effects, SharedGiven):
        pull, weighed, precision = (effects.adding @ values for values in (pull, weighed, precision))
        effects = effects.inner
    assert isinstance(effects, LastingGiven)
    shape = effects.loading.shape
    precision, weighed = _blocks(precision, shape[1]), weighed.reshape(*shape, -1)
    explained = precision @ effects.blocks() @ precision + weighed @ field.beta_covariance @ weighed.swapaxes(1, 2)
    return pull.reshape(shape), precision - explained
