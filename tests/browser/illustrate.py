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


def shoot(user, name, height=900):
    user.page.set_viewport_size({"width": 1440, "height": height})
    user.settle().page.wait_for_timeout(1200)
    keep(name, user.page.screenshot())


def path_to_a_brief(user):
    sample = sae.load_sample("georgia")
    shoot(user.bring(sample["data"], sample["boundaries"]), "files", 720)
    shoot(user.click("Next: check them").drawn(), "check", 820)
    shoot(user.fit().drawn().choose("Find an area", "Atkinson"), "profile")
    with tempfile.TemporaryDirectory() as folder:
        command = ["pdftoppm", "-png", "-r", "70", user.download("Brief as PDF", folder)]
        keep("brief", subprocess.run(command, capture_output=True, check=True).stdout)
    user.go("Share").type("Title", "Poverty in Georgia's counties").type("When it is of", "1990")
    shoot(user.type("Source", "Simulated survey").drawn(), "share")
    shoot(user.go("Diagnostics"), "diagnostics")


def other_pages(user):
    user.drawn().hover()
    shoot(user, "maps")
    shoot(user.choose("Map", "above a threshold").choose("Find an area", "Atkinson"), "uncertainty")
    shoot(user.go("Check").choose("Method", "(fh)").fit().go("Compare").drawn(), "compare")


def other_samples(user):
    shoot(
        user.drawn().sample("Georgia: poverty by year").drawn("2023").press("What changed?").drawn("Change"), "periods"
    )
    user.sample("United States: unemployment").drawn()
    shoot(user.go("Share").click("Start presenting"), "present", 810)


def main():
    with driver.dashboard((*driver.LAUNCH, "--no-autosave"), cwd=ROOT) as url, driver.chromium() as browser:
        for tour in (path_to_a_brief, other_pages, other_samples):
            tour(driver.Visitor(browser, url))


if __name__ == "__main__":
    main()
