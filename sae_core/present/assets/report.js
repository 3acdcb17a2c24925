/* The report's live part: the choice of map, the search, and each area's profile. `#area=ID` links to an area. */
"use strict";

function startReport({ shapes, views, words, names, ids, profiles, said }) {
  const byId = (id) => document.getElementById(id), add = Atlas.element, card = byId("profile"), search = byId("search");
  const atlas = shapes && new Atlas(byId("live")), linkTo = (area) => `#area=${encodeURIComponent(ids[area])}`;
  document.body.classList.add("scripted");

  // Long lists that several maps share are sent once.
  const spelled = (layer) => ({ ...layer, tips: words[layer.tips] });
  const buttons = views.map(([label, view]) => {
    const button = add("", byId("choices"), label, "button");
    button.onclick = () => {
      buttons.forEach((other) => other.setAttribute("aria-pressed", other === button));
      const rows = view.legend ? 1 : innerWidth < 600 ? view.panels.length : Math.ceil(view.panels.length / 3);
      byId("live").style.minHeight = rows > 1 ? `${340 * rows}px` : "";
      document.querySelector(".live").classList.toggle("several", view.panels.length > 1);
      atlas.show(shapes, { ...view, names: words[view.names], panels: view.panels.map(spelled) });
    };
    return button;
  });
  buttons[0]?.click();

  function drawTrend(marks) {
    const inked = ([element, points]) => words[element].replace("{}", () => points);
    const chart = said.trendFrame.replace("{}", () => marks.map(inked).join(""));
    Object.assign(add("", card, undefined, "img"), { alt: said.trend, src: `data:image/svg+xml,${encodeURIComponent(chart)}` });
  }

  function showProfile(area) {
    const [bars, facts, neighbours, trend] = profiles[area];
    card.replaceChildren();
    add("", card, names[area], "h2");
    for (const [word, estimate, lower, upper] of bars) {
      const [label, text, kind] = words[word], row = add(`bar ${kind}`, card);
      for (const part of [label, text]) add("", row, part, "span");
      const track = add("", row);
      if (lower !== undefined) Object.assign(add("", track, "", "i").style, { left: `${lower}%`, width: `${upper - lower}%` });
      add("", track, "", "b").style.left = `${estimate}%`;
    }
    const list = add("facts", card, undefined, "dl");
    for (const [label, text] of facts.map((word) => words[word])) { add("", list, label, "dt"); add("", list, text, "dd"); }
    if (neighbours.length) {
      add("", list, said.neighbours, "dt");
      const entry = add("", list, undefined, "dd");
      neighbours.forEach((other, at) => {
        const [label, text] = words[profiles[other][0][0][0]];
        add("", entry, label, "a").href = linkTo(other);
        entry.append(` (${text.split(" (")[0]})${at + 1 < neighbours.length ? said.between : "."}`);
      });
    }
    if (trend) drawTrend(trend);
    add("", add("soft", card, undefined, "p"), said.link, "a").href = linkTo(area);
  }

  function choose(area) {
    showProfile(area);
    search.value = names[area];
    atlas?.mark([area]);
    if (location.hash !== linkTo(area)) history.replaceState(null, "", linkTo(area));
  }

  function followLink() {
    const area = ids.indexOf(new URLSearchParams(location.hash.slice(1)).get("area"));
    if (area < 0) return;
    choose(area);
    document.querySelector(".live").scrollIntoView();
  }

  if (atlas) atlas.onPick = choose;
  search.addEventListener("focus", () => byId("areas").append(...names.map((name) => new Option("", name))), { once: true });
  search.addEventListener("change", () => {
    const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim(), wanted = plain(search.value), all = names.map(plain);
    const found = [all.indexOf(wanted), ids.indexOf(search.value.trim()), all.findIndex((name) => name.startsWith(wanted)), all.findIndex((name) => name.includes(wanted))];
    const area = found.find((at) => at >= 0);
    if (area === undefined) card.textContent = said.unknown.replace("{}", () => search.value);
    else if (wanted) choose(area);
  });
  addEventListener("hashchange", followLink);
  followLink();
}
