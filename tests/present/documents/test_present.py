"""Legends, words and exports."""

import html
import io
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pptx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import sae_core as sae
from sae_core.methods.table import METHODS
from sae_core.present.maps.legend import legend
from sae_core.present.maps.webmap import result_view
from sae_core.present.view import layer_pairs, layers
from sae_core.present.view.percent import in_percent
from sae_core.present.view.settings import Presentation
from sae_core.result import record_of
from sae_core.samples import FOLDER, samples
from tests import made
from tests.made import BASIC


@pytest.fixture(scope="module")
def georgia():
    return sae.fit(**sae.load_sample("georgia"))


@pytest.fixture(scope="module")
def quarterly():
    return sae.fit_unit(**sae.load_sample("labour-force"))


@given(st.integers(0, 999), st.integers(-6, 8), st.sampled_from(["quantiles", "equal", "natural"]), st.integers(2, 9))
def test_every_area_lies_inside_its_printed_class(seed, power, breaks, classes):
    values = np.random.default_rng(seed).normal(size=40) * 10.0**power
    key = legend([layers.Layer("t", values)], Presentation(breaks=breaks, map_classes=classes))
    assert 2 <= len(key.labels) == len(set(key.colours)) <= classes
    for value, entry in zip(values, key.classes[0], strict=True):
        label = key.labels[entry]
        ends = [float(end.replace(",", "").replace("−", "-")) for end in re.findall(r"−?[\d,.]+", label)]
        low, high = (-np.inf, *ends) if label.startswith("Under") else (*ends, np.inf)[:2]
        assert low <= value.round(key.number.decimals) < high


@pytest.mark.parametrize("breaks", ["quantiles", "equal", "natural"])
def test_a_map_of_one_value_has_one_class(breaks, tmp_path):
    result = sae.fit(made.survey(4).assign(direct=7.5, variance=1), boundaries=made.grid(4), **BASIC)
    assert result_view(record_of(result), "estimate", Presentation(breaks=breaks))["legend"]["labels"] == ["7.50"]
    result.save(tmp_path / "r.html", breaks=breaks)


def test_a_difference_is_centred_on_zero():
    first, second = layers.Layer("a", np.array([1.0, 2, 9])), layers.Layer("b", np.array([1.0, 3, 2]))
    key = legend([layer_pairs.difference(first, second, ("a", "b"))], Presentation())
    assert key.labels[3] == "−1 to 1"
    assert key.classes[0].tolist() == [3, 3, 6]


def test_layers_mark_mute_and_fade(georgia):
    table, settings = georgia.table, Presentation(fade=True, cv_reliable=0.1, cv_unreliable=0.2, units="%")
    view = result_view(record_of(georgia), "estimate", settings)
    assert view["panels"][0]["hatched"] == np.flatnonzero(~table["sampled"]).tolist()
    assert view["panels"][0]["faded"] == np.flatnonzero(table["cv"] > 0.2).tolist()
    outside = result_view(record_of(georgia), "out-of-sample", settings)
    assert [
        outside["legend"]["labels"][entry] == "Sampled (muted)" for entry in outside["panels"][0]["classes"]
    ] == table["sampled"].tolist()
    np.testing.assert_allclose(
        layers.layer(record_of(georgia), "relative-width", settings).values, 100 * table["ci_width"] / table["estimate"]
    )
    assert "percentage points" in result_view(record_of(georgia), "width", settings)["legend"]["title"]


def test_breaks_are_fixed_across_periods(quarterly):
    first, last = (
        result_view(record_of(quarterly), "estimate", Presentation(period=period)) for period in ("2021Q2", "2022Q3")
    )
    assert first["legend"]["labels"] == last["legend"]["labels"]
    assert np.mean(first["panels"][0]["classes"]) > np.mean(last["panels"][0]["classes"])
    change = result_view(record_of(quarterly), "change", Presentation(since="2021Q1", period="2021Q2"))
    assert (
        change["panels"][0]["dotted"]
        == np.flatnonzero(quarterly.change("2021Q1", "2021Q2").table["excludes_zero"]).tolist()
    )


def test_an_areas_card_says_what_it_rests_on(georgia):
    fulton = georgia.table.set_index("name").loc["Fulton"]
    card = georgia.describe("fulton", units="%")
    assert f"{fulton['estimate']:.1f}%" in card
    assert f"between {fulton['lower']:.1f}% and {fulton['upper']:.1f}%" in card
    assert "most on its own sample" in card
    assert "most on its neighbours" in georgia.describe("Atkinson")
    assert "on the covariates alone" in sae.fit(**sae.load_sample("georgia"), model="fh").describe("Atkinson")
    with pytest.raises(sae.InputError, match="Did you mean 'Fulton'"):
        georgia.describe("Fultom")


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet", "gpkg", "geojson"])
def test_tables_read_back(georgia, tmp_path, ending):
    georgia.save(path := tmp_path / f"r.{ending}")
    table = {
        "csv": pd.read_csv,
        "xlsx": lambda file: pd.read_excel(file, engine="openpyxl"),
        "parquet": pd.read_parquet,
    }.get(ending, gpd.read_file)(path)
    np.testing.assert_allclose(table["upper"], georgia.table["upper"])
    if ending in ("gpkg", "geojson"):
        assert table.set_index("name").geometry["Fulton"].contains(gpd.points_from_xy([-84.39], [33.76])[0])


def test_printed_maps_have_a_title_a_legend_and_the_legends_colours(georgia, tmp_path):
    for ending in ("png", "svg", "pdf"):
        georgia.save(tmp_path / f"m.{ending}", "width", title="A title")
    key = result_view(record_of(georgia), "width", Presentation())["legend"]
    assert all(text in (tmp_path / "m.svg").read_text() for text in ("A title", *key["labels"]))
    counts = {
        "#{:02x}{:02x}{:02x}".format(*colour): count
        for count, colour in Image.open(tmp_path / "m.png").convert("RGB").getcolors(10**6)
    }
    assert min(counts[colour] for colour in key["colours"]) > 10_000
    assert (tmp_path / "m.pdf").read_bytes().startswith(b"%PDF")


def test_the_deck_is_plain_and_free_of_greek(georgia, tmp_path):
    georgia.save(tmp_path / "d.pptx", title="Poverty", source="A survey")
    slides = pptx.Presentation(io.BytesIO((tmp_path / "d.pptx").read_bytes())).slides
    text = " ".join(shape.text for slide in slides for shape in slide.shapes if shape.has_text_frame)
    assert all(part in text for part in ("Poverty", "Source: A survey", "How sure we are", "159 areas"))
    assert not re.search("[\u0370-\u03ff]", text)
    assert sum(shape.shape_type == 13 for slide in slides for shape in slide.shapes) == 4


@pytest.mark.parametrize("model", METHODS)
def test_every_method_serves_every_map_and_the_report(model, tmp_path, quarterly):
    if model == "unit":
        result = quarterly
    elif model == "poverty":
        result = sae.fit_poverty(**sae.load_sample("poverty"), replicates=20)
    elif model in ("rao-yu", "st"):
        georgia = sae.load_sample("georgia") | {"transform": None}
        table, random = pd.read_csv(georgia["data"]), np.random.default_rng(1)
        years = [
            table.assign(year=at, poverty_rate=table["poverty_rate"] + random.random(159)) for at in (2021, 2022, 2023)
        ]
        result = sae.fit(**georgia | {"data": pd.concat(years)}, model=model, time="year")
    elif model == "measurement-error":
        georgia = sae.load_sample("georgia")
        georgia["data"] = pd.read_csv(georgia["data"]).assign(error=4.0)
        result = sae.fit(**georgia, model=model, covariate_variance={"pct_degree": "error"})
    else:
        result = (
            sae.fit_ipf(**sae.load_sample("california-ipf"))
            if model == "ipf"
            else sae.fit(**sae.load_sample("california") | {"model": model})
        )
    for key in layers.available(record_of(result)):
        assert len(result_view(record_of(result), key, Presentation())["panels"][0]["classes"]) == len(
            record_of(result).areas
        )
    assert "estimated at" in result.describe(result.table.dropna(subset="estimate")["area"].iloc[0])
    assert len(result.diagnostics()) >= 1
    if model in ("unit", "ipf", "rank", "direct"):
        result.save(tmp_path / "r.html")
        page = (tmp_path / "r.html").read_text()
        assert all(html.escape(notice.message) in page for notice in result.notices)


def test_a_fit_without_intervals_or_shapes_still_reports(tmp_path):
    result = sae.fit(made.survey(), mse="none", **BASIC)
    for ending in ("html", "pptx"):
        result.save(tmp_path / f"r.{ending}")
    assert "no intervals" in (tmp_path / "r.html").read_text()
    with pytest.raises(sae.InputError, match="boundaries"):
        result.save(tmp_path / "r.png")


def test_the_samples_are_small_credited_and_show_their_truth():
    assert sum(path.stat().st_size for path in FOLDER.rglob("*") if path.is_file()) < 5_000_000
    credits = (FOLDER / "README.md").read_text()
    assert all(path.split("/")[1] in credits for sample in samples().values() for path in sample.files.values())
    table = sae.fit_ipf(**sae.load_sample("california-ipf")).table.dropna(subset=["direct"])
    assert (table["estimate"] - table["truth"]).abs().mean() < (table["direct"] - table["truth"]).abs().mean()


def test_proportions_are_shown_as_percentages_but_stored_as_they_are(quarterly, tmp_path):
    row = quarterly.at().table.set_index("name").loc["Cobb"]
    assert f"at {100 * row['estimate']:.1f}%" in quarterly.describe("Cobb", percent=True)
    scaled = sae.Result(in_percent(record_of(quarterly)))
    np.testing.assert_allclose(
        scaled.change("2021Q1", "2022Q1").table["rmse"], 100 * quarterly.change("2021Q1", "2022Q1").table["rmse"]
    )
    np.testing.assert_allclose(scaled.probability_above(9), quarterly.probability_above(0.09))
    assert (scaled.table["total"] < scaled.table["population"]).all()
    quarterly.save(tmp_path / "r.csv", percent=True)
    assert pd.read_csv(tmp_path / "r.csv")["estimate"].max() < 1


def test_a_change_or_one_period_is_never_shown_as_something_else(quarterly, tmp_path):
    change = quarterly.change("2021Q1", "2022Q3")
    for part, label in ((change, "Change from 2021Q1 to 2022Q3"), (quarterly.at("2021Q2"), "Unemployed, 2021Q2")):
        assert label in part.map().get_root().render()
        part.save(tmp_path / "r.svg")
        assert label in " ".join(re.findall("<!-- (.*) -->", (tmp_path / "r.svg").read_text()))
    row = change.table.set_index("name").loc["Cobb"]
    sentence = change.describe("Cobb", percent=True)
    shown = re.search(r"changed by an estimated (\S+) percentage points from 2021Q1 to 2022Q3", sentence)[1]
    assert float(shown.replace("−", "-")) == pytest.approx(100 * row["estimate"], abs=0.05)
    assert ("cannot say" in sentence) != row["excludes_zero"]
    for misuse in (change.diagnostics, lambda: change.map("cv"), lambda: sae.Project().add("c", change)):
        with pytest.raises(sae.InputError, match="change"):
            misuse()


def test_letters_that_the_usual_font_lacks_come_from_another_or_are_named(georgia, tmp_path, monkeypatch):
    # matplotlib's STIX fonts have the bold mathematical letters.
    georgia.save(tmp_path / "r.svg", title="\U0001d400")
    assert len(set(re.findall(r'href="#(\D+?)-', (tmp_path / "r.svg").read_text())) - {"DejaVuSans"}) >= 1
    assert "LastResort" not in (tmp_path / "r.svg").read_text()
    monkeypatch.setattr("sae_core.present.charts.fonts._installed", list)
    with pytest.warns(UserWarning, match="No installed font has '県'"):
        georgia.save(tmp_path / "r.png", title="県")


def test_a_wrong_argument_to_a_result_is_an_input_error(georgia):
    for misuse in (
        lambda: georgia.probability_worst(2.5),
        lambda: georgia.probability_above("20"),
        lambda: georgia.probability_above(np.nan),
        lambda: sae.compare([georgia]),
    ):
        with pytest.raises(sae.InputError):
            misuse()


def test_a_change_runs_forward_in_time_and_keeps_its_caveats(quarterly, tmp_path):
    with pytest.raises(sae.InputError, match="the earlier first"):
        quarterly.change("2023Q2", "2022Q2")
    settings = Presentation(since="2023Q2", period="2022Q2")
    key = legend([layers.layer(record_of(quarterly), "change", settings)], settings)
    change = quarterly.change("2022Q2", "2023Q2")
    assert not change.table["excludes_zero"].any()
    assert (key.title, key.dot_label) == ("Change from 2022Q2 to 2023Q2", "Clear change (in no area)")
    assert change.command().endswith("--change 2022Q2 2023Q2")
    assert change.python().endswith(").change('2022Q2', '2023Q2')")
    one_trend = sae.fit_unit(**sae.load_sample("labour-force") | {"interaction": "none"})
    for ending in ("html", "pptx"):
        one_trend.save(tmp_path / f"r.{ending}", period="2022Q2")
    slides = pptx.Presentation(tmp_path / "r.pptx").slides
    spoken = " ".join(shape.text for slide in slides for shape in slide.shapes if shape.has_text_frame)
    for document in (spoken, (tmp_path / "r.html").read_text()):
        assert "gives all areas one trend" in document
        assert "of the 159 areas in 2022Q2" in document


def test_a_total_has_its_own_interval_and_a_comparison_counts_areas(quarterly):
    row, tip = quarterly.at().table.iloc[0], layers.layer(record_of(quarterly), "total", Presentation()).tips[0]
    assert f"{row['total_lower']:,.0f} to {row['total_upper']:,.0f}" in tip
    precision = sae.compare({"only": quarterly})["precision"]["only"]
    assert precision["areas, sampled"] + precision["areas, unsampled"] == 159


def test_one_legend_serves_only_values_on_one_scale():
    rates = layers.Layer("t", np.array([10.0, 30.0, np.nan]), "%")
    assert layer_pairs.on_one_scale(rates, layers.Layer("t", rates.values / 3))
    assert not layer_pairs.on_one_scale(rates, layers.Layer("t", rates.values / 100, "%"))
    assert not layer_pairs.on_one_scale(rates, layers.Layer("t", rates.values, "$"))
