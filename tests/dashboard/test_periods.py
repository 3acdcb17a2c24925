"""A draft finds the column of periods, and stacks a file for each period."""

import numpy as np
import pandas as pd
import pytest

from dashboard.draft import Draft
from dashboard.topics.periods import FILE_PERIODS, stack_of
from sae_core.ground.file import File
from sae_core.methods.table import METHODS
from sae_core.running import run_job
from tests import made

YEARS = [made.survey(5, seed).drop(columns="truth").assign(x=made.survey(5)["x"]) for seed in range(3)]
LONG = pd.concat([table.assign(year=2019 + at) for at, table in enumerate(YEARS)])


def drafted(tables, **writing):
    draft = Draft()
    files = [File(name, content=table.to_csv(index=False, **writing).encode()) for name, table in tables.items()]
    draft.receive("data", files)
    return draft


@pytest.mark.parametrize("column", ["year", "TIME_PERIOD", "Année", "when"])
def test_a_table_by_period_is_fitted_over_time(column):
    draft = drafted({"survey.csv": LONG.rename(columns={"year": column})})
    assert (draft.options["time"], draft.records, draft.covariates(draft.model)) == (column, False, ["x"])
    assert "time" in METHODS[draft.model].options
    assert draft.lacks("fh") == "a table of one period"
    assert len(draft.matching().sampled) == 25


def test_the_months_of_one_surveys_interviews_are_not_periods():
    random = np.random.default_rng(0)
    records = pd.DataFrame({"area": random.integers(0, 20, 900), "month": random.integers(1, 4, 900)})
    records["income"] = random.normal(size=900)
    assert drafted({"records.csv": records}).options["time"] is None
    by_wave = drafted({"records.csv": records.rename(columns={"month": "wave"})})
    assert (by_wave.options["time"], by_wave.records) == ("wave", True)


@pytest.mark.parametrize("writing", [{}, {"sep": ";", "decimal": ","}])
def test_a_file_for_each_year_fits_as_the_long_table_does(writing):
    files = {f"survey_{2019 + at}.csv": table.rename(columns={"x": f"x_{2019 + at}"}) for at, table in enumerate(YEARS)}
    stacked = run_job(drafted(dict(reversed(files.items())), **writing).job("rao-yu"))
    assert stacked.periods == ["2019", "2020", "2021"]
    pd.testing.assert_frame_equal(stacked.table, run_job(drafted({"long.csv": LONG}).job("rao-yu")).table)


def test_files_whose_names_say_nothing_are_stacked_once_their_periods_are_typed():
    draft = drafted({"old.csv": YEARS[0], "new.csv": YEARS[1].drop(columns="n")})
    assert stack_of(draft) is None
    draft.options[FILE_PERIODS] = {"old.csv": "2019", "new.csv": "2024"}
    assert set(draft.table().texts("period")) == {"2019", "2024"}
    assert stack_of(draft).gaps == ["'new.csv' has no column 'n', which is left empty in its rows."]
