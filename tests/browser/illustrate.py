"""Take the manual's screenshots: python -m tests.browser.illustrate"""

import io

from PIL import Image

from tests.browser import driver
from tests.needs import ROOT


def main():
    with driver.dashboard(cwd=ROOT) as url, driver.chromium() as browser:
        user = driver.Visitor(browser, url, 1280, 800)

        def shoot(name):
            user.settle().page.wait_for_timeout(1200)
            picture = Image.open(io.BytesIO(user.page.screenshot())).convert("RGB")
            picture.quantize(256, dither=Image.Dither.NONE).save(
                ROOT / "docs" / "images" / f"{name}.png", optimize=True
            )

        user.drawn().hover()
        shoot("maps")
        user.go("Data").press("Draw the neighbour graph")
        shoot("data")
        user.go("Diagnostics")
        shoot("diagnostics")
        user.go("Uncertainty").choose("Find an area", "Atkinson")
        shoot("uncertainty")
        user.go("Model").click("Cross-validate").sees("chance")
        shoot("model")
        user.choose("Method", "(fh)").type("Name of this fit", "Without neighbours").fit().go("Compare").drawn()
        shoot("compare")
        user.go("Data").click("Load a sample").click("Georgia: quarterly labour force").drawn("2023").choose(
            "Find an area", "Cobb"
        )
        user.page.set_viewport_size({"width": 1280, "height": 1180})
        shoot("periods")
        user.page.set_viewport_size({"width": 1280, "height": 720})
        user.go("Data").click("Load a sample").click("United States: unemployment").drawn().go("Present").click(
            "Start presenting"
        )
        shoot("present")


if __name__ == "__main__":
    main()
