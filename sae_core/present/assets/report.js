/* The report's live part: the choice of map, the search, and each area's profile. `#area=ID` links to an area. */
"use strict";

function startReport({ shapes, views, words, names, ids, profiles, periods }) {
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

  function drawTrend([estimate, lower, upper, direct]) {
    const draw = (parent, tag, attributes) => {
      const made = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
      for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
      return made;
    };
    const all = [estimate, lower, upper, direct].flat().filter((value) => value !== null), low = Math.min(...all), high = Math.max(...all);
    const placed = (values) => values.flatMap((value, at) => value === null ? [] : [[50 + 244 * at / (periods.length - 1), 90 - 82 * (value - low) / (high - low || 1)]]);
    const chart = draw(card, "svg", { viewBox: "0 0 300 112", role: "img", "aria-label": "The estimate over time", "font-size": 11, fill: "#52606d" });
    draw(chart, "polygon", { points: [...placed(lower), ...placed(upper).reverse()].join(" "), fill: "#1d6fa530" });
    draw(chart, "polyline", { points: placed(estimate).join(" "), fill: "none", stroke: "#1d6fa5", "stroke-width": 2 });
    for (const [x, y] of placed(direct)) draw(chart, "rect", { x: x - 2, y: y - 2, width: 4, height: 4, fill: "#e08214" });
    const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
    const labels = [[44, 12, "end", rounded(high)], [44, 93, "end", rounded(low)], [50, 108, "start", periods[0]], [298, 108, "end", periods.at(-1)]];
    for (const [x, y, anchor, text] of labels) draw(chart, "text", { x, y, "text-anchor": anchor }).textContent = text;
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
      add("", list, "Neighbours", "dt");
      const entry = add("", list, undefined, "dd");
      neighbours.forEach((other, at) => {
        const [label, text] = words[profiles[other][0][0][0]];
        add("", entry, label, "a").href = linkTo(other);
        entry.append(` ${text.split(" (")[0]}${at + 1 < neighbours.length ? "; " : "."}`);
      });
    }
    if (trend) drawTrend(trend);
    add("", add("soft", card, undefined, "p"), "Link to this area", "a").href = linkTo(area);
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
    if (area === undefined) card.textContent = `No area is called “${search.value}”.`;
    else if (wanted) choose(area);
  });
  addEventListener("hashchange", followLink);
  followLink();
}
