"""Figures that share a cell or a column's name, figures on rows of their own, and types that files keep."""

import io
import warnings
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.read.formats import read_table
from tests import made, needs, three_ways

TABLE = made.survey(5, unsampled=0).assign(
    se=lambda t: np.sqrt(t["variance"]).round(2), direct=lambda t: t["direct"].round(1)
)
TABLE = TABLE.assign(
    low=(TABLE["direct"] - 2 * TABLE["se"]).round(2), high=(TABLE["direct"] + 2 * TABLE["se"]).round(2)
)
BY_SE = sae.fit(TABLE, id="area", direct="direct", se="se")
BY_LIMITS = sae.fit(TABLE, id="area", direct="direct", lower="low", upper="high")


def csv(content):
    return sae.File("t.csv", content=(content if isinstance(content, str) else content.to_csv(index=False)).encode())


def cells(form):
    return [form.format(**row) for row in TABLE.to_dict("records")]


@pytest.mark.parametrize(
    "form",
    [
        "{direct} ({low}–{high})",
        "{direct} [{low}-{high}]",
        "{direct}% (95% CI {low} to {high})",
        "{direct} ({low}, {high})",
    ],
)
def test_an_estimate_and_its_limits_in_one_cell(form):
    table = TABLE[["area"]].assign(rate=cells(form))
    made.same(sae.fit(csv(table), id="area", direct="rate", lower="rate lower", upper="rate upper"), BY_LIMITS)
    made.same(sae.fit(table, id="area", direct="rate", lower="rate", upper="rate"), BY_LIMITS)


@pytest.mark.parametrize("form", ["({low}-{high})", "{low} to {high}", "({low},{high})"])
def test_both_limits_in_a_column_of_their_own(form):
    table = TABLE[["area", "direct"]].assign(ci=cells(form))
    made.same(sae.fit(csv(table), id="area", direct="direct", lower="ci", upper="ci"), BY_LIMITS)


def test_packed_cells_with_decimal_commas_marks_and_errors():
    table = TABLE[["area"]].assign(rate=[cell.replace(".", ",") for cell in cells("{direct} ({low}; {high})")])
    made.same(sae.fit(csv(table), id="area", direct="rate", lower="rate", upper="rate"), BY_LIMITS)
    for form in ("{direct} ± {se}", "{direct} ({se})"):
        table = TABLE[["area"]].assign(rate=cells(form))
        made.same(sae.fit(csv(table), id="area", direct="rate", se="rate error"), BY_SE)
    table.loc[:1, "rate"] = ["..", "– (–)"]
    assert sae.fit(csv(table), id="area", direct="rate", se="rate error").table["sampled"].sum() == 23


def test_ages_years_and_codes_are_no_limits():
    table = TABLE[["area", "direct"]].assign(age="16-24", years="2015-2019", code=[f"10-{at}" for at in range(11, 36)])
    assert read_table(csv(table)).columns == list(table)


def on_rows(names):
    long = TABLE.rename(columns=names).melt("area", list(names.values()), "Characteristics", "VALUE")
    long = pd.concat([long.assign(Sex="Both"), long.assign(Sex="Men", VALUE=long["VALUE"] + 1)]).sort_values("area")
    flags = np.where(np.arange(len(long)) % 7, "", "E")
    return long.assign(STATUS=flags, VECTOR=[f"v{at}" for at in range(len(long))], DECIMALS=1)


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
def test_estimates_and_limits_on_rows_of_their_own(interface, sae_command, tmp_path):
    lower, upper = "Low 95% confidence interval, percent", "High 95% confidence interval, percent"
    table = on_rows({"direct": "Percent", "low": lower, "high": upper})
    options = {"id": "area", "lower": lower, "upper": upper, "model": "fh"}
    for rest in (
        {"direct": "Percent", "where": ["Sex=Both"]},
        {"direct": "VALUE", "where": ["Sex=Both", "Characteristics=Percent"]},
    ):
        found = three_ways.fit(interface, sae_command, tmp_path, data=table, **options, **rest)
        np.testing.assert_allclose(found.table["estimate"], BY_LIMITS.table["estimate"], rtol=1e-5)


def test_low_and_high_are_limits_only_if_they_hold_the_estimate():
    table = on_rows({"direct": "Median", "low": "Lower", "high": "Upper"})
    made.same(
        sae.fit(csv(table), id="area", direct="Median", lower="Lower", upper="Upper", where="Sex=Both"), BY_LIMITS
    )
    classes = on_rows({"direct": "Middle", "x": "Low", "n": "High"}).assign(VALUE=lambda t: np.sin(np.arange(len(t))))
    assert read_table(csv(classes)).columns == list(classes)


TWINS = pd.concat([TABLE[["area"]], TABLE[["n", "low", "high"]] * 9, TABLE[["direct", "low", "high"]]], axis=1)


@pytest.mark.parametrize("interface", three_ways.INTERFACES)
@pytest.mark.parametrize("ending", ["", " (direct)"])
def test_of_twin_columns_the_limits_are_those_after_the_estimate(interface, ending, sae_command, tmp_path):
    options = {"id": "area", "direct": "direct", "lower": "low" + ending, "upper": "high" + ending, "model": "fh"}
    found = three_ways.fit(interface, sae_command, tmp_path, data=TWINS, **options)
    np.testing.assert_allclose(found.table["estimate"], BY_LIMITS.table["estimate"], rtol=1e-5)


def test_a_twin_that_nothing_settles_is_asked_for():
    with pytest.raises(
        sae.InputError, match=r"several columns called 'low'. Name one of 'low \(n\)', 'low \(direct\)'"
    ):
        sae.fit(TWINS.assign(se=1), id="area", direct="direct", se="se", covariates=["low"])


@pytest.mark.parametrize(
    "frame",
    [
        TABLE.assign(band=pd.cut(TABLE["x"], 2)),
        TABLE.assign(band=pd.cut(TABLE["x"], 2).astype("interval"), t=pd.Period("2019Q1")),
        TABLE.assign(band=pd.Categorical([1, "b"] * 12 + ["b"]), few=pd.arrays.SparseArray(np.zeros(25))),
        pd.concat([TABLE.assign(band=TABLE["x"] > 0), TABLE[["n", "truth"]] + 1], axis=1),
    ],
)
def test_any_data_frame_that_fits_can_be_saved_and_fitted_again(frame, tmp_path):
    result = sae.fit(frame, id="area", direct="direct", se="se", covariates=["band"])
    (project := sae.Project()).add("fit", result)
    project.save(tmp_path / "p.saeproj")
    opened = sae.Project.open(tmp_path / "p.saeproj")
    assert not opened.run()
    made.same(opened.results["fit"], result)


def test_a_project_that_could_not_be_opened_is_not_saved(tmp_path, monkeypatch):
    (project := sae.Project()).add("fit", BY_SE)
    monkeypatch.setattr("sae_core.ground.limits.CELLS", BY_SE.table.size - 1)
    with pytest.raises(sae.InputError, match="past the limit"):
        project.save(tmp_path / "p.saeproj")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("rows", ["#adm2+code,#indicator+pct,", "-,%,-", ",%,", "Code,Rate,Error\n#adm2,,"])
def test_rows_of_units_and_hashtags_are_left_out(rows):
    header, body = TABLE[["area", "direct", "se"]].to_csv(index=False).split("\n", 1)
    result = sae.fit(csv(f"{header}\n{rows}\n{body}"), id="area", direct="direct", se="se")
    made.same(result, BY_SE)
    assert "labels" in made.codes(result)


def parquet(frame):
    return sae.File("t.parquet", content=frame.to_parquet())


def test_a_column_of_bytes_is_passed_over():
    made.same(sae.fit(parquet(TABLE.assign(outline=b"\x01\xff\xc0")), id="area", direct="direct", se="se"), BY_SE)


def test_parquet_decimals_indexes_and_periods():
    decimals = TABLE.assign(x=[Decimal(f"{x:.3f}") for x in TABLE["x"]])
    for source in (decimals, parquet(decimals)):
        made.same(sae.fit(source, **made.BASIC), sae.fit(TABLE, **made.BASIC))
    indexed = TABLE.drop(columns="area").set_axis(pd.RangeIndex(1, 26, name="area"))
    made.same(sae.fit(parquet(indexed), id="area", direct="direct", se="se"), BY_SE)
    quarters = pd.DataFrame({"t": pd.period_range("2019Q4", periods=2, freq="Q")})
    assert read_table(parquet(quarters)).texts("t").tolist() == ["2019Q4", "2020Q1"]


def test_r_times_declared_codes_and_missing_values(tmp_path):
    script = """
    d <- data.frame(t = as.POSIXct(c("2019-01-01", "2019-07-01", "2020-01-01"), tz = "Europe/Paris"), v = c(1, NA, 2))
    d$y <- structure(c(0, 5, 97), na_values = 0, na_range = c(90, 99), class = "haven_labelled_spss")
    save(d, file = "d.rda")"""
    needs.run_r("base", script, tmp_path)
    table = read_table(sae.File(tmp_path / "d.rda"))
    assert table.texts("t").tolist() == ["2019-01-01", "2019-07-01", "2020-01-01"]
    assert table.texts("y").tolist() == ["", "5", ""]
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(table.series("v").to_numpy() / 2, [0.5, np.nan, 1])


def test_formulas_that_hold_a_placeholder_are_no_zeros():
    TABLE[["area", "direct", "se"]].assign(direct="=1+1").to_excel(book := io.BytesIO(), index=False, engine="openpyxl")
    with zipfile.ZipFile(book) as old, zipfile.ZipFile(stale := io.BytesIO(), "w") as new:
        for name in old.namelist():  # as XlsxWriter leaves them
            new.writestr(name, old.read(name).replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>"))
        assert b"<v>0</v>" in new.read("xl/worksheets/sheet1.xml")
    with pytest.raises(sae.InputError, match="never calculated"):
        sae.fit(sae.File("t.xlsx", content=stale.getvalue()), id="area", direct="direct", se="se")


def test_margins_headed_by_the_records_categories():
    random = np.random.default_rng(1)
    records = pd.DataFrame({"Home": random.choice(["home_own", "home_rent"], 60), "sex": random.choice(["f", "m"], 60)})
    records["y"] = random.integers(0, 2, 60)
    margins = pd.DataFrame(
        {"zone": ["a", "b"], "home_own": [60, 30], "home_rent": [40, 70], "f": [50, 45], "m": [50, 55]}
    )
    named = margins.set_axis(["zone", "Home:home_own", "Home:home_rent", "sex:f", "sex:m"], axis=1)
    made.same(*(sae.fit_ipf(records, margins=table, id="zone", value="y", replicates=20) for table in (margins, named)))
    with pytest.raises(sae.InputError, match="categories of both 'sex' and 'partner'"):
        sae.fit_ipf(records.assign(partner=records["sex"]), margins=margins, id="zone", value="y")
