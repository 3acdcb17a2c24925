"""What the dashboard guesses, and which choices it carries from one file or method to the next."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from dashboard.kept_work.saved_forms import from_text, to_text
from dashboard.work.draft import Draft
from dashboard.work.outlook import outlook
from dashboard.work.state import Workspace
from sae_core.fits import Entry
from sae_core.ground.file import in_memory
from sae_core.ground.job import Job
from sae_core.methods.table import METHODS, method_for
from sae_core.present.view.settings import Presentation
from sae_core.result import record_of
from sae_core.running import run_job
from sae_core.samples import FOLDER, find_sample
from sae_core.study.guessing.partners import precision_for
from tests import made

TABLE, MAP = made.survey(8).drop(columns="truth"), made.grid(8)


def draft_of(table, shapes=MAP, draft=None):
    draft = draft or Draft()
    draft.add([sae.File("t.csv", content=table.to_csv(index=False).encode())], "data")
    draft.add([sae.File("m.geojson", content=shapes.to_json(to_wgs84=True, drop_id=True).encode())], "boundaries")
    return draft


def test_a_published_table_is_read_for_what_it_is():
    names = {
        "area": "County",
        "direct": "Poverty rate",
        "variance": "95% margin of error",
        "n": "Households interviewed",
    }
    table = TABLE.rename(columns=names).fillna(1).assign(**{"Lower 95% CI": TABLE["x"] ** 2, "RSE": TABLE["x"] ** 3})
    table.insert(1, "Year", 2024)
    options = draft_of(table).job().spec.options()
    assert options == {
        "id": "County",
        "direct": "Poverty rate",
        "moe": "95% margin of error",
        "moe_level": 0.95,
        "n": "Households interviewed",
        "covariates": ("x",),
        "model": "auto",
    }


def test_no_covariate_is_guessed_that_would_leave_the_unsampled_areas_blank():
    assert draft_of(TABLE.dropna()).options["covariates"] == []


@pytest.mark.parametrize(
    ("direct", "others", "expected"),
    [
        ("poverty_rate", ["income_se", "poverty_se"], ("se", "poverty_se")),
        ("poverty_children", ["poverty_se"], None),
        ("rate", ["Relative standard error (%)"], ("cv", "Relative standard error (%)")),
        ("S1701_C03_001E", ["S1701_C02_001M", "S1701_C03_001M"], ("moe", "S1701_C03_001M")),
    ],
)
def test_a_precision_column_is_paired_only_with_its_own_estimate(direct, others, expected):
    assert precision_for(direct, [direct, *others]) == expected


def test_records_are_recognised_with_their_weights():
    records = pd.DataFrame(
        {"school_no": range(640), "area": np.repeat(MAP["code"], 10), "final_weight": 2.5, "score": np.arange(640) % 7}
    )
    assert {"id": "area", "value": "score", "weight": "final_weight"}.items() <= draft_of(
        records
    ).job().spec.options().items()


def test_a_benchmark_and_hidden_choices_do_not_outlive_their_indicator():
    draft = draft_of(TABLE.assign(other=TABLE["direct"] + 9))
    draft.set("benchmark", 20)
    draft.set("direct", "other")
    assert not draft.job().spec.benchmarked
    for name, value in (("benchmark", 20), ("categorical", ["n"]), ("transform", "arcsine")):
        draft.set(name, value)
    spec = draft_of(TABLE.rename(columns={"direct": "income"}), draft=draft).job().spec
    assert (spec.benchmarked, spec.categorical, spec.transform) == (False, (), "none")
    draft.set("mse", "none")
    draft.set("model", "rank")
    assert draft.job().spec.mse is None


def test_names_with_a_word_such_as_county_all_get_their_suggestion():
    names = [f"{first}{second}ton" for first in "BCDFGHJK" for second in "aeiouyrl"]
    refusal = outlook(draft_of(TABLE.assign(area=[f"{name} County" for name in names]), MAP.assign(name=names))).trouble
    assert "'Baton County' (near 'Baton')" in str(refusal)
    assert refusal.question.suggestions == {f"{name} County": [name] for name in names}


def test_fits_of_one_column_are_compared_in_the_same_units():
    space, rates = Workspace(), TABLE.assign(direct=TABLE["direct"] / 100, variance=TABLE["variance"] / 1e4)
    for name, table in (("in per cent already", TABLE), ("first", rates), ("second", rates)):
        space.fits.keep(name, Entry((fit := record_of(sae.fit(table, **made.BASIC))).job, fit, Presentation()))
    space.present("percent", True)
    peers = space.fits.peers("second", space.settings)
    assert len(peers) == 3
    for shown in peers.values():
        np.testing.assert_allclose(shown.table["estimate"], space.fits.records["in per cent already"].table["estimate"])


def test_a_margin_of_error_never_borrows_the_level_in_another_columns_name():
    errors = TABLE["variance"] ** 0.5
    draft = draft_of(
        TABLE.drop(columns="variance").assign(direct_moe=errors, jobless=TABLE["direct"] / 2, jobless_moe_95=errors)
    )
    for column, level in (("jobless", 0.95), ("direct", 0.90)):
        draft.set("direct", column)
        assert draft.job().spec.moe_level == level


def test_a_sample_costs_neither_the_uploads_nor_a_running_fits_wording():
    space = Workspace(draft=draft_of(TABLE))
    own, job = space.draft, space.draft.job(METHODS["fh"])
    space.view["compared"] = [space.keep("first", run_job(job))]
    space.present("title", "Mine")
    space.rename("renamed")
    space.open_sample("georgia")
    space.keep("second", run_job(job))
    assert (space.settings.title, space.view["compared"]) == ("Mine", ["second", "renamed"])
    space.start_afresh()
    assert space.draft is own


def test_choices_give_the_same_fit_in_any_order():
    table = TABLE.assign(other=TABLE["direct"] + 9, other_se=2.0)
    choices = {"direct": "other", "model": "fh", "transform": "log"}
    specs, files = set(), draft_of(table).files
    for order in permutations(choices):
        draft = Draft(dict(files))
        for name in order:
            draft.set(name, choices[name])
        specs.add(draft.job().spec)
    (spec,) = specs
    assert (spec.direct, spec.se, spec.variance, spec.transform) == ("other", "other_se", None, "log")


def test_what_was_said_of_an_indicator_comes_back_with_it():
    draft = draft_of(TABLE.assign(other=TABLE["direct"] + 9, other_se=2.0))
    draft.tell({"direct": "other", "moe": "other_se", "accept": ["a-doubt"]})
    said = draft.job().spec
    draft.set("direct", "direct")
    assert (draft.job().spec.moe, draft.job().spec.accept) == (None, ())
    draft.set("direct", "other")
    assert draft.job().spec == said == Draft.restored(draft.files, from_text(to_text(draft.choices()))).job().spec


@pytest.mark.parametrize("key", ["georgia", "georgia-years", "california", "california-ipf", "labour-force", "poverty"])
def test_a_fits_own_draft_makes_the_same_job(key):
    sample = find_sample(key)
    job = Job.of(sample.spec, **{role: in_memory(sae.File(FOLDER / path)) for role, path in sample.files.items()})
    method = method_for(job)
    again = Draft.from_job(job, method.name).job()
    assert (again.inputs, method_for(again)) == (job.inputs, method)
    assert again.spec.options() | {"model": None} == job.spec.options() | {"model": None}


def test_the_surveys_weight_is_one_choice_under_every_method():
    sample = find_sample("labour-force")
    job = Job.of(sample.spec, **{role: in_memory(sae.File(FOLDER / path)) for role, path in sample.files.items()})
    draft = Draft.from_job(job, "unit")
    for column in (job.spec.covariates[0], None):
        draft.set("survey_weight", column)
        assert (draft.spec().survey_weight, draft.spec().weight, draft.spec(METHODS["fh"]).weight) == (
            column,
            None,
            column,
        )


def test_a_draft_that_an_earlier_release_kept_makes_the_job_that_it_made_then():
    kept = {"id": "area", "records": False, "direct": "direct", "precision": "moe", "precision_column": "variance"}
    kept |= {"moe_level": 0.95, "n": None, "weight": None, "model": "car", "covariates": [], "poverty.transform": "log"}
    draft = Draft.restored(draft_of(TABLE).files, {"options": kept, "sample": None, "corrected": True})
    assert draft.job().spec.options() == {
        "id": "area",
        "direct": "direct",
        "moe": "variance",
        "moe_level": 0.95,
        "model": "car",
    }
