"""Čiginas's composite estimators. Equation numbers are his."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.messages import keyword
from sae_core.ground.notices import InputError, listing
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.streams import generator
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.bootstrap import check_size
from sae_core.methods.area.composite.rank_weights import RankWeights
from sae_core.study.area_study import Study

_DELTAS = np.geomspace(0.1, 100, 91)
_THETAS = np.linspace(0, 1, 26) ** 4  # the optimum is often near 0.01


@dataclass(frozen=True)
class _Samples:
    """The sampled areas. Column 0 is the survey itself and the others are its replicates."""

    direct: Floats
    synthetic: Floats
    psi: Floats  # one column
    coverage: Floats | None  # the estimated population over the true one

    @property
    def gaps(self) -> Floats:
        return np.maximum((self.synthetic - self.direct) ** 2, 1e-300)

    def blend(self, weight: Floats) -> Floats:
        return weight * self.direct + (1 - weight) * self.synthetic

    def excess(self, estimates: Floats, simple: bool = False) -> Floats:
        """Each area's estimated squared bias, as inside (20), or (21) when ``simple``."""
        gap = estimates - self.direct
        noise = self.psi[:, 0] + _variance(estimates) if simple else _variance(gap)
        return gap[:, 0] ** 2 - noise

    def risk(self, estimates: Floats) -> float:
        """(12) and (18)."""
        return float((self.excess(estimates) + _variance(estimates)).sum())


@dataclass(frozen=True)
class _Composite:
    estimates: Floats
    weight: Floats  # on the area's own direct estimate
    parameters: dict[str, float] = field(default_factory=dict)
    risk: pd.DataFrame | None = None
    borrowed: Floats | None = None  # weight on other areas' direct estimates
    simple_risk: bool = False


Combine = Callable[[_Samples, AreaSpec, Runner], _Composite]


@dataclass(frozen=True)
class CompositeFit:
    estimate: Floats
    mse: Floats
    synthetic: Floats
    synthetic_bias: float  # the mean squared bias
    beta: Floats
    beta_covariance: Floats
    parameters: dict[str, float]
    columns: dict[str, Floats]
    risk: pd.DataFrame | None
    deviations: Floats  # of the replicates from their mean

    def draw_errors(self, random: np.random.Generator, count: int) -> Floats:
        """The replicates' joint variation, plus an independent bias in each area."""
        replicates = self.deviations.shape[1]
        shared = self.deviations @ random.standard_normal((replicates, count)) / np.sqrt(replicates - 1)
        bias = np.sqrt(np.maximum(self.mse - self.deviations.var(axis=1, ddof=1), 0))
        return shared + bias[:, None] * random.standard_normal(shared.shape)


def _variance(estimates: Floats) -> Floats:
    return estimates[:, 1:].var(axis=1, ddof=1)


def _curve(name: str, grid: Floats, risk: Callable[[float], float]) -> pd.DataFrame:
    return pd.DataFrame({name: grid, "risk": [risk(value) for value in grid]})


def _best(curve: pd.DataFrame) -> float:
    return float(curve.iloc[int(curve["risk"].to_numpy().argmin()), 0])


def _size_weight(samples: _Samples, delta: float) -> Floats:
    assert samples.coverage is not None
    return np.minimum(samples.coverage / delta, 1)  # (11)


def regression_alone(samples: _Samples, spec: AreaSpec, runner: Runner) -> _Composite:
    return _Composite(samples.synthetic, np.zeros(len(samples.psi)))


def area_weight(samples: _Samples, spec: AreaSpec, runner: Runner) -> _Composite:
    weight = 1 - samples.psi / np.maximum(samples.gaps, samples.psi)  # (9), clipped
    return _Composite(samples.blend(weight), weight[:, 0])


def common_weight(samples: _Samples, spec: AreaSpec, runner: Runner) -> _Composite:
    noise, distance = float(samples.psi.sum()), samples.gaps.sum(axis=0)
    weight = 1 - noise / np.maximum(distance, noise)  # (10), clipped
    curve = _curve(
        "phi", np.linspace(0, 1, 101), lambda phi: phi**2 * noise + (1 - phi) ** 2 * max(distance[0] - noise, 0)
    )
    return _Composite(samples.blend(weight), np.full(len(samples.psi), weight[0]), {"phi": float(weight[0])}, curve)


def by_size(samples: _Samples, spec: AreaSpec, runner: Runner, tuned: bool = False) -> _Composite:
    curve = _curve("delta", _DELTAS, lambda value: samples.risk(samples.blend(_size_weight(samples, value))))
    delta = _best(curve) if tuned else spec.delta
    weight = _size_weight(samples, delta)
    return _Composite(samples.blend(weight), weight[:, 0], {"delta": delta}, curve)


def by_rank(samples: _Samples, spec: AreaSpec, runner: Runner) -> _Composite:
    ranks = RankWeights(samples.synthetic[:, 0], samples.psi[:, 0], generator(spec.seed, "ranks"))

    def estimates(theta: float, columns: slice) -> Floats:
        on_synthetic, on_direct = ranks.at(theta)
        return (on_synthetic @ samples.synthetic[:, columns] + on_direct @ samples.direct[:, columns])[ranks.group]

    def risk(theta: float) -> float:
        runner.report("Tuning the weights", theta**0.25)
        if spec.risk == "full":
            return samples.risk(estimates(theta, slice(None)))
        return float(((estimates(theta, slice(1)) - samples.direct[:, :1]) ** 2 - samples.psi).sum())  # (19)

    curve = _curve("theta", _THETAS, risk)
    theta = _best(curve)
    on_direct = ranks.at(theta)[1]
    own = on_direct[ranks.group, np.arange(len(ranks.group))]
    return _Composite(
        estimates(theta, slice(None)),
        own,
        {"theta": theta},
        curve,
        on_direct.sum(axis=1)[ranks.group] - own,
        spec.risk == "simple",
    )


def _replicates(study: Study, spec: AreaSpec, needs_coverage: bool) -> tuple[Floats, Floats | None]:
    """The sampled areas' direct estimates and coverage: the survey's, then each replicate's."""
    sampled, random = study.sampled, generator(spec.seed, "composite")
    y, psi = study.y[sampled, None], study.psi[sampled, None]
    drawn = y + np.sqrt(psi) * random.standard_normal((len(y), spec.replicates))
    weight_sums = None if study.weight_sum is None else study.weight_sum[sampled, None]
    if study.survey is not None and weight_sums is not None:
        means, sums = (block[sampled] for block in study.survey.resample(spec.replicates, random))
        means = study.scale.forward(means)
        # Where the records cannot show the variance (one respondent, or all alike), the smoothed one does.
        usable = np.isfinite(means) & (study.variance[sampled, None] > 0)
        drawn, weight_sums = np.where(usable, means, drawn), np.hstack([weight_sums, sums])
    if not needs_coverage:
        return np.hstack([y, drawn]), None
    if weight_sums is None or study.population is None:
        raise InputError(
            f"The model {spec.model} compares each area's sum of survey weights with its population. Give "
            + keyword("population_size")
            + ", and "
            + keyword("weight_sum")
            + " or the records."
        )
    if (lacking := ~(study.population[sampled] > 0) | np.isnan(weight_sums[:, 0])).any():
        raise InputError(
            f"{listing(study.areas.ids[sampled][lacking])} lack a population size or weight sum. Fill them in."
        )
    return np.hstack([y, drawn]), weight_sums / study.population[sampled, None]


def fit_composite(
    combine: Combine, needs_coverage: bool, study: Study, design: Floats, spec: AreaSpec, runner: Runner
) -> CompositeFit:
    sampled = study.sampled
    check_size(len(sampled), spec.replicates)
    runner.report("Resampling")
    direct, coverage = _replicates(study, spec, needs_coverage)
    psi = study.psi[sampled, None]
    weighed = design[sampled] / psi
    inverse = np.linalg.inv(design[sampled].T @ weighed)
    beta = inverse @ (weighed.T @ direct)
    synthetic = design @ beta  # (4)
    samples = _Samples(direct, synthetic[sampled], psi, coverage)
    composite = combine(samples, spec, runner)

    estimates = synthetic.copy()
    estimates[sampled] = composite.estimates
    synthetic_bias = max(float(samples.excess(samples.synthetic).mean()), 0)
    bias = max(float(samples.excess(composite.estimates, composite.simple_risk).mean()), 0)
    columns = {}
    for name, values in (("direct_weight", composite.weight), ("neighbour_weight", composite.borrowed)):
        if values is not None:
            columns[name] = np.zeros(len(sampled))
            columns[name][sampled] = values
    if spec.mse != "none":
        study.areas.notices.care(
            "composite-mse",
            "This MSE assumes that every area has the same squared bias. Čiginas warns that it can be poor, "
            "so read the intervals as rough; fh gives better ones.",
            cautions.ROUGH_METHOD,
            cautions.USE_AUTO,
        )
    return CompositeFit(
        estimate=estimates[:, 0],
        mse=_variance(estimates) + np.where(sampled, bias, synthetic_bias),
        synthetic=synthetic[:, 0],
        synthetic_bias=synthetic_bias,
        beta=beta[:, 0],
        beta_covariance=inverse @ (weighed.T @ (weighed * (psi + synthetic_bias))) @ inverse,
        parameters=composite.parameters,
        columns=columns,
        risk=composite.risk,
        deviations=estimates[:, 1:] - estimates[:, 1:].mean(axis=1, keepdims=True),
    )
