"""Sums that the sampling variances must satisfy, whatever their column is called."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import chdtr

from sae_core.ground.array_types import Floats
from sae_core.study.guessing.values import typical
from sae_core.study.joining.sums.rows import spread_of

_POSSIBLE_EFFECTS, USUAL_EFFECTS = (0.05, 50.0), (0.2, 25.0)
_HUNDREDFOLD_SLIP = 4e-4  # the effect of a percentage with the standard error of a proportion
# For proportions and percentages. The former may be of rare events in a register; the latter invite that slip.
_LARGEST_SAMPLES = {1.0: 2e6, 100.0: 1e5}
_TOO_EVEN, _BEYOND_CHANCE = 0.55, 5e-4  # scatter as a share of what the errors alone would cause, and a p-value
_LARGEST_CV = 1.5  # one yes among any number of answers gives 1
_SMALLEST_CV, _NEXT_TO_EXACT = 0.02, 1.5e-3  # the latter is a share of the variance between the figures
_ALIKE_WITHIN = 0.12  # the variance between respondents, as a share of that between the figures
_STEADY, _BY_FORMULA = 0.3, 0.04  # the spread of the logarithms of the areas' design effects
_LEAST_STEADY_EFFECT, _NEARLY_EVERYONE = 0.45, 0.8
_MARGINS = {90: 1.645, 95: 1.96}
_HALF_WIDTHS = (1.2, 2.9)  # in standard errors: limits from 80% to 99%, normal or Student's


@dataclass(frozen=True)
class Objection:
    words: str  # follows "... can hardly hold standard errors: "
    conclusive: bool = True


@dataclass(frozen=True)
class Scatter:
    """The figures' squared differences over what their sampling errors alone would make them. It is at least 1."""

    share: float
    freedom: float

    @classmethod
    def of(
        cls,
        direct: Floats,
        variance: Floats,
        covariates: Floats | None = None,
        graph: sparse.csr_array | None = None,
        periods: int = 1,
    ) -> "Scatter":
        """About the regression; and, with a graph, between neighbours, which real differences inflate least."""
        design = np.column_stack([np.ones(len(direct)), *([] if covariates is None else covariates.T)])
        known = np.isfinite(direct + variance + design.sum(axis=1))
        graph = graph if graph is not None and graph.shape[0] == len(direct) else None
        found = [cls(np.nan, 0)]
        # Where many figures are 0 with no variance, those that are left are alike by selection.
        if (usable := known & (variance > 0)).sum() >= max(0.9 * known.sum(), design.shape[1] + 4):
            found = [*cls._weighted(direct, variance, 1 / np.where(usable, variance, np.inf), design, graph, periods)]
        # A low rate has a small error, and so seems far off by its own. Equal weights are blind to that.
        if usable.sum() >= design.shape[1] + 4:
            found += cls._weighted(direct, variance, 1.0 * known, design, graph, periods)
        return next((scatter for scatter in found if scatter.too_even), found[0])

    @classmethod
    def _weighted(
        cls,
        direct: Floats,
        variance: Floats,
        weights: Floats,
        design: Floats,
        graph: sparse.csr_array | None,
        periods: int,
    ) -> Iterator["Scatter"]:
        usable = weights > 0
        root, design = weights[usable] ** 0.5, design[usable] / (np.abs(design[usable]).max(axis=0) + 1e-300)
        residuals, noise = np.full(len(direct), np.nan), weights[usable] * variance[usable]
        residuals[usable] = direct[usable] - design @ np.linalg.lstsq(design * root[:, None], direct[usable] * root)[0]
        left = 1 - design.shape[1] / usable.sum()
        freedom = left * noise.sum() ** 2 / (noise @ noise)
        yield cls(float(np.sum((residuals[usable] * root) ** 2) / noise.sum() / left), freedom / periods)
        if graph is None:
            return
        first, second = graph.nonzero()
        first, second = first[both := usable[first] & usable[second]], second[both]
        pairs = 1 / (1 / weights[first] + 1 / weights[second])
        if len(first) >= left * usable.sum() and (expected := pairs @ (variance[first] + variance[second])):
            share = pairs @ (residuals[first] - residuals[second]) ** 2 / expected / left
            yield cls(float(share), freedom * min(len(first) / usable.sum() / 4, 1 / 1.5))

    @property
    def too_even(self) -> bool:
        return bool(self.share < _TOO_EVEN and chdtr(self.freedom, self.share * self.freedom) < _BEYOND_CHANCE)

    @property
    def objection(self) -> Objection:
        return Objection(
            f"the figures scatter only {np.sqrt(self.share):.0%} as far as such errors alone would make them"
        )


@dataclass(frozen=True)
class Witnesses:
    """What a table says beside its column of precision."""

    direct: Floats
    n: Floats | None
    population: Floats | None
    top: float | None  # 1 or 100, if the figures may be rates
    rates: bool  # whether they are known to be
    periods: int = 1
    other_errors: Floats | None = None  # the standard errors that other columns imply
    other_columns: str = ""

    def effective(self, variance: Floats) -> Floats:
        """The sample sizes that a rate with these variances would rest on."""
        top = self.top or np.nan
        spread = np.where((self.direct > 0) & (self.direct < top), self.direct * (top - self.direct), np.nan)
        return spread / np.where(variance > 0, variance, np.nan)

    def design_effect(self, variance: Floats) -> float:
        return np.nan if self.n is None else typical(self.n / self.effective(variance))

    def against_others(self, variance: Floats) -> float:
        """The other columns' errors over these."""
        others = self.other_errors
        return np.nan if others is None else typical(others / np.sqrt(np.where(variance > 0, variance, np.nan)))

    def _of_rates(self, variance: Floats) -> Iterator[Objection]:
        """Figures that are not known to be rates may well vary less than a rate would, but not more."""
        effect, effective = self.design_effect(variance), self.effective(variance)
        opening, size = "if the estimates are rates, in a typical area it implies", typical(effective)
        odd = f"{opening} a design effect of {effect:.2g}, where 1 to 3 is usual"
        if effect > _POSSIBLE_EFFECTS[1] or effect < (_POSSIBLE_EFFECTS[0] if self.rates else _HUNDREDFOLD_SLIP):
            yield Objection(odd)
        if not self.rates or self.top is None:
            return
        people = None if self.population is None else np.where(self.population > 0, self.population, np.nan)
        if people is not None and typical(effective / people) > 1:
            words = f"{opening} an effective sample of {size:,.0f}, which is more than the population"
            yield Objection(f"{words} (unless that is counted in thousands)")
        elif people is not None and self.n is None and typical(effective / people) > _NEARLY_EVERYONE:
            yield Objection(f"{opening} a sample of everyone, as when weights are taken for respondents", False)
        if size < 1:
            yield Objection(f"{opening} an effective sample of less than one person")
        if self.n is None and self.population is None and size > _LARGEST_SAMPLES[self.top]:
            yield Objection(f"{opening} an effective sample of {size:,.0f}")
        unsampled = 1.0 if self.n is None or people is None else typical(1 - self.n / people)
        if effect < USUAL_EFFECTS[0] * unsampled or effect > USUAL_EFFECTS[1]:
            yield Objection(odd, conclusive=False)
        # Errors that follow the sample sizes area by area leave less room for the design to explain their level.
        unsteady = np.inf if self.n is None else spread_of(np.log(self.n / effective))
        if self.top == 100 and unsteady < _STEADY and effect < _LEAST_STEADY_EFFECT * unsampled:
            yield Objection(odd, conclusive=False)
        for level, quantile in _MARGINS.items() if unsteady < _BY_FORMULA else ():
            if abs(effect / quantile**2 - 1) < _BY_FORMULA:
                yield Objection(f"in every area it is the {level}% margin of error of a sample of that size", False)

    def _slopes(self, variance: Floats) -> dict[str, tuple[float, float]]:
        """Of log variance on log size and on log level, with their standard errors. For a rate they are −1 and 1."""
        size = self.population if self.n is None else self.n
        usable = (variance > 0) & np.isfinite(self.direct)
        usable &= True if size is None else size >= 10  # from fewer answers, a logarithm runs low
        terms = {"size": size, "level": self.direct if (self.direct[usable] > 0).all() else None}
        logs = {name: np.log(term[usable]) for name, term in terms.items() if term is not None and usable.sum() >= 10}
        logs = {name: term for name, term in logs.items() if np.ptp(term)}
        if not logs:
            return {}
        design, response = np.column_stack([*logs.values(), np.ones(usable.sum())]), np.log(variance[usable])
        inverse = np.linalg.pinv(design.T @ design)
        beta = inverse @ (design.T @ response)
        errors = np.sqrt(np.sum((response - design @ beta) ** 2) / (len(design) - 3) * np.diag(inverse))
        return {name: (float(beta[at]), float(errors[at])) for at, name in enumerate(logs)}

    def ignores_sizes(self, variance: Floats) -> bool:
        slope, error = self._slopes(variance).get("size", (np.nan, np.nan))
        return self.n is not None and slope > max(-0.3, -1 + 4 * error)

    def _of_sizes(self, variance: Floats) -> Iterator[Objection]:
        slopes = self._slopes(variance)
        slope, error = slopes.get("level", (np.nan, np.nan))
        if self.rates and self.top and typical(self.direct) < 0.35 * self.top and slope < min(-0.4, 1 - 6 * error):
            yield Objection("it falls as the rate rises, as a relative error or a logit's does", "size" in slopes)
        slope, error = slopes.get("size", (np.nan, np.nan))
        if slope < min(-1.6, -1 - 5 * error):
            yield Objection("it falls with the sample size as fast as a variance does, and an error does not")
        if typical(variance) > np.nanvar(self.direct) / 2 and self.ignores_sizes(variance):
            yield Objection(
                "it does not fall as the sample size grows, so it may be the spread of the answers and not the error "
                "of their mean"
            )

    def objections(self, variance: Floats) -> Iterator[Objection]:
        ratio = 1.96 * self.against_others(variance)
        if ratio < _HALF_WIDTHS[0] or ratio > _HALF_WIDTHS[1]:
            yield Objection(f"{self.other_columns} make the errors {ratio / 1.96:.2g} times as large")
        yield from self._of_sizes(variance)
        yield from self._of_rates(variance)
        if (scatter := Scatter.of(self.direct, variance, periods=self.periods)).too_even:
            yield scatter.objection
        positive = np.where(self.direct > 0, self.direct, np.nan)
        cv = typical(np.sqrt(variance) / positive)
        shown = 0.5 < self.design_effect(variance) < USUAL_EFFECTS[1]
        if cv < _SMALLEST_CV and typical(variance) < _NEXT_TO_EXACT * np.nanvar(self.direct) and not shown:
            yield Objection(
                f"a typical error is only {cv:.2%} of its figure, as if nearly everyone had been asked", False
            )
        within = np.nan if self.n is None or self.rates else typical(variance * self.n)
        if within < _ALIKE_WITHIN * np.nanvar(self.direct) and cv < 0.05:
            yield Objection("an area's respondents would then differ far less than the areas themselves do", False)
        if np.nanmin(self.direct) >= 0 and cv > _LARGEST_CV:
            yield Objection(f"a typical error is {cv:.2g} times its figure, although no figure is negative")

    def objection(self, variance: Floats) -> Objection | None:
        return max(self.objections(variance), key=lambda found: found.conclusive, default=None)

    def oddness(self, variance: Floats) -> float:
        """How far such variances are from the usual, by the sharpest witness. It ranks the readings that pass."""
        ratio, effect = self.against_others(variance), self.design_effect(variance)
        if ratio > 0:
            return 10 * abs(float(np.log(ratio)))
        if self.n is not None and effect > 0 and (self.rates or effect > 0.5):
            effects = self.n / self.effective(variance)
            unsteady = float(np.log(effects[effects > 0]).std())
            return abs(float(np.log(effect / (1 if unsteady < _BY_FORMULA else 1.3)))) + 3 * unsteady
        return abs(float(np.nan_to_num(np.log(Scatter.of(self.direct, variance).share / 4), nan=9))) / 2 + 1
