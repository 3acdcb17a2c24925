import numpy as np
import pytest
from scipy import stats

from sae_core.ground.quantiles import Law, scores_for


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_a_counts_interval_holds_its_level(level):
    people, rate = (grid.ravel() for grid in np.meshgrid([1, 3, 8, 25, 200], np.linspace(0.002, 0.998, 60)))
    counts, scores = stats.binom(people, rate), scores_for(stats.norm.ppf((1 + level) / 2))
    quantiles = counts.ppf(stats.norm.cdf(scores)[:, None]).T
    plain, counted = (Law(counts.mean(), counts.var(), scores, quantiles, flag).limits(level) for flag in (False, True))
    equal_tails, held = (counts.cdf(upper) - counts.cdf(lower - 1) for lower, upper in (plain, counted))
    np.testing.assert_array_equal(plain, counts.interval(level))
    assert (held >= level).all()
    assert (held <= equal_tails).all()


@pytest.mark.parametrize(("rate", "limits"), [(0.1, (0, 1)), (0.9, (2, 3)), (0.5, (0, 3))])
def test_three_people(rate, limits):
    """At a rate of 0.1, none or one holds 97.2%, though equal tails would reach two."""
    counts, scores = stats.binom([3], rate), scores_for(stats.norm.ppf(0.975))
    law = Law(counts.mean(), counts.var(), scores, counts.ppf(stats.norm.cdf(scores))[None], counted=True)
    assert tuple(np.ravel(law.limits(0.95))) == limits
