import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from PIL import Image

import sae_core as sae
from tests import made
from tests.assess.test_regions import GROUPED, survey


@pytest.fixture(scope="session")
def yearly():
    """Sixteen named areas in four regions over three years. The first area rises, and the second is barely known."""
    table, random = (
        survey(4).assign(name=[f"Lugar {letter}" for letter in "BCDFGHJKLMNPQRST"]),
        np.random.default_rng(1),
    )
    table.loc[:1, ["direct", "variance"]] = [[20, 0.2], [4, 9]]
    years = [
        table.assign(year=2021 + at, direct=table["direct"] + random.normal(0, 0.7, 16) + 6 * at * (table.index == 0))
        for at in range(3)
    ]
    options = GROUPED | {"time": "year", "model": "rao-yu", "per": 100}
    return sae.fit(pd.concat(years), boundaries=made.grid(4), **options)


@pytest.fixture
def lettering(monkeypatch):
    """The text of every figure that is made. None is drawn, which saves most of a deck's time."""
    texts = []

    def blank(figure, *_, **__):
        texts.extend(text.get_text().replace("\n", " ") for text in figure.findobj(Text) if text.get_visible())
        Image.new("RGB", (8, 8)).save(buffer := io.BytesIO(), "png")
        return buffer.getvalue()

    monkeypatch.setattr("sae_core.present.charts.figures.figure_bytes", blank)
    return texts
