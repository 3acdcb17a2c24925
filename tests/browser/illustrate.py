"""Take the manual's screenshots: python -m tests.browser.illustrate. The brief's needs Poppler's pdftoppm."""

import io
import subprocess
import tempfile

from PIL import Image

import sae_core as sae
from tests.browser import driver
from tests.needs import ROOT


def keep(name, content):
    picture = Image.open(io.BytesIO(content)).convert("RGB")
    picture.quantize(256, dither=Image.Dither.NONE).save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


def shoot(user, name, height=800):
    user.page.set_viewport_size({"width": 1280, "height": height})
    user.settle().page.wait_for_timeout(1200)
    keep(name, user.page.screenshot())


def path_to_a_brief(user):
    sample = sae.load_sample("georgia")
    shoot(user.use(sample["data"], sample["boundaries"]), "data")
    user.go("Model").type("Indicator name", "Poverty rate").type("Units", "%")
    shoot(user.choose("What the rate is of", "population"), "model")
    shoot(user.fit().go("Diagnostics"), "diagnostics")
    shoot(user.go("Maps").choose("Find an area", "Atkinson"), "profile", 950)
    with tempfile.TemporaryDirectory() as folder:
        command = ["pdftoppm", "-png", "-r", "70", user.download("Brief as PDF", folder)]
        keep("brief", subprocess.run(command, capture_output=True, check=True).stdout)


def other_pages(user):
    user.drawn().hover()
    shoot(user, "maps")
    shoot(user.go("Uncertainty").choose("Find an area", "Atkinson"), "uncertainty")
    user.go("Model").choose("Method", "(fh)").type("Name of this fit", "Without neighbours").fit()
    shoot(user.go("Compare").drawn(), "compare")
    user.go("Data").click("Load a sample").click("Georgia: poverty by year").drawn("2023")
    shoot(user.choose("Find an area", "Cobb"), "periods", 1180)
    user.go("Data").click("Load a sample").click("United States: unemployment").drawn()
    shoot(user.go("Present").click("Start presenting"), "present", 720)


def main():
    with driver.dashboard((*driver.LAUNCH, "--no-autosave"), cwd=ROOT) as url, driver.chromium() as browser:
        for tour in (path_to_a_brief, other_pages):
            tour(driver.Visitor(browser, url, 1280, 800))


if __name__ == "__main__":
    main()
