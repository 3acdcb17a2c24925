"""All six measures under any parameters, from a census that has been condensed.

Households of one area with nearly the same prediction form a cell. Under other parameters the cells move along a
ladder of transformed incomes, so a replicate costs the same for a census of any size.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from sae_core.ground.array_types import Floats, Ints
from sae_core.methods.poverty.inequality import gini, gini_influence, share_below
from sae_core.methods.poverty.model import Parameters
from sae_core.methods.poverty.transform import Transform, observed

STEPS = 6  # of the ladder, and of the cells, in one standard deviation of the households' errors
_MOST_RUNGS = 900
_DOUBTS = 9  # values of the areas' doubt at which expectations are worked out


@dataclass(frozen=True)
class Cells:
    area: Ints
    design: Floats  # the mean of each column, over people
    people: Floats
    squares: Floats  # Σ size², on which the noise of a mean over people depends


@dataclass(frozen=True)
class Linked:
    """The survey's households that were found in the census. Their incomes are known, and they are in no cell."""

    record: Ints
    area: Ints
    size: Floats


@dataclass(frozen=True)
class Shape:
    """The median and the Gini, as 2 × areas."""

    offset: Floats  # of a finite population's, from those of its smooth distribution
    noise: Floats  # the standard deviation that its households' own errors bring


def ladder(cells: Cells, fit: Parameters) -> Floats:
    centres, sigma_e = cells.design @ fit.beta, np.sqrt(fit.sigma2_e)
    reach = max(5 * np.sqrt(fit.sigma2_u), sigma_e) + (5 + min(sigma_e, 2)) * sigma_e
    low, high = centres.min(initial=fit.beta[0]) - reach, centres.max(initial=fit.beta[0]) + reach
    return np.arange(low, high, max(sigma_e / STEPS, (high - low) / _MOST_RUNGS))


def _on_rungs(rungs: Floats, size: int, area: Ints, values: Floats, *masses: Floats) -> list[Floats]:
    """Areas × rungs. Each mass is split between the two rungs about its value, which keeps its mean."""
    place = np.clip((values - rungs[0]) / (rungs[1] - rungs[0]), 0, len(rungs) - 1.001)
    below = place.astype(np.intp)
    part, index, spread = place - below, area * len(rungs) + below, []
    for mass in masses:
        upper = mass * part
        flat = np.bincount(index, mass - upper, size * len(rungs)).astype(float, copy=False)
        flat[1:] += np.bincount(index, upper, size * len(rungs))[:-1]
        spread.append(flat.reshape(size, -1))
    return spread


@dataclass(frozen=True, eq=False)
class Population:
    """Results are measures × areas. ``y`` holds the survey's transformed incomes, of which the linked ones count."""

    cells: Cells
    linked: Linked
    people: Floats  # in each area, the linked among them; NaN where there are none
    rungs: Floats
    transform: Transform
    line: float

    @cached_property
    def _classes(self) -> tuple[Floats, Floats]:
        return self.transform.classes(self.rungs)

    @cached_property
    def _masses(self) -> tuple[Floats, Floats]:
        people = self.people[self.cells.area]
        return self.cells.people / people, self.cells.squares / people**2

    def _spread(self, given: Parameters, count: int) -> list[Floats]:
        centres = self.cells.design @ given.beta + given.effects[self.cells.area]
        return _on_rungs(self.rungs, len(self.people), self.cells.area, centres, *self._masses[:count])

    def _sigma(self, variance: Floats | float) -> Floats:
        """Splitting between rungs adds step²/6 to a variance, and merging into cells takes half of that away."""
        return np.sqrt(np.maximum(variance - (self.rungs[1] - self.rungs[0]) ** 2 / 12, variance / 4))

    def _kernel(self, given: Parameters) -> Floats:
        return self.transform.kernel(self.rungs, float(self._sigma(given.sigma2_e)))

    def known(self, incomes: Floats) -> Floats:
        """The linked households' part in the first four measures."""
        linked, size = self.linked, len(self.people)
        parts = observed(incomes[linked.record], self.line) * linked.size
        return np.array([np.bincount(linked.area, part, size) for part in parts]) / self.people

    def _distribution(self, shares: Floats, given: Parameters, y: Floats) -> tuple[Floats, Floats]:
        """Each area's share at each income, and its share below that income."""
        mass, linked = shares @ self._kernel(given), self.linked
        if len(linked.area):
            sizes = linked.size / self.people[linked.area]
            mass += _on_rungs(self._classes[0], len(mass), linked.area, y[linked.record], sizes)[0]
        return mass, share_below(mass)

    def _middle(self, below: Floats) -> tuple[Floats, Floats]:
        """The median on the transformed scale, and the density there."""
        rungs, rows = self._classes[0], np.arange(len(below))
        at = np.clip(np.count_nonzero(below < 0.5, axis=1), 1, len(rungs) - 1)
        density = np.maximum(below[rows, at] - below[rows, at - 1], 1e-12) / (rungs[1] - rungs[0])
        return np.clip(rungs[at] - (below[rows, at] - 0.5) / density, rungs[0], rungs[-1]), density

    def _smooth_shape(self, shares: Floats, given: Parameters, y: Floats) -> Floats:
        mass, below = self._distribution(shares, given, y)
        unknown = shares.sum(axis=1)  # the doubt moves only those whose incomes are not known
        median = self.transform.blurred(self._middle(below)[0], unknown * np.sqrt(given.doubt))
        incomes = self._classes[1]
        within_classes = (mass * mass) @ np.gradient(incomes) / 12 / np.maximum(mass @ incomes, 1e-300)
        return np.array([median, gini(incomes, mass, below) + within_classes])

    def shape(self, fit: Parameters, y: Floats) -> tuple[Floats, Shape]:
        """The median and the Gini of each area's smooth distribution, and how a large population's differ from them."""
        shares, squares = self._spread(fit, 2)
        smooth, (mass, below) = self._smooth_shape(shares, fit, y), self._distribution(shares, fit, y)
        middle, density = self._middle(below)
        chance = ndtr((middle[:, None] - self.rungs) / self._sigma(fit.sigma2_e))
        reach = np.sqrt((squares * chance * (1 - chance)).sum(axis=1)) / density
        median_noise = (self.transform.inverse(middle + reach) - self.transform.inverse(middle - reach)) / 2

        influence, kernel = gini_influence(self._classes[1], mass), self._kernel(fit)
        scatter = np.maximum(influence**2 @ kernel.T - (influence @ kernel.T) ** 2, 0)
        noise = np.array([median_noise, np.sqrt((squares * scatter).sum(axis=1))])
        # No household differs from itself, which lowers a finite population's Gini.
        return smooth, Shape(np.array([0 * smooth[1], -smooth[1] * squares.sum(axis=1)]), noise)

    def predicted(self, fit: Parameters, y: Floats, shape: Shape) -> Floats:
        (shares,) = self._spread(fit, 1)
        doubts = np.linspace(0, max(fit.doubt.max(), 1e-300), _DOUBTS)
        table = self.transform.expected(self.rungs, self._sigma(fit.sigma2_e + doubts)[:, None], self.line)
        at_each = (table.reshape(-1, len(self.rungs)) @ shares.T).reshape(len(table), _DOUBTS, -1)
        nearness = np.maximum(1 - np.abs(fit.doubt - doubts[:, None]) / doubts[1], 0)
        sums = (at_each * nearness).sum(axis=1) + self.known(self.transform.inverse(y))
        return np.vstack([sums, self._smooth_shape(shares, fit, y) + shape.offset])

    def redrawn(self, random: np.random.Generator) -> "Population":
        """Under a transform that the survey cannot tell from this one."""
        transform = self.transform.drawn(random)
        return self if transform is self.transform else replace(self, transform=transform)

    def drawn(self, truth: Parameters, y: Floats, shape: Shape, random: np.random.Generator) -> Floats:
        """The true measures of one census. The households' own errors are drawn for each area as a whole."""
        (shares, squares), sigma = self._spread(truth, 2), float(self._sigma(truth.sigma2_e))
        poor, gap, severity, fourth = self.transform.shortfalls(self.rungs, sigma, self.line, (0, 1, 2, 4))
        floor, unknown = self.transform.floor, shares.sum(axis=1)
        means = np.array([poor, gap, severity, self.transform.mean(self.rungs, sigma) - floor]) @ shares.T
        scatter = [poor - poor**2, severity - gap**2, fourth - severity**2, self.transform.variance(self.rungs, sigma)]
        relative = np.maximum(scatter, 0) @ squares.T / np.maximum(means, 1e-100) ** 2

        # The poor are counted, so that a small area can have none; their shortfalls then vary about that count.
        rate = np.clip(means[0] / np.maximum(unknown, 1e-100), 1e-100, 1)
        trials = np.clip(np.round((1 - rate) / rate / np.maximum(relative[0], 1e-100)), 1, 1e15)
        luck = random.binomial(trials.astype(np.int64), rate) / (trials * rate)
        relative[1:3] -= relative[0]
        scales = np.clip(relative[1:], 1e-14, 1e14)
        factors = random.gamma(np.array([luck, luck, np.ones(len(luck))]) / scales, scales)
        sums = means * np.vstack([luck, factors]) + self.known(self.transform.inverse(y))
        sums[3] += floor * unknown

        median, unequal = self._smooth_shape(shares, truth, y) + shape.offset
        noise = shape.noise * random.standard_normal(shape.noise.shape)
        return np.vstack([sums, np.maximum(median + noise[0], floor), np.maximum(unequal + noise[1], 0)])
