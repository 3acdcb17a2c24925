"""The verdict, the checks behind it, and what readers are told."""

from dataclasses import replace

import numpy as np
import pytest

import sae_core as sae
from sae_core.assess.checks.diagnostics import checks
from sae_core.assess.judging.concerns import concerns
from sae_core.assess.judging.verdict import verdict
from sae_core.result import record_of
from sae_core.running import run_job
from tests import made
from tests.surveys import COLUMNS, aggregates

MAP, INCOMES = made.grid(12), aggregates("positive")


def fit(table=INCOMES, **options):
    return record_of(sae.fit(table, boundaries=MAP, **COLUMNS | options))


def test_a_misleading_fit_is_held_back_and_its_refit_is_not():
    plain = fit(method="ml", mse="bootstrap", replicates=50, population_size="people", workers=1)
    said = verdict(plain)
    assert said.headline == "Not yet fit to publish. Refit with the recommended model, auto."
    assert "run below the survey's own figures" in concerns(plain)[0]
    assert checks(plain)[0].finding == str(said)
    mended = run_job(said.refit)
    assert (mended.model, verdict(mended).headline, concerns(mended)) == ("auto", "Fit to publish.", [])
    assert mended.job.spec.population_size == "people"


def test_the_bias_check_weights_by_size_and_not_by_precision():
    record = fit(population_size="people")
    rows = record.table.assign(people=INCOMES["people"]).dropna(subset="direct").sort_values("people", kind="stable")
    for group, part in zip(record.details["bias"].itertuples(), [rows, rows[: -(-len(rows) // 5)]], strict=False):
        shares = part["people"] / part["people"].sum()
        expected = shares @ part["direct"], np.sqrt(shares**2 @ part["direct_se"] ** 2), shares @ part["estimate"]
        assert (group.survey, group.survey_se, group.estimate) == pytest.approx(expected)


def test_a_fit_from_an_older_project_is_checked_for_bias_too():
    record = fit()
    older = replace(record, notices=(), details={k: v for k, v in record.details.items() if k != "bias"})
    assert "bias check failed" in str(verdict(older))


def test_intervals_that_miss_the_left_out_figures_are_caught():
    table = made.survey(24)
    apart = table.assign(direct=table["direct"] + np.resize([12, -12, *[0] * 14], len(table)))
    honest, short = (record_of(sae.fit(rows, model="fh", **made.BASIC)) for rows in (table, apart))
    assert (concerns(honest), concerns(short)) == ([], ["These margins may be too small."])
    check = next(check for check in checks(short) if check.title == "Leave-one-out coverage")
    assert check.concern
    assert check.statistic == pytest.approx(14 / 16, abs=0.02)


def test_standard_errors_from_a_handful_of_respondents_are_not_taken_on_trust():
    table = aggregates("any", mean_n=3)
    assert "handful of respondents" in str(verdict(fit(table)))
    assert "handful of respondents" not in str(verdict(fit(table, smooth_variance="pooled")))


def test_a_bias_by_size_is_mended_by_the_logarithm_of_the_population():
    table = aggregates("any", side=24, mean_n=6)
    table["y"] += 2.5 * np.log(table["people"] / table["people"].median())
    biased = record_of(sae.fit(table, model="auto", population_size="people", **COLUMNS))
    assert "smallest fifth" in concerns(biased)[0]
    assert concerns(run_job(verdict(biased).refit)) == []


def test_a_fit_without_intervals_is_not_fit_to_publish():
    said = verdict(record_of(sae.fit(made.survey(), mse="none", **made.BASIC)))
    assert run_job(said.refit).table["lower"].notna().all()


def test_plots_name_the_areas_and_one_extreme_cv_does_not_flatten_them():
    table = INCOMES.assign(name=[f"Place {at}" for at in range(144)])
    plots = {check.title: check.plot for check in checks(fit(table, smooth_variance="pooled")) if check.plot}
    del plots["Leave-one-out coverage"]  # its points are levels
    assert all(plot.points["label"].str.startswith("Place").all() for plot in plots.values())
    assert plots["Precision before and after (CV)"].log_y


def test_a_doubt_about_the_reading_comes_before_any_other_model():
    record = fit(INCOMES.rename(columns={"se": "margin_of_error"}), se="margin_of_error")
    said = verdict(record)
    assert (said.advice, said.refit) == ("Check how the data were read, and fit again.", None)
    assert "The survey's margins of error may have been misread." in concerns(record)
