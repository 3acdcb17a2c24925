"""A draft finds the column of periods, and stacks a file for each period."""

import io

import numpy as np
import pandas as pd
import pytest

from dashboard.steps.check.example import sentences
from dashboard.work.draft import Draft
from dashboard.work.outlook import outlook
from sae_core.ground.file import File
from sae_core.ground.notices import InputError
from sae_core.methods.table import METHODS
from sae_core.read.formats import read_table
from sae_core.read.stacking import lengthened, stack, with_periods
from sae_core.running import run_job
from sae_core.study.guessing.periods import part_of_year
from tests import made

YEARS = [made.survey(5, seed).drop(columns="truth").assign(x=made.survey(5)["x"]) for seed in range(3)]
LONG = pd.concat([table.assign(year=2019 + at) for at, table in enumerate(YEARS)])


def drafted(tables, **writing):
    draft = Draft()
    files = [File(name, content=table.to_csv(index=False, **writing).encode()) for name, table in tables.items()]
    draft.add(files, "data")
    return draft


@pytest.mark.parametrize("column", ["year", "TIME_PERIOD", "Année", "when"])
def test_a_table_by_period_is_fitted_over_time(column):
    draft = drafted({"survey.csv": LONG.rename(columns={"year": column})})
    assert (draft.options["time"], draft.situation.records, draft.options["covariates"]) == (column, False, ["x"])
    assert "time" in METHODS[draft.method.name].options
    assert draft.situation.lacks(METHODS["fh"]) == "a table of one period"
    assert len(outlook(draft).sampled) == 25


def test_the_months_of_one_surveys_interviews_are_not_periods():
    random = np.random.default_rng(0)
    records = pd.DataFrame({"area": random.integers(0, 20, 900), "month": random.integers(1, 4, 900)})
    records["income"] = random.normal(size=900)
    assert drafted({"records.csv": records}).options.get("time") is None
    by_wave = drafted({"records.csv": records.rename(columns={"month": "wave"})})
    assert by_wave.situation.records
    assert {"time": "wave"} in [answer.changes for asked in by_wave.inspection().questions for answer in asked.answers]


@pytest.mark.parametrize("writing", [{}, {"sep": ";", "decimal": ","}])
def test_a_file_for_each_year_fits_as_the_long_table_does(writing):
    files = {f"survey_{2019 + at}.csv": table.rename(columns={"x": f"x_{2019 + at}"}) for at, table in enumerate(YEARS)}
    stacked = run_job(drafted(dict(reversed(files.items())), **writing).job(METHODS["rao-yu"]))
    assert stacked.periods == ["2019", "2020", "2021"]
    pd.testing.assert_frame_equal(stacked.table, run_job(drafted({"long.csv": LONG}).job(METHODS["rao-yu"])).table)


def test_files_whose_names_say_nothing_are_stacked_once_their_periods_are_typed():
    draft = drafted({"old.csv": YEARS[0], "new.csv": YEARS[1].drop(columns="n")})
    with pytest.raises(InputError, match="Which period does each file hold"):
        draft.job()
    draft.file_periods = {"old.csv": "2019", "new.csv": "2024"}
    assert set(draft.table().texts("period")) == {"2019", "2024"}
    assert draft.stack().warnings[0].startswith("'new.csv' has no column 'n', so those cells are empty.")


def estimates(draft):
    return run_job(draft.job(METHODS["rao-yu"])).table


def test_each_file_keeps_its_own_decimal_mark():
    writings = [{"sep": ";", "decimal": ","}, {}, {"sep": "\t", "decimal": ","}]
    draft = Draft()
    files = zip((2019, 2020, 2021), YEARS, writings, strict=True)
    draft.add([File(f"{y}.csv", content=t.to_csv(index=False, **w).encode()) for y, t, w in files], "data")
    pd.testing.assert_frame_equal(estimates(draft), estimates(drafted({"long.csv": LONG})))


def test_stacked_stata_files_keep_what_their_labels_mean():
    files = []
    for year, yes in ((2019, 1), (2020, 2)):
        records = pd.DataFrame({"district": [1, 1, 1, 2], "poor": [yes, 3 - yes, 3 - yes, 9]})
        labels = {"poor": {yes: "Yes", 3 - yes: "No", 9: "Refused"}, "district": {1: "Ash", 2: "Elm"}}
        records.to_stata(stream := io.BytesIO(), write_index=False, value_labels=labels)
        files.append(File(f"{year}.dta", content=stream.getvalue()))
    table = read_table(stack(files, ["2019", "2020"]).file)
    assert table.texts("poor").tolist() == ["Yes", "No", "No", "Refused"] * 2
    assert (table.texts("district")[-1], table.texts("district label")[-1]) == ("2", "Elm")


@pytest.mark.parametrize("name", ["export_2024-03-0{at}_poverty_{year}.csv", "{year}.csv"])
def test_neither_a_download_date_nor_a_census_year_is_taken_for_the_period(name):
    files = {name.format(at=at + 1, year=2019 + at): t.assign(year=2011, pop_2020=9) for at, t in enumerate(YEARS)}
    draft = drafted(files)
    assert set(draft.table().texts(draft.options["time"])) == {"2019", "2020", "2021"}
    assert not draft.stack().warnings


def test_a_file_for_each_province_is_one_table():
    draft = drafted({"north.csv": YEARS[0][:10], "south.csv": YEARS[0][10:]})
    assert (draft.needed, draft.options.get("time"), len(outlook(draft).sampled)) == ([], None, 25)


def test_years_side_by_side_fit_as_the_long_table_does():
    dated = [t[["direct", "variance", "n"]].add_suffix(f"_{2019 + at}") for at, t in enumerate(YEARS)]
    draft = drafted({"wide.csv": pd.concat([YEARS[0][["area", "x"]], *dated], axis=1)})
    draft.replace_survey(lengthened(draft.table()))
    pd.testing.assert_frame_equal(estimates(draft), estimates(drafted({"long.csv": LONG})))


def test_guessed_covariates_leave_no_figure_without_an_estimate():
    changing = LONG.assign(claims=np.random.default_rng(0).normal(size=75)).reset_index(drop=True)
    assert drafted({"t.csv": changing}).options["covariates"] == ["x", "claims"]
    assert drafted({"t.csv": changing.drop([3, 30, 40, 70])}).options["covariates"] == ["x"]
    for table in (LONG, YEARS[0]):
        totals = table[table["area"] == table["area"].iloc[0]].assign(area="Total", x=np.nan)
        assert drafted({"t.csv": pd.concat([table, totals])}).options["covariates"] == ["x"]


@pytest.mark.parametrize(("column", "n"), [("death_rate_per_1000", np.nan), ("infant_mortality_rate", 1200)])
def test_a_rate_per_thousand_is_not_read_aloud_as_a_percentage(column, n):
    rates = np.linspace(5, 15, 25)
    table = pd.DataFrame({"area": YEARS[0]["area"], column: rates, "se": np.sqrt(rates * 1000 / 1200), "n": n})
    draft = drafted({"t.csv": table})
    draft.set("se", "se")
    assert ": 5.0, give or take 4.0" in sentences(draft)[0]


def test_years_and_quarters_are_joined_in_one_column():
    quarters = pd.concat([LONG.assign(quarter=quarter) for quarter in (1, 3)])
    draft = drafted({"t.csv": quarters})
    draft.replace_survey(with_periods(draft.table(), part_of_year(draft.table(), "year")[1]))
    assert run_job(draft.job(METHODS["rao-yu"])).periods[:3] == ["2019Q1", "2019Q3", "2020Q1"]


@pytest.mark.parametrize("last", [YEARS[0], LONG.rename(columns={"year": "wave"})])
def test_a_new_table_keeps_the_corrections_that_fit_it_and_no_others(last):
    draft = drafted({"last.csv": last.assign(zone="A", true=1.0)})
    for name, column in (("region", "zone"), ("truth", "true"), ("population_size", "n")):
        draft.set(name, column)
    draft.add([File("last.csv", content=LONG.assign(weight_sum=9).to_csv(index=False).encode())], "data")
    assert draft.options["weight_sum"] == "weight_sum"
    assert [draft.options.get(name) for name in ("time", "region", "population_size")] == ["year", None, "n"]
