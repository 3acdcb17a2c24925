"""The dashboard recognises a survey's design, and a national sample."""

import pytest

import sae_core as sae
from dashboard.steps.check.example import sentences
from dashboard.work.draft import Draft
from dashboard.work.outlook import outlook
from sae_core.methods.table import METHODS
from sae_core.running import run_job
from tests.methods.test_direct_and_ipf import MARGINS, RECORDS
from tests.methods.test_poverty import CENSUS, SURVEY
from tests.study.survey.test_designs import DESIGNS, half_samples, schools


def uploaded(**tables):
    draft = Draft()
    for role, table in tables.items():
        draft.add([sae.File(f"{role}.csv", content=table.to_csv(index=False).encode())], role)
    return draft


@pytest.mark.parametrize("design", ["stratified_fpc", "two_stage_fpc", "jk1", "brr", "fay", "sdr"])
def test_the_design_is_recognised(design):
    draft = uploaded(data=schools(design)[0])
    draft.set("value", "api00")
    spec = draft.job().spec
    declared = type(spec)(id="area", value="api00", weight="weight", **DESIGNS[design][1]).options()
    assert spec.options().items() >= declared.items()


def test_replicates_find_their_weight_and_are_forgotten_with_their_table():
    records = half_samples(0.5).rename(columns=lambda name: {"w": "PWGTP"}.get(name, name.replace("rep", "PWGTP")))
    draft = uploaded(data=records.assign(WGTP=3 * records["PWGTP"]))
    spec = draft.job().spec
    assert (spec.value, spec.weight, spec.replicate_weights, spec.replicate_method) == ("y", "PWGTP", "PWGTP", "fay")
    draft.set("replicate_weights", None)
    assert draft.job().spec.replicate_method is None


def test_records_without_areas_go_to_ipf():
    draft = uploaded(data=RECORDS[["y", "sex", "age"]], margins=MARGINS)
    draft.set("value", "y")
    assert draft.method.name == "ipf" and draft.situation.lacks(METHODS["fh"]) == "each record's area"
    assert len(outlook(draft).sampled) == run_job(draft.job()).table["estimate"].count() == 18


def test_ipf_offers_a_bootstrap_only_where_it_can_run():
    national = uploaded(data=RECORDS[["y", "sex", "age"]], margins=MARGINS)
    located = uploaded(data=RECORDS[["area", "y", "sex", "age"]], margins=MARGINS)
    for draft in (national, located):
        draft.set("value", "y")
        draft.set("transform", "log")
    assert "mse" not in located.under().idle(METHODS["ipf"]) and located.job().spec.transform == "log"
    located.set("statistic", "median")
    for draft in (national, located):
        assert {"mse", "covariates"} < draft.under().idle(METHODS["ipf"])
        assert draft.job().spec.transform == "none"


def test_a_survey_and_a_census_make_a_poverty_map_of_the_columns_that_they_share():
    survey, census = (table.rename(columns={"size": "hhsize", "hh": "hh_id"}) for table in (SURVEY, CENSUS))
    draft = uploaded(data=survey.assign(twice=2 * survey["x"]), census=census.assign(twice=2 * census["x"]))
    with pytest.raises(sae.InputError, match="poverty line"):
        draft.job()
    assert sentences(draft)[1].endswith(" households.")
    draft.set("line", 2500)
    assert draft.job().spec.options() == {
        "id": "area",
        "value": "income",
        "covariates": ("x", "kind", "hhsize"),
        "household_size": "hhsize",
        "line": 2500,
        "transform": "auto",
    }
