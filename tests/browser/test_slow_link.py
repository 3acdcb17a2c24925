"""The dashboard at the far end of a slow network."""

from playwright.sync_api import expect

# Messages take 0.3 s to reach the server. The progress bar ticks oftener too, so that some are always on their way.
SLOW_LINK = """() => {
  const send = WebSocket.prototype.send, every = setInterval;
  WebSocket.prototype.send = function (message) {
    const copy = message.slice();
    setTimeout(() => send.call(this, copy), 300);
  };
  window.setInterval = (action, wait) => every(action, wait / 8);
}"""


def test_late_ticks_of_the_progress_bar_leave_the_next_page_alone(visit):
    user = visit().drawn().go("Check").choose("Method", "(mml)").about_the_method()
    user.choose("MSE and intervals", "Bias-corrected").type("Replicates", 20_000)
    user.page.evaluate(SLOW_LINK)
    user.page.get_by_role("button", name="Fit", exact=True).click()
    expect(user.page.get_by_role("progressbar")).to_be_visible()
    user.sees("Where is it highest?").settle().drawn()
    user.page.go_back()
    user.sees("Check how your files were read")
