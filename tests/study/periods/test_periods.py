"""Reading a survey by area and period."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.assess.judging.verdict import verdict
from sae_core.read.cells.periods import time_points
from sae_core.result import record_of
from sae_core.study.periods.timeline import shared_years
from tests import made, made_over_time

TABLE = made_over_time.survey()
OPTIONS = made_over_time.OPTIONS | {"model": "rao-yu"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            pd.concat([TABLE, TABLE[7:8]], ignore_index=True),
            r"repeats an area and period: '01002' in '2018' is on rows",
        ),
        (TABLE.astype({"year": str}).replace({"year": {"2016": "n/a yet"}}), r"not of the same kind.*'n/a yet' in row"),
        (TABLE.astype({"year": str}).replace({"year": {"2016": "2016Q1"}}), r"not of the same kind.*'2016Q1' in row"),
        (TABLE.assign(year=list("abcde") * 25), r"a period that cannot be read: 'a'.*such as 2019"),
        (TABLE.assign(year=TABLE["year"].mask(TABLE.index == 3)), r"has no period"),
        (TABLE.query("year == 2019"), r"a single period, '2019'"),
        (TABLE.assign(direct=TABLE["direct"].where(TABLE["year"] == 2019)), r"figures in two periods"),
    ],
)
def test_faults_of_the_periods_are_named(table, message):
    with pytest.raises(sae.InputError, match=message):
        sae.fit(table, **OPTIONS)


def test_a_model_of_one_period_refuses_a_column_of_them():
    with pytest.raises(sae.InputError, match=r"time does not apply to the model fh.*rao-yu"):
        sae.fit(TABLE, **OPTIONS | {"model": "fh"})


@pytest.mark.parametrize(
    "form", ["{0}-{2:02d}", "{0}–{1}", "{0}/{3:02d}", "FY{0}", "{0}.0", "{0}-12-31"], ids=lambda form: form
)
@pytest.mark.parametrize("shift", [0, -12])  # 2003-07 could be a month
def test_the_spelling_of_the_periods_changes_nothing(form, shift):
    labels = [form.format(year, year + 4, (year + 4) % 100, (year + 1) % 100) for year in made_over_time.YEARS + shift]
    assert np.diff(list(time_points(labels).values())).tolist() == [1, 2, 1, 1]


def test_overlapping_windows_are_warned_of_until_the_correlation_is_given():
    windows = TABLE.assign(year=[f"{year}–{year - 1996}" for year in TABLE["year"]])
    result = sae.fit(windows, **OPTIONS)
    assert "Give 0.8" in made.notice(result, "overlapping-periods")
    made.same(result, sae.fit(TABLE, **OPTIONS))
    allowed = sae.fit(windows, error_correlation=0.8, **OPTIONS)
    assert "overlapping-periods" not in made.codes(allowed)
    assert verdict(record_of(result)).refit.spec.error_correlation == 0.8
    assert "auto" in made.notice(allowed, "own-trends")
    for end, shared in (("2016-2020", 0.8), ("2018–22", 0.4), ("2020–24", 0)):
        before, after = (allowed.at(period).table["direct_se"] for period in ("2015–19", end))
        expected = np.sqrt(before**2 + after**2 - 2 * shared * before * after)
        np.testing.assert_allclose(allowed.change("2015–19", end).table["direct_se"], expected)


def test_covariates_may_come_by_area_or_by_period_from_any_table():
    whole, surveyed = sae.fit(TABLE, **OPTIONS), TABLE.dropna()[["area", "year", "direct", "variance"]]
    by_period = TABLE[["area", "year", "x"]].assign(area=TABLE["area"].astype(int), year=TABLE["year"] * 1.0)
    mapped = made.grid(5).assign(fixed=TABLE["fixed"][::5].to_numpy())
    earlier = by_period.query("year == 2015").assign(year=2010)
    for covariates in (pd.concat([earlier, by_period]), by_period.rename(columns={"year": "TIME_PERIOD"})):
        made.same(sae.fit(surveyed, covariate_table=covariates, boundaries=mapped, **OPTIONS), whole)

    fixed_only = OPTIONS | {"covariates": ["fixed"]}
    made.same(sae.fit(TABLE.dropna(), **fixed_only), sae.fit(TABLE, **fixed_only))
    without_rows = sae.fit(TABLE.dropna(), **OPTIONS)  # x changes, so it is unknown where there is no row
    assert without_rows.table["estimate"].isna().tolist() == TABLE["direct"].isna().tolist()
    assert "'x'" in made.notice(without_rows, "no-covariates")


@pytest.mark.parametrize("design", [{}, {"strata": "stratum", "psu": "psu", "weight": "w"}])
def test_each_periods_records_are_a_survey_of_their_own(design):
    records = made.panel(per_cell=12)[0]
    random = np.random.default_rng(0)
    records = records.assign(stratum=random.integers(0, 3, len(records)), psu=random.integers(0, 9, len(records)))
    result = sae.fit(records, id="area", time="time", value="y", model="rao-yu", **design)
    for period in (1, 6):
        alone = sae.direct_estimates(records.query("time == @period"), id="area", value="y", **design)
        np.testing.assert_allclose(result.at(period).table[["direct", "direct_se"]], alone[["direct", "direct_se"]])


@pytest.mark.parametrize(
    ("labels", "steps", "shared"),
    [
        (["Jan 2019-Dec 2019", "Jan 2020-Dec 2020", "Jan 2022-Dec 2022"], [1, 2], 0),
        (["Apr 2019-Mar 2020", "Jul 2019-Jun 2020", "January 2020 to December 2020"], [1, 2], 0.75),
        (["Oct-Dec 2019", "Nov-Jan 2020", "Jan-Mar 2020"], [1, 2], 0.67),
        (["2018/19 - 20/21", "2019/20 - 21/22", "2021/22 - 23/24"], [1, 2], 0.67),
        (["2015-2019 ACS 5-year", "2016-2020 ACS 5-year"], [1], 0.8),
        (["2019", "2020*", "2022 (p)"], [1, 2], 0),
        (["2019JJ00", "2020JJ00", "2022JJ00"], [1, 2], 0),
        (["31/12/2019", "31/03/2020", "30/09/2020"], [1, 2], 0),
        (["10/1/2019", "1/1/2020", "7/1/2020"], [1, 2], 0),
        (["III", "IV", "VI"], [1, 2], 0),
    ],
)
def test_periods_as_publishers_write_them(labels, steps, shared):
    assert (np.diff(list(time_points(labels).values())).tolist(), shared_years(labels)) == (steps, shared)


def test_dates_that_do_not_show_which_part_is_the_day_are_not_guessed():
    assert time_points(["02/03/2020", "03/02/2020"]) is None


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"year": TABLE["year"].mask(TABLE.index == 3, 2091)}, "stray-period", "only 1 row"),
        ({"direct": TABLE["direct"] / np.where(TABLE["year"] == 2018, 100, 1)}, "period-out-of-scale", "same units"),
        ({"direct": TABLE["direct"].mask(TABLE["year"] == 2018, 0)}, "period-out-of-scale", "had no survey"),
    ],
)
def test_a_period_unlike_the_others_is_warned_of(changes, code, words):
    assert code not in made.codes(sae.fit(TABLE, **OPTIONS))
    assert words in made.notice(sae.fit(TABLE.assign(**changes), **OPTIONS), code)


def test_the_column_that_repeats_each_area_and_period_is_offered_as_a_filter():
    with pytest.raises(sae.InputError, match=r"\(where=sex=All\)"):
        sae.fit(pd.concat([TABLE.assign(sex=sex) for sex in ("Men", "Women", "All")], ignore_index=True), **OPTIONS)


@pytest.mark.parametrize(("years", "rate", "people"), [(5, 0.2, 40), (1, 0.2, 40), (1, 0.03, 15)])
def test_windows_that_go_by_their_last_year_betray_themselves(years, rate, people):
    yearly = np.random.default_rng(0).binomial(people, rate, (100, 9)) / people
    means = np.stack([yearly[:, at : at + years].mean(axis=1) for at in range(5)], axis=1).ravel()
    table = pd.DataFrame({"area": np.repeat(range(100), 5), "year": [*range(2019, 2024)] * 100, "rate": means})
    table = table.assign(n=years * people, se=np.sqrt(means * (1 - means) / (years * people - 1)))
    result = sae.fit(table, id="area", time="year", direct="rate", se="se", n="n")
    if years > 1:
        assert "(error_correlation=0.8)" in made.notice(result, "overlapping-periods")
    else:
        assert "overlapping-periods" not in made.codes(result)
