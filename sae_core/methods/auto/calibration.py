"""Taking a design's bias out of the map.

Weights act only within an area's direct estimate, and in an area with one cluster they cancel. So if a survey favours
one kind of place, the model does too. Across areas the weights still count, and they say by how much.
"""

from dataclasses import dataclass, replace

import numpy as np

from sae_core.ground.array_types import Floats, Ints, Mask
from sae_core.ground.messages import offer
from sae_core.methods.auto.marginals import Marginals
from sae_core.methods.auto.setting import Setting
from sae_core.methods.auto.summary import Summary
from sae_core.methods.rows import Rows
from sae_core.methods.weighted_figures import Mapped, compared, means_by, sums_of_weights
from sae_core.study.area_study import Study

_BEYOND_CHANCE = 2.6  # standard errors
_WORTH_IT = 0.7  # standard errors; about as much error as calibration adds to the whole map's
_WITHIN_ROWS = 0.05  # of the variance of the weights' logarithms
_ALIKE = 0.1  # weights whose logarithms have a smaller standard deviation can bias nothing, however plainly they differ
_FEW_UNITS, _MANY_PEOPLE = 4, 1 / 3  # an area with fewer clusters cannot be weighted; too many people live in such
_TILT = 1 / 3  # the weighted regression is noisy, so the map goes only this far towards it
_MOST_COLUMNS = 10  # with more, only the slope on the prediction itself is corrected
_FARTHEST = 3.0  # in the logit or the logarithm; a larger gap is no design's doing
_STEPS = 12


def _fitted(columns: Floats, values: Floats, weights: Floats) -> Floats:
    root = np.sqrt(weights)
    return columns @ np.linalg.lstsq(columns * root[:, None], values * root, rcond=1e-8)[0]


def _weights_matter(study: Study, columns: Floats, expected: Floats) -> bool:
    """Whether weights differ within rows, and go with the answers beyond what these columns explain."""
    survey = study.survey
    assert survey is not None
    used = np.append(study.sampled, False)[survey.area]
    row, logs = survey.area[used], np.log(survey.weight[used])
    n = np.bincount(row, minlength=len(columns))

    def by_row(values: Floats) -> Floats:
        return np.bincount(row, values, len(n)) / np.maximum(n, 1)

    def left(values: Floats) -> Floats:
        return values - _fitted(columns, by_row(values), n)[row]

    # A row with one cluster cannot show how the weights of its others would differ.
    within = (logs - by_row(logs)[row])[_units(study)[row] > 1]
    if not len(within) or (within**2).mean() <= max(_WITHIN_ROWS * logs.var(), _ALIKE**2):
        return False
    residuals = survey.value[used] - expected[row] * (1 if survey.denominator is None else survey.denominator[used])
    scores = np.bincount(survey.cluster[used], left(logs) * left(residuals))
    return bool(abs(scores.sum()) > _BEYOND_CHANCE * np.sqrt(scores @ scores))


def _units(study: Study) -> Floats:
    """Each row's clusters, or respondents."""
    if study.survey is not None:
        return study.survey.domains.distinct(study.survey.cluster)[: len(study.y)]
    return np.full(len(study.y), np.inf) if study.n is None else np.nan_to_num(study.n)


def _is_informative(setting: Setting, study: Study, rows: Rows, design: Floats, eta: Floats) -> bool:
    """Whether the design itself can bias the map, whatever gap this one sample happens to show."""
    if study.survey is None:
        return False
    # Weights that only follow the areas' sizes, or the periods, leave each area's sample like the area.
    size = np.ones(len(eta)) if study.population is None else np.bincount(rows.place, study.population)[rows.place]
    columns = np.column_stack([design, np.log(np.fmax(size, 1e-9)), np.eye(len(rows.steps))[rows.period]])
    return _weights_matter(study, columns, setting.values(eta))


def _is_thin(study: Study, rows: Rows, people: Floats) -> bool:
    thin = np.bincount(rows.place, _units(study))[rows.place] < _FEW_UNITS
    return bool(people @ thin > _MANY_PEOPLE * people.sum())


def _regression(setting: Setting, columns: Floats, eta: Floats, weights: Floats) -> Floats:
    """``eta`` plus the combination of the columns that fits the figures best under these weights."""
    seen = weights > 0
    likelihood = replace(setting.likelihood.of(seen), weight=weights[seen] / weights.sum())
    for _ in range(_STEPS):
        slope, bend = likelihood.slopes(eta[seen])
        step = columns @ np.linalg.lstsq((columns[seen].T * bend) @ columns[seen], columns[seen].T @ slope, 1e-10)[0]
        eta = eta + step / max(1, np.abs(step[seen]).max())
    return eta


def _tilt(setting: Setting, study: Study, design: Floats, eta: Floats, borrowed: Floats) -> Floats:
    """How the regression differs when areas count by the survey's weights, and not by their sample sizes."""
    columns = design if design.shape[1] <= _MOST_COLUMNS else np.column_stack([np.ones(len(eta)), eta])
    weighted, as_fitted = (
        _regression(setting, columns, eta, np.where(study.sampled, weights * borrowed, 0))
        for weights in (sums_of_weights(study), setting.likelihood.weight)
    )
    return _TILT * np.clip(weighted - as_fitted, -_FARTHEST, _FARTHEST)


@dataclass(frozen=True)
class _Moves:
    """The map as a function of a move of each row on the link's scale."""

    setting: Setting
    found: Marginals
    people: Floats
    period: Ints

    @classmethod
    def of(cls, setting: Setting, found: Marginals, people: Floats, period: Ints) -> "_Moves":
        """Every third point of the grid gives the means closely enough."""
        mass = found.mass[:, ::3]
        return cls(setting, Marginals(found.eta[:, ::3], mass / mass.sum(axis=1, keepdims=True)), people, period)

    def rates(self, move: Floats) -> tuple[Floats, Floats]:
        """The model's mean rates, and their slopes."""
        rates = self.setting.values(self.found.eta + move[:, None]) / self.setting.unit
        return (rates * self.found.mass).sum(axis=1), (rates * (1 - rates) * self.found.mass).sum(axis=1)

    def in_proportion(self, move: Floats) -> Floats:
        """A rate's rarer answer falls by a ratio. A move of the logit would leave the highest rates where they are."""
        if self.setting.kind.family.link != "logit":
            return move
        before = self.rates(0 * move)[0]
        level = float(np.average(before, weights=self.people))
        side = 1 if level < 0.5 else -1
        wanted = (before if side > 0 else 1 - before) * np.exp(side * move * max(level, 1 - level))
        found, falling = move, side * move < 0
        for _ in range(4):
            rate, slope = self.rates(found)
            rarer = np.clip(rate if side > 0 else 1 - rate, 1e-12, 1 - 1e-12)
            gap = np.log(np.clip(wanted, 1e-12, 1) / rarer) * rarer / np.maximum(slope, 1e-12)
            found = np.where(falling, found + side * np.clip(gap, -2, 2), move)
        return found

    def totals(self, move: Floats) -> Floats:
        means = self.setting.moments(Marginals(self.found.eta + move[:, None], self.found.mass))[0]
        return means_by(self.period, int(self.period.max()) + 1, self.people, means)

    def towards(self, figures: Floats, tilt: Floats, loading: Floats) -> tuple[Floats, Floats]:
        """The moves that take each period's map to its figure, and how fast the map moves with them."""
        shift, step = np.zeros(len(figures)), 1e-3
        for _ in range(_STEPS):
            move = self.in_proportion(tilt + loading * shift[self.period])
            reached = self.totals(move)
            slope = (self.totals(self.in_proportion(tilt + loading * (shift + step)[self.period])) - reached) / step
            change = np.nan_to_num((figures - reached) / np.where(slope > 0, slope, np.nan))
            if np.abs(change).max() < 1e-5:
                break
            shift = shift + np.clip(change, -1, 1)
        return move, slope


def _widened(summary: Summary, error: Floats, period: Ints) -> Summary:
    """With an error of this standard deviation in η, which the rows of a period share."""
    eta, mass = summary.marginals.eta, summary.marginals.mass
    centre = (eta * mass).sum(axis=1, keepdims=True)
    variance = ((eta - centre) ** 2 * mass).sum(axis=1)
    stretch, covariance = np.sqrt(1 + error**2 / variance), summary.period_covariance
    if covariance is not None:
        covariance = covariance + (error**2).reshape(len(covariance), -1, 1) * np.eye(covariance.shape[1])
    return replace(
        summary,
        marginals=Marginals(centre + (eta - centre) * stretch[:, None], mass),
        share=summary.share / stretch**2,
        together=np.sqrt(1 - stretch[:, None] ** -2) * np.eye(int(period.max()) + 1)[period],
        period_covariance=covariance,
    )


def _report(rows: Rows, before: Floats, figures: Floats, errors: Floats, surveyed: Mask, by_luck: bool) -> None:
    last = int(np.flatnonzero(surveyed)[-1])
    when = f" in {rows.period_names[last]}" if len(figures) > 1 else ""
    done = (
        f"So the map was calibrated to the survey's own weighted figure, which took it{when} from {before[last]:.4g} "
        f"to {figures[last]:.4g}. That figure's standard error, {errors[last]:.2g}, is in every interval."
    )
    if by_luck:
        cause = "The answers are so skewed that the areas which drew extreme ones count for too little."
        rows.areas.notices.caution("calibrated", f"{cause} {done}")
        return
    remedy = (
        "Add that kind to the population file and the covariates"
        if len(rows.place) > len(rows.areas)
        else "Count each area's people by that kind"
    )
    rows.areas.notices.caution(
        "calibrated",
        "The survey favours some kind of place or people, and the areas' own samples are too small for its weights to "
        f"make up for that. {done} {remedy}"
        + offer("population")
        + ", and the areas' figures will be closer to the truth.",
    )


def calibrated(
    setting: Setting,
    summary: Summary,
    study: Study,
    rows: Rows,
    mapped: Mapped,
    design: Floats,
    eta: Floats,
    by_luck: bool,
) -> Summary | None:
    """None where the design does not call for it. ``eta`` is the prediction from the ``design`` and the regions.

    ``by_luck`` says that the figures' own variances are known to bias the map.
    """
    table, period = compared(study, mapped, rows.period, len(rows.steps)), rows.period
    figures, errors, before = (table[name].to_numpy() for name in ("survey", "survey_se", "estimate"))
    surveyed = np.isfinite(figures + errors)
    pooled = abs(table["z"].sum()) / np.sqrt(max(table["z"].count(), 1)) if table["matters"].any() else 0.0
    apart, thin = table["apart"].any() or pooled > _BEYOND_CHANCE, _is_thin(study, rows, mapped.people)
    # In thicker samples the weights work, but an area that drew a heavy one has a small effective size for its luck.
    favours = (thin or pooled > _WORTH_IT) and _is_informative(setting, study, rows, design, eta)
    scale = setting.kind.scale
    far = scale.transform != "none" and (np.abs(scale.forward(figures) - scale.forward(before)) > _FARTHEST).any()
    if not (favours or apart or by_luck) or not surveyed.any() or far:
        return None
    # A row moves as far as it borrows, or as its own figure rests on few clusters.
    borrowed = 1 - np.clip(summary.own_weight, 0, 0.99)
    loading = np.maximum(borrowed, 1 / np.maximum(_units(study), 1)) * np.isnan(setting.exact_values)
    tilt = loading * _tilt(setting, study, design, eta, borrowed) if favours and thin else 0 * loading
    slope = _Moves.of(setting, summary.marginals, mapped.people, period).towards(figures, tilt, loading)[1]
    error = np.nan_to_num(errors / np.where(slope > 0, slope, np.nan))
    error[~surveyed] = error.max()
    summary = _widened(summary, loading * error[period], period)
    move = _Moves.of(setting, summary.marginals, mapped.people, period).towards(figures, tilt, loading)[0]
    if not surveyed.all():  # a period with no survey has the bias of those that it is predicted from
        usual = np.average((move / np.maximum(loading, 1e-9))[surveyed[period]], weights=loading[surveyed[period]])
        move = np.where(surveyed[period], move, loading * usual)
    _report(rows, before, figures, errors, surveyed, by_luck and not favours)
    return replace(summary, marginals=Marginals(summary.marginals.eta + move[:, None], summary.marginals.mass))
