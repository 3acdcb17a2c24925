"""Codes and their labels in Stata, SPSS and R files. The records are simulated."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from tests import made, needs, three_ways

RANDOM = np.random.default_rng(1)
REGIONS = {code: f"zone {letter}" for code, letter in enumerate("ihgfedcba", 1)}
RECORDS = pd.DataFrame({"region": np.repeat(list(REGIONS), 30), "y": RANDOM.integers(2, size=270)})
RECORDS = RECORDS.assign(two=2 - RECORDS["y"], age=RANDOM.integers(60, 96, 270), sex=RANDOM.integers(1, 3, 270))
MEANS = RECORDS.groupby("region")["y"].mean()
LABELS = {"region": REGIONS, "y": {0: "no", 1: "yes"}, "two": {1: "Yes", 2: "No"}, "age": {95: "95+"}}


@pytest.fixture(params=["dta 114", "dta 118", "sav"])
def saved(request, tmp_path):
    def save(records=RECORDS, **labels):
        path, labels = tmp_path / f"r.{request.param[:3]}", LABELS | labels
        if request.param == "sav":
            pytest.importorskip("pyreadstat").write_sav(records, str(path), variable_value_labels=labels)
        else:
            records.to_stata(path, write_index=False, value_labels=labels, version=int(request.param[4:]))
        return sae.File(path.name, content=path.read_bytes())

    return save


def direct(file, value="y", **options):
    return sae.direct_estimates(file, id="region", value=value, **options).set_index("area")


def said(table):
    return " ".join(notice.message for notice in table.attrs["notices"])


def test_the_code_is_the_value_and_the_label_its_name(saved):
    table = direct(saved(region=REGIONS | {9: REGIONS[1]}, sex={1: "same", 2: "same"}))
    np.testing.assert_allclose(table["direct"], MEANS)
    assert table.index.tolist() == list("123456789")
    assert table["name"].tolist()[:2] == ["zone i (1)", "zone h"]


def test_labelled_numbers_are_read(saved):
    file = saved()
    np.testing.assert_allclose(direct(file, "age")["direct"], RECORDS.groupby("region")["age"].mean())
    np.testing.assert_allclose((table := direct(file, "two"))["direct"], MEANS)
    assert "2 ('No') as 0" in said(table)


def test_a_labelled_non_answer_is_warned_of_and_can_be_declared(saved):
    file = saved(pd.concat([RECORDS, RECORDS[:4].assign(y=2)]), y={0: "no", 1: "yes", 2: "Don't know"})
    assert "(missing=y=2)" in said(direct(file))
    for missing in ("y=2", 2, {"y": "don't know"}):  # the area coded 2 stays
        np.testing.assert_allclose(direct(file, missing=missing)["direct"], MEANS)


@pytest.mark.parametrize("held", ["codes", "labels", "labels and row numbers"])
def test_areas_join_by_whichever_the_boundaries_hold(saved, held):
    shapes = made.grid(3, [str(code) for code in REGIONS] if held == "codes" else sorted(REGIONS.values()))
    table = direct(saved(), boundaries=shapes.assign(OBJECTID=range(1, 10)) if "row" in held else shapes)
    np.testing.assert_allclose(table["direct"], MEANS if held == "codes" else MEANS[::-1])


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_labels_in_each_interface(interface, sae_command, tmp_path):
    records = pd.concat([RECORDS, RECORDS[:4].assign(y=8)]).assign(wave=1)
    records = pd.concat([records, RECORDS.assign(wave=2, y=0)])
    labels = LABELS | {"wave": {1: "spring", 2: "autumn"}, "region": REGIONS | {9: REGIONS[1]}}
    records.to_stata(tmp_path / "s.dta", write_index=False, value_labels=labels)
    data = sae.File("r.dta", content=(tmp_path / "s.dta").read_bytes())
    options = {"id": "region", "value": "y", "model": "fh", "where": ["wave=spring"]}
    assert "may be codes" in three_ways.fit(interface, sae_command, tmp_path, data=data, **options).said
    outcome = three_ways.fit(interface, sae_command, tmp_path, data=data, missing=["8"], **options)
    np.testing.assert_allclose(outcome.table["direct"], MEANS, rtol=1e-5)
    assert outcome.table["name"].iloc[1] == "zone h"


def test_a_labelled_covariate_is_a_category_and_a_partly_labelled_one_a_number(saved):
    areas = pd.DataFrame({"region": list(REGIONS), "y": RANDOM.normal(size=9), "se": 1.0, "age": range(87, 96)})
    file = saved(areas.assign(two=[1, 2, 3] * 3), two={1: "coast", 2: "hills", 3: "plain"}, y={})
    result = sae.fit(file, id="region", direct="y", se="se", covariates=["age", "two"])
    assert result.coefficients.index.tolist() == ["intercept", "age", "two[hills]", "two[plain]"]


def test_the_mean_of_category_codes_is_warned_of(saved):
    assert "1 for 'poor', 2 for 'not poor'" in said(direct(saved(two={1: "poor", 2: "not poor"}), "two"))


@pytest.mark.parametrize("spelling", [{1: 1, 2: 2}, {1: "man", 2: "woman"}])
def test_categories_match_the_margins_by_code_or_by_label(saved, spelling):
    margins = pd.DataFrame({"region": list(REGIONS)} | {f"sex:{spelling[c]}": np.arange(9) + 40 * c for c in (1, 2)})
    options = {"margins": margins, "id": "region", "value": "y", "mse": "none"}
    clean = sae.fit_ipf(RECORDS.assign(sex=RECORDS["sex"].map(spelling)), **options)
    made.same(sae.fit_ipf(saved(sex={1: "man", 2: "woman"}), **options), clean)


def test_letter_codes_are_read_by_their_labels(tmp_path):
    records, labels = RECORDS.assign(y=np.where(RECORDS["y"], "J", "N")), {"y": {"J": "yes", "N": "no"}}
    pytest.importorskip("pyreadstat").write_sav(records, str(tmp_path / "r.sav"), variable_value_labels=labels)
    np.testing.assert_allclose(direct(tmp_path / "r.sav")["direct"], MEANS)


def test_the_codes_that_spss_declares_missing_are_counted(tmp_path):
    records = pd.concat([RECORDS, RECORDS[:4].assign(y=7)])
    pytest.importorskip("pyreadstat").write_sav(records, str(tmp_path / "r.sav"), missing_ranges={"y": [7]})
    np.testing.assert_allclose((table := direct(tmp_path / "r.sav"))["direct"], MEANS)
    assert "4 cells had a code that the file itself declares missing" in said(table)


def test_an_spss_file_that_crashes_its_reader_is_refused(tmp_path, monkeypatch):
    pytest.importorskip("pyreadstat").write_sav(RECORDS, str(tmp_path / "r.sav"))
    (tmp_path / "pyreadstat.py").write_text("import os; os._exit(139)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(sae.InputError, match="damaged"):
        direct(tmp_path / "r.sav")


def test_r_files(tmp_path):
    RECORDS.to_csv(tmp_path / "r.csv", index=False)
    script = """d <- read.csv('r.csv'); d$row <- 1:nrow(d); d$day <- as.Date('2020-01-01'); d$list <- as.list(d$y)
    d$place <- factor(paste('é', d$region)); d$yes <- c(NA, d$y[-1] == 1)
    d$two <- structure(d$two, labels = c(Yes = 1, No = 2), class = c('haven_labelled', 'integer'))
    saveRDS(d, 'r.rds'); e <- d[1:9, ]; f <- function() 1; save(d, e, f, file = 'r.rda', compress = 'xz')
    saveRDS(1:3, 'v.rds')"""
    needs.run_r("base", script.replace("é", "\\u00e9"), tmp_path)
    for file in (tmp_path / "r.rds", sae.File(tmp_path / "r.rda", sheet="d")):
        np.testing.assert_allclose(direct(file, "two")["direct"], MEANS)
        table = sae.direct_estimates(file, id="place", value="yes")
        assert (table["area"][0], table["n"][0]) == ("é 1", 29)
    for name, cause in (("r.rda", "several.*'d', 'e'"), ("v.rds", "no data frame")):
        with pytest.raises(sae.InputError, match=cause):
            direct(tmp_path / name)
