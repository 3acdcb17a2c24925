"""The checks of a fit: its verdict, its agreement with the survey, its residuals, and its method's own."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from sae_core.assess.checks.check import Check, labelled, points
from sae_core.assess.checks.plot import Plot
from sae_core.assess.checks.poverty_checks import poverty_checks
from sae_core.assess.checks.residual_checks import residual_checks
from sae_core.assess.judging.calibration import LeftOut, bias_of, left_out
from sae_core.assess.judging.verdict import verdict
from sae_core.ground.notices import InputError, counted
from sae_core.ground.record import Record
from sae_core.study.bias import worst_gap


def checks_table(found: list[Check]) -> pd.DataFrame:
    rows = [(c.title, c.statistic, c.p_value, c.concern, c.finding) for c in found]
    return pd.DataFrame(rows, columns=["check", "statistic", "p_value", "concern", "finding"])


def _bias(bias: pd.DataFrame) -> Check:
    failed, z, gap = bool(bias["biased"].any()), float(bias["z"].abs().max()), worst_gap(bias)
    finding = f"No bias that matters was found. The widest gap: {gap[0].lower()}{gap[1:]}"
    finding = f"The estimates are biased. {gap}" if failed else finding
    if len(bias) == 1:
        finding += " To check by fifths of size too, give the sizes of 25 sampled areas or more."
    headings = {"group": "Areas", "survey": "Survey", "survey_se": "Its standard error", "estimate": "Estimates"}
    shown, p_value = bias[list(headings)].rename(columns=headings), min(2 * ndtr(-z) * len(bias), 1)
    return Check("Bias against the survey", finding, failed, z, p_value, table=shown, decides=True)


def _left_out(trial: LeftOut) -> Check:
    total, levels = len(trial.scores), np.array([50, 60, 70, 80, 90, 95, 99])
    finding = (
        f"Left out in turn, {trial.held_at(trial.level):,} of {counted(total, 'survey figure')} ({trial.coverage:.1%}) "
        f"fall in the {100 * trial.level:g}% interval that the rest predict for them. "
    ) + ("That is too few: the intervals are too short." if trial.too_few else "That is enough.")
    held = [100 * trial.held_at(level / 100) / total for level in levels]
    curve = pd.DataFrame({"x": levels, "y": held, "label": "All sampled areas"})
    plot = Plot("Level of the interval, %", "Figures held, %", curve, diagonal=True)
    return Check("Leave-one-out coverage", finding, trial.too_few, trial.coverage, trial.p_value, plot, decides=True)


def _calibration(record: Record) -> list[Check]:
    bias, trial = bias_of(record), left_out(record)
    return ([] if bias is None else [_bias(bias)]) + ([_left_out(trial)] if trial else [])


def variance_plot(record: Record) -> Plot:
    table = record.details["variances"].merge(labelled(record.table)[["area", "label"]].drop_duplicates("area"))
    return Plot(
        "Raw variance",
        "Variance used",
        points(table["raw"], table["used"], table),
        diagonal=True,
        log_x=True,
        log_y=True,
    )


def _against_truth(rows: pd.DataFrame) -> Check:
    judged = rows[rows["sampled"]] if rows["sampled"].any() else rows
    model, direct = (float(np.sqrt(((judged[name] - judged["truth"]) ** 2).mean())) for name in ("estimate", "direct"))
    finding = f"The root mean squared error is {model:.3g}."
    if not np.isnan(direct):
        finding = (
            f"In the sampled areas the root mean squared error is {model:.3g}, against {direct:.3g} for the direct "
            "estimates."
        )
    if (with_interval := rows.dropna(subset="lower")).size:
        held = with_interval["truth"].between(with_interval["lower"], with_interval["upper"])
        finding += (
            f" The intervals hold the true value in {held.sum():,} of {counted(len(held), 'area')} ({held.mean():.0%})."
        )
    plot = Plot("True value", "Estimate", points(rows["truth"], rows["estimate"], rows), diagonal=True)
    return Check("Against the known truth", finding, model > direct * (1 + 1e-9), model, plot=plot)


def _method_checks(record: Record) -> list[Check]:
    details, table, found = record.details, record.table, []
    if "variances" in details and not np.allclose(details["variances"]["raw"], details["variances"]["used"], 1e-9, 0):
        ratio = (details["variances"]["used"] / details["variances"]["raw"].where(lambda raw: raw > 0)).dropna()
        finding = (
            f"The variances used are from {ratio.min():.2f} to {ratio.max():.2f} times the raw ones (median "
            f"{ratio.median():.2f})."
        )
        found.append(Check("Raw and smoothed sampling variances", finding, plot=variance_plot(record)))
    if "risk" in details:
        curve, name = details["risk"], details["risk"].columns[0]
        chosen, best = record.parameters[name], curve[name][curve["risk"].idxmin()]
        finding = f"The estimator uses {name} = {chosen:.3g}; the estimated risk is lowest at {best:.3g}."
        line = pd.DataFrame({"x": curve[name], "y": curve["risk"], "label": ""})
        found.append(
            Check("Risk curve", finding, plot=Plot(name, "Estimated risk", line, chosen=chosen, log_x=name == "delta"))
        )
    if "margins" in details:
        rows = details["margins"].assign(label=lambda m: m["area"] + ": " + m["variable"] + " " + m["category"])
        missed = int((~table["converged"] & table["margin_error"].notna()).sum())
        finding = f"Raking met the margins in {counted(int(table['converged'].sum()), 'area')}" + (
            f", and missed them in {missed}, by up to {table['margin_error'].max():.1%} of an area's people."
            if missed
            else "."
        )
        plot = Plot("Census count", "Synthetic population", points(rows["target"], rows["fitted"], rows), diagonal=True)
        found.append(Check("Fit to the margins", finding, bool(missed), table["margin_error"].max(), plot=plot))
    if "truth" in table and table["truth"].notna().any():
        found.append(_against_truth(labelled(table).dropna(subset=["truth", "estimate"])))
    if "selection" in details:
        steps = details["selection"]
        finding = (
            f"The criterion fell from {steps.iloc[0, 2]:.1f} to {steps.iloc[-1, 2]:.1f} in "
            f"{counted(len(steps) - 1, 'step')}."
        )
        found.append(Check("Choice of covariates", finding, table=steps))
    if "vif" in details:
        highest = float(details["vif"]["vif"].max())
        finding = f"The highest variance inflation factor is {highest:.1f}: " + (
            "some covariates overlap, so their coefficients are unstable."
            if highest > 5
            else "each covariate adds something of its own."
        )
        found.append(Check("Overlap of covariates", finding, highest > 5, highest, table=details["vif"]))
    return found


def checks(record: Record) -> list[Check]:
    """For a Record of one period."""
    if record.periods:
        raise InputError("Choose one period to check, with at().")
    if record.change:
        raise InputError("A change has no checks of its own. Check each of its periods, with at().")
    said = verdict(record)
    opening = Check("Verdict", str(said), bool(said.reasons))
    own = poverty_checks(record)
    general = residual_checks(record, of_areas=not own)
    return [opening, *_calibration(record.whole or record), *own, *general, *_method_checks(record)]
