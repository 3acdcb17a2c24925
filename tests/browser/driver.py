"""A dashboard on loopback, and a Chromium that can reach nothing else."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect, sync_playwright

LAUNCH = (sys.executable, "-m", "dashboard.launch")
PATIENCE_MS = int(os.environ.get("PATIENCE_MS", 60_000))
expect.set_options(timeout=PATIENCE_MS)
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Asked again and again, because Chromium never resolves `finished` for a fade inside a folded section.
_AT_REST = """() => document.getAnimations().every(
  (motion) => motion.playState !== "running" || motion.effect.getComputedTiming().endTime === Infinity)"""
_INTO_VIEW = """async (field) => {
  field.scrollIntoView({ block: "center", behavior: "instant" });
  await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
}"""


def chromium_path():
    return os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )


@contextmanager
def server(*flags, command=LAUNCH, port=0, env=os.environ, **options):
    """The process and its address. Work is kept in a temporary folder, unless a flag names another."""
    with (
        tempfile.TemporaryDirectory() as saves,
        subprocess.Popen(
            [*command, "--port", str(port), "--no-browser", *flags],
            stdout=subprocess.PIPE,
            text=True,
            env={**env, "SAE_ATLAS_AUTOSAVE_FOLDER": saves},
            **options,
        ) as process,
    ):
        try:
            yield process, next(found[0] for line in process.stdout if (found := re.search(r"http://\S+", line)))
        finally:
            process.kill()


@contextmanager
def dashboard(command=LAUNCH, **options):
    with server(command=command, **options) as (process, url):
        try:
            yield url
        finally:
            process.terminate()  # so that it removes its temporary files
            process.wait(30)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_QUIET)
        yield browser
        browser.close()


class Visitor:
    """One person's browser. Outside requests are blocked and noted, and so are script errors and dialogs."""

    def __init__(self, browser, url, width=1440, height=900, beside=None, **options):
        """With ``beside``, another tab of that visitor's browser."""
        viewport = {"width": width, "height": height}
        self.context = beside.context if beside else browser.new_context(viewport=viewport, **options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.mishaps = []
        self.context.route(re.compile(r"^https?://(?!(127\.0\.0\.1|\w+\.localhost)[:/])"), self._block)
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.mishaps.append(f"script error: {error}"))
        self.page.on("dialog", lambda dialog: (self.mishaps.append("a dialog opened"), dialog.dismiss()))
        self.page.goto(url)

    def _block(self, route):
        self.mishaps.append(f"outside request: {route.request.url}")
        route.abort()

    def until(self, happened, what, in_a_row=1):
        deadline, seen = time.monotonic() + PATIENCE_MS / 1000, 0
        while (seen := seen + 1 if happened() else 0) < in_a_row:
            assert seen or time.monotonic() < deadline, f"Waited in vain for {what}."
            self.page.wait_for_timeout(80)

    def settle(self):
        """Wait until the page has stopped running."""
        idle = self.page.locator('[data-testid="stApp"][data-test-script-state="notRunning"]')
        passing = self.page.locator('[data-stale="true"], .st-key-onward')
        self.until(lambda: idle.count() and not passing.count(), "the page to stop running", in_a_row=4)
        expect(self.page.get_by_test_id("stException")).to_have_count(0, timeout=100)
        return self

    def go(self, name):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=name).click()
        return self.settle()

    def button(self, name):
        """Its name may follow an icon's."""
        return self.page.get_by_role("button", name=re.compile(rf"^([a-z_]+ (icon )?)?{re.escape(name)}$")).first

    def click(self, name):
        self.button(name).click()
        return self.settle()

    def press(self, text):
        """A tab, a switch or a folded section."""
        self.page.get_by_text(text, exact=True).filter(visible=True).first.click()
        return self.settle()

    def field(self, label):
        return self.page.locator(f'input[aria-label="{label}"]').filter(visible=True).first

    def steady_field(self, label):
        """A list closes when the page scrolls, so it is opened only once its section has unfolded and it is in view."""
        self.field(label).wait_for()
        self.until(lambda: self.page.evaluate(_AT_REST), "the page to stop moving")
        self.field(label).evaluate(_INTO_VIEW)
        return self.field(label)

    def choose(self, label, option):
        wanted = self.page.get_by_role("option").filter(has_text=option).filter(has_not_text="Add:").first

        def picked():
            self.steady_field(label).click()
            self.field(label).fill(option)
            with suppress(PlaywrightTimeout):  # the list closes if the page moves late, and is then opened again
                wanted.click(timeout=PATIENCE_MS / 6)
                return True

        self.until(picked, f"{option} among the choices of {label}")
        self.page.mouse.click(900, 20)  # closes a list that allows several choices
        return self.settle()

    def options(self, label):
        """What a list offers."""
        self.steady_field(label).press("ArrowDown")  # a click would wait for any toast that lies over it
        expect(self.page.get_by_role("option").first).to_be_visible()
        offered = self.page.get_by_role("option").all_inner_texts()
        self.page.keyboard.press("Escape")
        return offered

    def type(self, label, text):
        self.field(label).fill(str(text))
        self.field(label).press("Enter")
        return self.settle()

    def unfold(self, label):
        section = self.page.locator("details").filter(has=self.page.locator("summary", has_text=label)).last
        if section.get_attribute("open") is None:
            section.locator("summary").first.click()
        return self.settle()

    def upload(self, *paths):
        self.page.locator(".st-key-drop input[type=file]").set_input_files([str(path) for path in paths])
        self.page.wait_for_timeout(400)
        expect(self.page.get_by_test_id("stFileChip")).to_have_count(0)
        return self.settle()

    def bring(self, *paths):
        """From the opening page to Files, with these files."""
        return self.drawn().click("Use my data").upload(*paths)

    def use(self, *paths):
        """From the opening page to Check."""
        return self.bring(*paths).click("Next: check them")

    def sample(self, name):
        return self.go("Files").press(name)

    def about_the_files(self, part="Columns"):
        self.unfold("All the choices about the files").page.get_by_role("tab", name=part).click()
        return self.settle()

    def about_the_method(self):
        return self.unfold("The method's covariates and options")

    def fit(self):
        self.click("Fit")
        expect(self.page.locator(".st-key-layers")).to_be_visible()
        return self.settle()

    def project(self, folder):
        return self.go("Share").unfold("The project").download("Save the project", folder)

    def table(self, folder, name="CSV"):
        return self.unfold("The table").download(name, folder)

    def download(self, name, folder):
        with self.page.expect_download() as started:
            self.button(name).click()
        path = Path(folder, started.value.suggested_filename)
        started.value.save_as(path)
        return path

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()
        return self

    @property
    def map(self):
        return self.page if self.page.url.startswith("file:") else self.page.frame_locator("iframe")

    def drawn(self, title=""):
        expect(self.map.locator(".atlas")).to_have_attribute("data-drawn", re.compile(re.escape(title) or "."))
        return self

    def legend(self):
        return self.map.locator(".atlas-entry").all_inner_texts()

    def classes_painted(self, panel=0):
        """The legend's entries whose colour really covers some of the canvas."""
        return (
            self.map.locator(".atlas canvas")
            .nth(panel)
            .evaluate(
                """(canvas) => {
              const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data, seen = {};
              for (let i = 0; i < pixels.length; i += 4) {
                const colour = `rgb(${pixels[i]}, ${pixels[i + 1]}, ${pixels[i + 2]})`;
                if (pixels[i + 3] === 255) seen[colour] = (seen[colour] ?? 0) + 1;
              }
              return [...document.querySelectorAll(".atlas-entry")]
                .filter((entry) => seen[entry.firstChild.style.backgroundColor] > 20).map((entry) => entry.textContent);
            }"""
            )
        )

    def hover(self, panel=0):
        """The tooltips, with the pointer at the middle of one map."""
        frame = self.map.locator(".leaflet-container").nth(panel)
        frame.scroll_into_view_if_needed()
        box = frame.bounding_box()
        for nudge in (0, 3):
            self.page.mouse.move(box["x"] + box["width"] / 2 + 7 + nudge, box["y"] + box["height"] / 2 + 5)
            self.page.wait_for_timeout(120)
        return self.map.locator(".atlas-tip:visible").all_inner_texts()
