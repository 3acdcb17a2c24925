"""The driver's own waits come to an end."""

import pytest

from tests.browser import driver

FOLD_WHILE_FADING = """async (section) => {
  const text = section.querySelector("p");
  text.getBoundingClientRect();  // a transition needs a style to start from
  text.style = "transition: opacity 1.5s; opacity: 0";
  await text.getAnimations()[0].ready;
  section.open = false;
}"""


@pytest.fixture
def user(browser):
    visitor = driver.Visitor(browser, "about:blank")
    visitor.page.set_content('<details open><summary>More</summary><p>Fading</p></details><input aria-label="Name">')
    yield visitor
    visitor.context.close()


def test_a_field_is_reached_once_a_fade_in_a_folded_section_is_over(user):
    user.page.locator("details").evaluate(FOLD_WHILE_FADING)
    assert user.steady_field("Name").is_visible()
    assert "running" not in user.page.evaluate("document.getAnimations().map((fade) => fade.playState)")


def test_a_page_that_never_settles_fails_the_test(user, monkeypatch):
    monkeypatch.setattr(driver, "PATIENCE_MS", 200)
    with pytest.raises(AssertionError, match="the page to stop running"):
        user.settle()
