"""The release table, and figures that are withheld from it and from everything else that readers see."""

import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sae_core as sae
from sae_core.present import exports
from sae_core.present.documents.briefs import Briefs
from sae_core.present.maps.webmap import result_view
from sae_core.present.view import layers
from sae_core.present.view.settings import Presentation
from sae_core.present.words.changes import changes
from sae_core.present.words.explanations import how_sure
from sae_core.result import record_of
from tests import made
from tests.assess.test_regions import GROUPED, survey
from tests.present import spoken


def sheets(content):
    return pd.read_excel(io.BytesIO(content), None, header=2, dtype={"Code": str, "Period": str}, engine="openpyxl")


def test_a_release_has_a_cover_a_table_a_sheet_and_notes(yearly):
    content = exports.render_publication(record_of(yearly), Presentation(title="=1+1", source="A survey", units="%"))
    book, tables, latest = openpyxl.load_workbook(io.BytesIO(content)), sheets(content), yearly.at().table
    assert book.sheetnames == ["Cover", "Areas", "Regions", "Periods", "Notes"]
    assert not any(sheet.merged_cells.ranges for sheet in book)
    assert (book["Cover"]["A1"].value, book["Cover"]["A1"].data_type) == ("=1+1", "s")
    cover = " ".join(str(cell) for (cell,) in book["Cover"].values)
    assert re.search("Source: A survey.*all areas together in 2023.*ublish.*They follow the periods from 2021", cover)
    whole, areas = tables["Areas"].iloc[0], tables["Areas"][1:]
    assert (whole["Area"], areas["Code"].tolist()) == ("All areas", latest["area"].tolist())
    np.testing.assert_array_equal(areas["Estimate (%)"], latest["estimate"].round(1))
    np.testing.assert_allclose(areas["Count"], latest["total"], rtol=0.005)
    assert areas["Reliability"].str.endswith("M").tolist() == (~latest["sampled"]).tolist()
    assert tables["Regions"]["Region"].tolist() == ["All areas", "Ash", "Beech", "Cedar", "Dale"]
    np.testing.assert_array_equal(tables["Periods"]["Upper 95% limit"][15:], yearly.table["upper"].round(1))


def test_large_rough_figures_are_rounded_before_the_decimal_point(sae_command):
    table = survey(4)
    table.assign(direct=1234 * table["direct"], variance=1234**2 * table["variance"]).to_csv("t.csv", index=False)
    fit = ("fit", "t.csv", "--id=area", "--direct=direct", "--variance=variance", "--project=p.saeproj")
    assert sae_command(*fit, "--publication=r.xlsx", "--out=o.csv")[0] == 0
    estimates = pd.read_excel("r.xlsx", "Areas", header=2, engine="openpyxl")["Estimate"][1:]
    np.testing.assert_array_equal(estimates, pd.read_csv("o.csv")["estimate"].round(-2))
    assert sae_command("report", "p.saeproj", "--publication=es.xlsx", "--language=es")[0] == 0
    assert openpyxl.load_workbook("es.xlsx").sheetnames == ["Portada", "Áreas", "Notas"]
    for wrong, remedy in (("--publication=r.csv", "xlsx"), ("--suppress-above=30", "0.3 for 30%")):
        code, _, errors = sae_command(*fit, wrong)
        assert (code, remedy in errors) == (2, True)


@pytest.fixture(scope="module")
def one_weak():
    """Its figures are 777.x, and all others' near 20, so that any trace of them shows."""
    table = survey(4, unsampled=0).assign(name=[f"Town {letter}" for letter in "ABCDEFGHIJKLMNOP"])
    table.loc[5, ["direct", "variance", "people"]] = [777.7, 300**2, 0]
    return sae.fit(table, boundaries=made.grid(4), model="direct", per=100, **GROUPED)


def test_a_withheld_figure_is_in_no_map_brief_slide_or_table(one_weak, lettering):
    def everything(settings):
        briefs, report = Briefs(record, settings), exports.render(record, "html", settings)
        sent = spoken.sent_to_scripts(report)
        return {
            "report": spoken.on_page(report),
            "scripts": str(
                [sent["words"], [(view["legend"], view["panels"][0]["values"]) for _, view in sent["views"]]]
            ),
            "deck": " ".join(spoken.on_slides(exports.render(record, "pptx", settings))),
            "slide": " ".join(spoken.on_slides(exports.render_slide(record, "pptx", settings))),
            "release": spoken.in_workbook(exports.render_publication(record, settings)),
            "briefs": " ".join(spoken.on_page(briefs.render(place, "html")) for place in briefs.places()),
        }

    record, settings = record_of(one_weak), Presentation(suppress_above=0.3, versus=("Town F", "Town A"))
    assert all("777.7" in text for text in everything(Presentation()).values())
    lettering.clear()
    for name, text in everything(settings).items():
        assert ("777.7" in text, "ithheld" in text) == (False, True), name
    assert "777.7" not in " ".join(lettering)
    for key in set(layers.available(record)) - {"regions", "out-of-sample"}:
        view = result_view(record, key, settings)
        assert view["legend"]["labels"][view["panels"][0]["classes"][5]] == "Withheld: too uncertain", key
    assert one_weak.describe("Town F", suppress_above=0.3).endswith("is withheld, because it is too uncertain.")


def test_ranks_margins_and_flags_are_of_the_figures_that_are_published(one_weak):
    record, settings = record_of(one_weak), Presentation(suppress_above=0.3)
    ranked = [dict(Briefs(record, settings).of(place).profile.facts).get("Rank", "") for place in range(16)]
    assert sorted(int(rank) for rank in re.findall(r"(\d+)\w\w highest of 15 areas", " ".join(ranked))) == [
        *range(1, 16)
    ]
    typical, graded, _ = how_sure(record, settings)
    assert f"within {one_weak.table['ci_width'].drop(5).median() / 2:.1f} either way" in typical
    assert graded == "Of 16 sampled areas, 15 are reliable and 1 is withheld."
    flags = sheets(exports.render_publication(record, settings))["Areas"]["Reliability"][1:]
    assert flags.isna().tolist() == [place == 5 for place in range(16)]
    assert "For the analyst" not in exports.render(record, "html", settings).decode()


def test_the_surveys_own_figure_is_held_to_the_same_limit(yearly):
    record, table = record_of(yearly), yearly.at().table
    settings = Presentation(suppress_above=1.001 * table["cv"].max())
    rough = (table["direct_se"] / table["direct"] > settings.suppress_above).to_numpy()
    assert 0 < rough.sum() < table["sampled"].sum()
    np.testing.assert_array_equal(layers.layer(record, "direct", settings).withheld, rough)
    kinds = [[bar.kind for bar in Briefs(record, settings).of(place).profile.bars] for place in range(16)]
    assert ["survey" in own for own in kinds] == (table["sampled"] & ~rough).tolist()


def test_a_change_is_withheld_with_either_of_its_periods_and_so_is_a_period_of_a_trend(yearly):
    record, cv = record_of(yearly), yearly.table["cv"].to_numpy().reshape(16, 3)
    settings = Presentation(suppress_above=float(cv[0, [0, 2]].mean()))
    weak = cv > settings.suppress_above
    assert (weak[:, 0] != weak[:, 2]).any()
    np.testing.assert_array_equal(np.isnan(layers.layer(record, "change", settings).values), weak[:, 0] | weak[:, 2])
    assert "because one of their two figures is withheld" in changes(record, settings).lines[-1]
    frames = result_view(record, "estimate", settings)["frames"]
    np.testing.assert_array_equal(np.array([frame["values"] for frame in frames]).T == "withheld", weak)
    for place in np.flatnonzero(~weak.all(axis=1)):
        np.testing.assert_array_equal(Briefs(record, settings).of(place).trend["estimate"].isna(), weak[place])


def test_documents_are_still_written_when_every_figure_is_withheld(yearly, lettering):
    record, settings = record_of(yearly), Presentation(suppress_above=1e-9)
    assert "The figures of 16 areas are withheld" in spoken.on_page(exports.render(record, "html", settings))
    assert "is estimated at" not in " ".join(spoken.on_slides(exports.render(record, "pptx", settings)))
    assert set(sheets(exports.render_publication(record, settings))["Periods"]["Estimate (%)"]) == {"[u]"}
    assert "is withheld" in spoken.on_page(Briefs(record, settings).render(16, "html"))
