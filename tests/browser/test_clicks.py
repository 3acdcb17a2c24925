"""How many clicks the main jobs take, and how little each step shows, on a screen of 1440 by 900."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import sae_core as sae
from tests import made
from tests.needs import reference

MOST_CONTROLS = 10
_WIDGETS = (
    *("Button", "DownloadButton", "FileUploader", "Selectbox", "MultiSelect", "TextInput", "NumberInput"),
    *("Slider", "Checkbox", "Radio", "ButtonGroup", "Popover"),
)


class Counting:
    """Clicks only what is on the screen already, and counts."""

    def __init__(self, user):
        self.user, self.clicks = user, 0

    def click(self, target):
        target = self.user.button(target) if isinstance(target, str) else target
        expect(target).to_be_in_viewport(ratio=0.99)
        target.click()
        self.clicks += 1
        self.user.settle()
        return self

    def download(self, name, folder):
        expect(self.user.button(name)).to_be_in_viewport(ratio=0.99)
        self.clicks += 1
        return self.user.download(name, folder)

    def controls(self):
        widgets = ", ".join(f'[data-testid="stMain"] [data-testid="st{kind}"]' for kind in _WIDGETS)
        return self.user.page.locator(widgets).filter(visible=True).count()

    def to_check(self, *paths):
        self.user.drawn().settle()
        assert self.controls() <= MOST_CONTROLS
        self.click("Use my data").user.upload(*paths)
        assert self.controls() <= MOST_CONTROLS
        assert self.click("Next: check them").controls() <= MOST_CONTROLS
        return self


def test_a_map_in_three_clicks_a_brief_in_five_and_a_states_deck_in_seven(visit, tmp_path):
    folder, user = reference("us_counties"), visit()
    hand = Counting(user).to_check(folder / "counties.zip", folder / "acs_2019.csv").click("Fit")
    user.drawn("Unemployment").settle()
    to_the_map = hand.clicks
    assert to_the_map == 3
    for part in ("[class*=st-key-verdict-]", ".card.overall .bar.own", "iframe"):
        expect(user.page.locator(part)).to_be_in_viewport(ratio=0.99)
    assert user.page.locator("iframe").bounding_box()["height"] > 550
    assert hand.controls() <= MOST_CONTROLS
    user.sees("Fit to publish")

    county = user.hover()[0].split("\n")[0]
    hand.click(user.map.locator(".leaflet-container"))
    expect(user.field("Find an area")).not_to_have_value("")
    assert hand.download("Brief as PDF", tmp_path).read_bytes().startswith(b"%PDF"), county
    assert hand.clicks == 5
    assert hand.controls() <= MOST_CONTROLS

    hand.clicks = to_the_map
    hand.click(user.page.get_by_test_id("stTopNavLink").filter(has_text="Share")).click(user.field("Focus on"))
    user.page.keyboard.type("Ohio")
    hand.click(user.page.get_by_role("option", name="Ohio"))
    with zipfile.ZipFile(hand.download("PowerPoint deck", tmp_path)) as deck:
        assert b"Ohio" in deck.read("ppt/slides/slide1.xml")
    assert hand.clicks == 7
    assert hand.controls() <= MOST_CONTROLS


def test_records_with_an_odd_weight_and_years_reach_the_right_map_in_three_answers(visit, tmp_path):
    random, size, shapes = np.random.default_rng(3), 3000, made.grid(5)
    old = random.random(size) < 0.5  # half of the sample, and a sixth of the people
    records = pd.DataFrame(
        {
            "district": random.choice(shapes["code"], size),
            "collected": random.integers(2019, 2022, size),
            "rk_final": (np.where(old, 200, 1000) * random.uniform(0.8, 1.2, size)).round(2),
            "diabetes": (random.random(size) < np.where(old, 0.3, 0.05)).astype(int),
        }
    )
    records.to_csv(tmp_path / "records.csv", index=False)
    shapes.to_file(tmp_path / "map.gpkg")
    user = visit()
    hand = Counting(user).to_check(tmp_path / "records.csv", tmp_path / "map.gpkg")
    question = user.page.locator(".st-key-question, .st-key-choice")
    for answer in ("diabetes", "rk_final", "Pool them"):
        hand.click(question.get_by_role("button", name=answer))
    expect(question).to_have_count(0)
    user.fit().drawn("Diabetes").sees("Fit to publish")
    expected = sae.fit(records, boundaries=shapes, id="district", value="diabetes", weight="rk_final", model="auto")
    np.testing.assert_allclose(pd.read_csv(user.table(tmp_path))["estimate"], expected.table["estimate"])
    overall = float(re.search(r"([\d.]+)%", user.page.locator(".card.overall").inner_text())[1])
    assert overall == pytest.approx(100 * np.average(records["diabetes"], weights=records["rk_final"]), abs=0.5)


def test_old_addresses_lead_to_the_new_places(visit, url):
    user = visit().drawn()
    for old, new, words in (
        ("data", "files", "Bring your files"),
        ("model", "check", "Check how your files were read"),
        ("export", "share", "Start presenting"),
        ("uncertainty", "", "The wider the interval"),
    ):
        user.page.goto(f"{url}/{old}")
        expect(user.sees(words).page).to_have_url(f"{url}/{new}")
