"""Any files, in any order, are each taken for what they are."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from dashboard.work.draft import Draft
from dashboard.work.file_roles import UNUSED
from sae_core.ground.file import file_name, in_memory
from sae_core.samples import FOLDER, samples
from tests import made
from tests.methods.test_poverty import CENSUS, SURVEY
from tests.three_ways import as_file

TABLE = made.survey(5).drop(columns="truth")


def roles_after(*batches):
    draft = Draft()
    for files in batches:
        draft.add(files)
    return {file_name(file): role for role, file in draft.listed()}


@pytest.mark.parametrize("sample", samples().values(), ids=samples())
def test_a_samples_files_find_their_roles_in_any_order(sample):
    files = {role: in_memory(sae.File(FOLDER / path)) for role, path in sample.files.items()}
    expected = {file_name(file): role for role, file in files.items()}
    for order in permutations(files.values()):
        assert roles_after(order) == roles_after(*([file] for file in order)) == expected


def test_the_parts_of_a_shapefile_are_one_file_however_they_arrive(tmp_path):
    made.grid(5).to_file(tmp_path / "map.shp")
    parts = [sae.File(path.name, content=path.read_bytes()) for path in sorted(tmp_path.iterdir())]
    assert roles_after(parts[:2], [as_file("t", TABLE)], parts[2:]) == {"t.csv": "data", "map.shp": "boundaries"}


def test_another_survey_takes_the_place_of_the_first_which_is_kept_unused():
    other = TABLE[["area"]].assign(income=TABLE["direct"], income_se=1.0)
    assert roles_after([as_file("old", TABLE)], [as_file("new", other)]) == {"new.csv": "data", "old.csv": UNUSED}


def test_a_role_that_the_user_gave_outlasts_later_files():
    draft, facts = Draft(), as_file("facts", TABLE[["area", "x"]])
    draft.add([as_file("t", TABLE), facts])
    draft.place(facts, "population")
    draft.add([as_file("map", made.grid(5))])
    assert [role for role, _ in draft.listed()] == ["data", "boundaries", "population"]


def test_a_map_with_figures_is_the_survey_until_a_table_comes():
    mapped = made.grid(5).join(TABLE[["direct", "variance"]]).to_json(to_wgs84=True).encode()
    file = sae.File("map.geojson", content=mapped)
    assert roles_after([file]) == {"map.geojson": "data"}
    assert roles_after([file], [as_file("t", TABLE)]) == {"t.csv": "data", "map.geojson": "boundaries"}


def test_a_small_census_is_known_by_what_it_lacks():
    survey = SURVEY.assign(weight=2)
    files = [as_file("s", survey), as_file("c", CENSUS.sample(3 * len(survey) // 2, random_state=0))]
    assert roles_after(files) == roles_after(files[::-1]) == {"s.csv": "data", "c.csv": "census"}


@pytest.mark.parametrize("order", [1, -1])
def test_a_population_by_class_is_known_whatever_its_counts_are_called_and_goes_to_the_recommended_method(order):
    cells = TABLE[["area"]].merge(pd.DataFrame({"sex": ["f", "m"]}), how="cross")
    records = cells.sample(400, replace=True, random_state=0).assign(weight=2.5, ill=np.arange(400) % 7 // 5)
    draft = Draft()
    draft.add([as_file("records", records), as_file("cells", cells.assign(adults=np.arange(50) + 90))][::order])
    assert {role: file_name(file) for role, file in draft.listed()} == {
        "data": "records.csv",
        "population": "cells.csv",
    }
    assert (draft.job().spec.model, draft.job().spec.covariates) == ("auto", ("sex",))
