"""Pages, slides and files are laid out as their formats and their readers need."""

import copy
import io
import zipfile

import matplotlib
import pptx
import pytest
from matplotlib.text import Text
from PIL import Image

from sae_core.present import exports
from sae_core.present.charts import figures
from sae_core.present.charts.trend import Series, trend_marks
from sae_core.present.documents.briefs import Briefs
from sae_core.present.maps.scene import Scene
from sae_core.present.maps.svg_maps import map_svg
from sae_core.present.view.language import ENGLISH
from sae_core.present.view.settings import Presentation
from sae_core.result import record_of

WIDE = "Ширина Щёлковского шоссе, ЖЮЖЮ " * 4


@pytest.mark.parametrize("document", ["brief", "slide"])
def test_wide_letters_stay_on_the_page(document, yearly, monkeypatch):
    made, settings = [], Presentation(title=WIDE, indicator=WIDE, source=WIDE * 3, counted=WIDE, language="fr")
    monkeypatch.setattr(figures, "figure_bytes", lambda figure, *_, **__: made.append(figure))
    if document == "brief":
        Briefs(record_of(yearly), settings).render(0, "pdf")
    else:
        exports.render_slide(record_of(yearly), "png", settings)
    (figure,) = made
    figure.set_dpi(200)
    figure.draw_without_rendering()
    page = figure.bbox.padded(-0.1 * figure.dpi)
    boxes = [(text, text.get_window_extent()) for text in figure.findobj(Text) if text.get_text()]
    assert len(boxes) > 20
    assert [text for text, box in boxes if not (page.contains(*box.min) and page.contains(*box.max))] == []


def test_one_slide_is_a_wide_picture_or_a_deck_with_a_wide_master_and_matplotlib_is_left_alone(yearly):
    with matplotlib.rc_context({"savefig.bbox": "tight", "font.family": ["serif"]}):
        before = copy.deepcopy(dict(dict.items(matplotlib.rcParams)))
        picture, content = (exports.render_slide(record_of(yearly), kind, Presentation()) for kind in ("png", "pptx"))
        after = dict(dict.items(matplotlib.rcParams))
    assert [name for name in before if name != "backend" and before[name] != after[name]] == []
    assert Image.open(io.BytesIO(picture)).size == (1920, 1080)
    deck = pptx.Presentation(io.BytesIO(content))
    assert (len(deck.slides), deck.slide_width / deck.slide_height) == (1, pytest.approx(16 / 9, rel=1e-4))
    for page in (deck.slide_master, deck.slide_layouts[0], deck.slide_layouts[1]):
        title = page.placeholders[0]
        assert title.left + title.width / 2 == pytest.approx(deck.slide_width / 2, rel=1e-3)


def test_anyone_may_read_the_members_of_a_zip(yearly):
    content = Briefs(record_of(yearly), Presentation()).zipped("html", [0, 1])
    assert [member.external_attr >> 16 & 0o777 for member in zipfile.ZipFile(io.BytesIO(content)).infolist()] == [
        0o644
    ] * 2


def test_a_clear_change_and_a_missing_sample_have_marks_of_their_own(yearly):
    scene, change = Scene.of(record_of(yearly), "change", Presentation()), yearly.change(2021, 2023).table
    assert scene.key.marks == [("hatch", "Not sampled"), ("dots", "Clear change")]
    assert scene.layer.hatched.tolist() == (~change["sampled"]).tolist()
    assert scene.layer.dotted.tolist() == change["excludes_zero"].tolist()
    assert all(f'<pattern id="{kind}' in map_svg(scene) for kind in "hd")


def test_a_trend_breaks_at_a_period_with_no_figure_and_dashes_a_prediction():
    values = [1.0, float("nan"), 2.0, 3.0, 4.0]
    series = Series(
        list("abcde"), values, [v - 1 for v in values], [v + 1 for v in values], values, [False] * 4 + [True]
    )
    marks = trend_marks(series, ENGLISH, 300, 120)
    drawn = [(mark.kind, len(mark.points)) for mark in marks if not mark.text and mark.kind != "grid"]
    assert drawn == [("range", 2), ("band", 6), ("estimates", 1), ("line", 2), ("predicted", 2), ("survey", 4)]
    heights = [y for _, y in next(mark for mark in marks if mark.kind == "survey").points]
    assert [heights[0] - y for y in heights] == pytest.approx(
        [k * (heights[0] - heights[1]) for k in range(4)], abs=0.3
    )
