"""Checks of a fit's residuals, and of its estimates against the direct ones."""

import numpy as np
import pandas as pd
from scipy import sparse, special, stats

from sae_core.assess.checks.check import Check, labelled, points
from sae_core.assess.checks.plot import Plot
from sae_core.ground.array_types import Floats
from sae_core.ground.notices import Notices, counted, listing
from sae_core.ground.record import Record
from sae_core.methods.table import METHODS
from sae_core.study.geography.graph import contiguity, row_standardised
from sae_core.study.joined import join_inputs

_SURPRISING = 0.05


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _sampled_rows(record: Record) -> pd.DataFrame:
    """The sampled areas, with ``fitted``, and residuals that are ``standardised`` and ``marginal``."""
    table = labelled(record.table).assign(place=range(len(record.table)))
    if "residuals" in record.details:
        rows = table.merge(record.details["residuals"], on="area").merge(record.details["variances"], on="area")
        spread = max(float((rows["residual"] ** 2 - rows["used"]).mean()), 0)
        rows["marginal"] = rows["residual"] / np.sqrt(rows["used"] + spread)
        return rows.dropna(subset="standardised")
    # A sample of two or three gives a wild variance of its own, so these residuals use a pooled one.
    rows = table[table["sampled"] & table["estimate"].notna()]
    n = rows.get("n", 1.0)
    noise = (rows["direct_se"] ** 2 * n * (n - 1)).sum() / max(np.sum((n - 1) * rows["direct_se"].notna()), 1) / n
    gaps = (rows["direct"] - rows["estimate"]) / np.sqrt(
        noise + (0 if METHODS[record.model].uses_own_sample else rows["mse"].fillna(0))
    )
    return (
        rows.assign(fitted=rows["estimate"], standardised=gaps, marginal=gaps)
        .replace([np.inf, -np.inf], np.nan)
        .dropna(subset="standardised")
    )


def _residuals(rows: pd.DataFrame, robust: bool) -> Check:
    varies = rows["fitted"].nunique() > 1
    test = stats.spearmanr(rows["fitted"], rows["standardised"].abs()) if varies else None
    concern = test is not None and bool(test.pvalue < _SURPRISING)
    finding = "The residuals' spread does not change with the predicted value, as the model assumes."
    if test is None:
        finding = "Without covariates every area has the same prediction, so there is no trend to look for."
    elif concern:
        side = "larger" if test.statistic > 0 else "smaller"
        finding = (
            f"The residuals spread more where predictions are {side} ({_p(test.pvalue)}), so intervals there may be "
            "too short. "
            + ("A covariate may be missing." if robust else "The model auto, or a transform, often helps.")
        )
    plot = Plot(
        "Prediction from the covariates, on the model's scale",
        "Standardised residual",
        points(rows["fitted"], rows["standardised"], rows),
        level=0,
    )
    statistic, p_value = (test.statistic, test.pvalue) if test else (np.nan, np.nan)
    return Check("Residuals", finding, concern, statistic, p_value, plot)


def _normality(rows: pd.DataFrame, robust: bool) -> Check:
    rows = rows.sort_values("standardised")
    values = rows["standardised"].to_numpy()
    test = stats.shapiro(values[np.linspace(0, len(values) - 1, min(len(values), 5000)).astype(int)])
    concern = bool(test.pvalue < _SURPRISING and test.statistic < 0.99) and not robust
    if robust:
        finding = (
            "This model does not assume normal figures. These are its leave-one-out scores, which bunch where many "
            f"rates are 0 (Shapiro–Wilk W = {test.statistic:.3f})."
        )
    elif concern:
        shape = "skewed" if abs(stats.skew(values)) > 0.5 else "unlike a normal curve in their tails"
        finding = (
            f"The residuals are {shape} (Shapiro–Wilk {_p(test.pvalue)}). Estimates are little affected, but intervals "
            "may be: try the model auto, a transform or the non-parametric bootstrap."
        )
    else:
        finding = (
            f"The residuals lie close to a normal curve (Shapiro–Wilk W = {test.statistic:.3f}), as the intervals "
            "assume."
        )
    expected = special.ndtri((np.arange(len(values)) + 0.5) / len(values))
    plot = Plot("Expected under a normal curve", "Standardised residual", points(expected, values, rows), diagonal=True)
    return Check("Normality (Q–Q plot)", finding, concern, test.statistic, test.pvalue, plot)


def _outliers(rows: pd.DataFrame, robust: bool) -> Check:
    limit = max(3.0, float(special.ndtri(1 - _SURPRISING / 2 / len(rows))))
    far = rows[rows["standardised"].abs() > limit].sort_values("standardised", key=abs, ascending=False)
    finding = f"No area's direct estimate is more than {limit:.1f} standard errors from what the model expects."
    if len(far):
        finding = (
            f"In {counted(len(far), 'area')} the direct estimate is more than {limit:.1f} standard errors from what "
            f"the model expects: {listing(far['label'], 5)}. Check those figures; if they are right, "
        ) + ("this model lets them stand out." if robust else "the model may be pulling them too far towards the rest.")
    table = far[["area", "label", "direct", "estimate", "standardised"]].rename(columns={"label": "name"})
    return Check("Outlying areas", finding, bool(len(far)), len(far), table=table if len(far) else None)


def morans_i(values: Floats, weights: sparse.csr_array) -> tuple[float, float]:
    """The statistic, and its two-sided p-value under random permutation (Cliff and Ord's moments)."""
    z, n = values - values.mean(), len(values)
    s0, s1 = weights.sum(), (weights + weights.T).power(2).sum() / 2
    s2 = np.sum((weights.sum(axis=0) + weights.sum(axis=1)) ** 2)
    moran, kurtosis, mean = (n / s0 * (z @ (weights @ z)) / (z @ z), n * np.sum(z**4) / (z @ z) ** 2, -1 / (n - 1))
    square = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2) - kurtosis * (
        (n * n - n) * s1 - 2 * n * s2 + 6 * s0**2
    )
    variance = square / ((n - 1) * (n - 2) * (n - 3) * s0**2) - mean**2
    return float(moran), float(2 * special.ndtr(-abs(moran - mean) / np.sqrt(max(variance, 1e-300))))


def _graph(record: Record) -> sparse.csr_array | None:
    if "residuals" in record.details:
        locations = join_inputs(record.job, Notices())[1]
        return locations.graph if locations.has_graph else None
    return contiguity(record.shapes, rook=False) if record.shapes else None


def _spatial_pattern(record: Record, rows: pd.DataFrame) -> Check:
    title, graph, places = "Spatial pattern (Moran's I)", _graph(record), rows["place"].to_numpy()
    if graph is None or not graph[places][:, places].nnz:
        return Check(title, "Without neighbours among the sampled areas, no spatial pattern can be looked for.")
    weights, values = row_standardised(graph[places][:, places]), rows["marginal"].to_numpy()
    moran, p_value = morans_i(values, weights)
    pattern, uses = p_value < _SURPRISING and moran > 0, METHODS[record.model].spatial
    figures = f"(Moran's I = {moran:.2f}, {_p(p_value)})"
    if pattern:
        finding = f"Neighbours miss the prediction in the same direction {figures}. " + (
            "This model uses that pattern, so it is the right kind."
            if uses
            else "A spatial model would use that pattern."
        )
    else:
        finding = f"Neighbours' residuals are no more alike than chance {figures}. " + (
            "A model without neighbours would do about as well."
            if uses
            else "Nothing more is to be had from neighbours."
        )
    linked = np.diff(weights.indptr) > 0
    plot = Plot(
        "Residual",
        "Neighbours' mean residual",
        points(values[linked], (weights @ values)[linked], rows[linked]),
        level=0,
    )
    return Check(title, finding, pattern and not uses, moran, p_value, plot)


def _agreement(rows: pd.DataFrame) -> Check:
    """Brown, Chambers, Heady and Heasman's goodness-of-fit test."""
    title, noise = "Direct against model estimates (Brown's test)", rows.get("expected", rows["direct_se"] ** 2)
    variance = noise + rows["mse"]
    plot = Plot("Model estimate", "Direct estimate", points(rows["estimate"], rows["direct"], rows), diagonal=True)
    usable = (noise > 0) & variance.notna()
    if not usable.any():
        return Check(title, "The test needs an MSE, and direct variances above zero.", plot=plot)
    statistic = float(((rows["direct"] - rows["estimate"]) ** 2 / variance)[usable].sum())
    p_value = float(stats.chi2.sf(statistic, usable.sum()))
    finding = (
        f"The model estimates differ from the direct ones by no more than their errors allow ({_p(p_value)}). This "
        "test misses a small bias that many areas share; the bias check looks for that."
    )
    if p_value < _SURPRISING:
        finding = (
            f"The model estimates differ from the direct ones by more than their errors allow ({_p(p_value)}). "
            "The model may be biased, or the direct variances too small."
        )
    return Check(title, finding, p_value < _SURPRISING, statistic, p_value, plot)


def _precision(rows: pd.DataFrame) -> Check:
    title = "Precision before and after (CV)"
    before = 100 * rows["direct_se"] / rows["direct"].abs().where(rows["direct"] != 0)
    rows, before = rows[before.notna() & rows["cv"].notna()], before[before.notna() & rows["cv"].notna()]
    if rows.empty:
        return Check(title, "Comparing precision needs an MSE, and direct estimates with variances.")
    after, sized = 100 * rows["cv"], "n" in rows and rows["n"].gt(0).all()
    x = rows["n"] if sized else rows["direct_se"].rank(ascending=False, method="first")
    both = pd.concat([points(x, before, rows).assign(series="Direct"), points(x, after, rows).assign(series="Model")])
    better = float((after < before).mean())
    finding = (
        f"The median CV goes from {before.median():.1f}% for the direct estimates to {after.median():.1f}% for the "
        f"model's, and falls in {better:.0%} of sampled areas."
    )
    label = "Sample size" if sized else "Areas, from the least precise direct estimate to the most"
    return Check(
        title,
        finding,
        better < 0.5,
        after.median() / (before.median() or np.nan),
        plot=Plot(label, "CV, %", both, log_x=sized, log_y=True),
    )


def residual_checks(record: Record, of_areas: bool = True) -> list[Check]:
    """Only a model ``of_areas`` assumes anything of the spread and the shape of their residuals."""
    rows, robust = _sampled_rows(record), METHODS[record.model].robust
    if len(rows) < 5 or not rows["standardised"].std() > 1e-9:
        return [Check("Residuals", "There are too few residuals, or they vary too little, to check.")]
    return [
        *([_residuals(rows, robust), _normality(rows, robust)] if of_areas else []),
        _spatial_pattern(record, rows),
        _agreement(rows),
        _precision(rows),
        _outliers(rows, robust),
    ]
