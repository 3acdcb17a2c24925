/* Says when the server has gone or cannot save, and how a download is going. None of these can wait for a run of the page, so the browser asks. */
function watchAtlas(page) {
  if (window.saeWatch) {
    Object.assign(window.saeWatch, page);
    return;
  }
  const watch = (window.saeWatch = { ...page, trouble: "", misses: 0 });
  const banner = Object.assign(document.createElement("div"), { id: "sae-alert", role: "alert", hidden: true });
  const style = document.createElement("style");
  style.textContent = `
    /* It must not hide the remedy: boxes that open lie above it, and the page scrolls clear of it. */
    body:has(#sae-alert:not([hidden])) [data-testid="stMainBlockContainer"] { padding-bottom: 10rem !important; }
    #sae-alert { position: fixed; z-index: 1000000; left: 50%; bottom: 1rem; transform: translateX(-50%);
      width: min(46rem, 92vw); padding: .8rem 1.1rem; border: 1px solid #b7791f; border-radius: .5rem;
      background: #fffbea; color: #1f2933; box-shadow: 0 2px 12px #0003; overflow-wrap: anywhere; }
    #sae-alert b { display: block; }
    #sae-alert button { float: right; margin-left: 1rem; border: 0; background: none; color: #1d6fa5; cursor: pointer; }
    .sae-gone [data-testid="stDialog"] { display: none; } /* Streamlit's own words blame the internet */`;
  document.head.append(style);
  document.body.append(banner);

  let shown = "";
  function say(heading = "", words = "") {
    if (heading + words === shown) return;
    shown = heading + words;
    const close = Object.assign(document.createElement("button"), { textContent: "Close" });
    close.onclick = () => { banner.hidden = true; };
    banner.replaceChildren(close, Object.assign(document.createElement("b"), { textContent: heading }), words);
    banner.hidden = !shown;
  }

  function howToStart() {
    if (!["127.0.0.1", "localhost", "[::1]"].includes(location.hostname) || watch.statusUrl.lastIndexOf("/") > 0) {
      return "Check your network, or ask whoever runs it to start sae-atlas again.";
    }
    return `To start it again, run “sae-atlas${location.port === "8501" ? "" : ` --port ${location.port}`}” in a terminal.`;
  }

  function heard({ server = watch.server, trouble = "", download = [] }) {
    watch.trouble = trouble;
    if (server === watch.server) {
      const advice = "What is on screen goes on; to keep it, save the project under Share.";
      trouble ? say("Your latest work is not being kept.", `${trouble} ${advice}`) : say(...download);
      return;
    }
    // The page is left over from a server that has gone, and nothing on it would answer.
    watch.unkept = false;
    if (watch.autosave) location.reload();
    else say("SAE Atlas has been started again.", "Autosave was off, so this work is gone. Reload the page to start afresh.");
  }

  async function ask() {
    // No time limit: a server that is busy with a large fit has not gone.
    const answer = await fetch(watch.statusUrl).catch(() => null);
    watch.misses = answer && answer.status < 500 ? 0 : watch.misses + 1;
    document.body.classList.toggle("sae-gone", watch.misses >= 2);
    if (watch.misses >= 2) {
      const then = watch.autosave ? " This page will then come back, with the work that had been saved." : "";
      say("SAE Atlas has stopped, or cannot be reached.", howToStart() + then);
    } else if (!watch.misses) {
      heard(await answer.json().catch(() => ({})));
    }
    setTimeout(ask, watch.misses === 1 ? 300 : 1500);
  }
  setTimeout(ask, 1500);
  addEventListener("beforeunload", (event) => {
    if (watch.unkept || watch.trouble) event.preventDefault();
  });
}
