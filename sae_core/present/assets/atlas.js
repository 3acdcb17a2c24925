/* Linked maps on Leaflet, with their legends. Shapes are read once; a new view only recolours them.
   User text reaches the page through textContent alone. */
"use strict";

class Atlas {
  static ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

  constructor(parent, firstMap) {
    this.root = Atlas.element("atlas", parent);
    this.grid = Atlas.element("atlas-panels", this.root);
    const foot = Atlas.element("atlas-foot", this.root);
    this.player = Atlas.element("atlas-play", foot, "", "button");
    this.player.onclick = () => this.playing ? this.pause() : this.play();
    this.legend = Atlas.element("atlas-legend", foot);
    this.spoken = Atlas.element("atlas-spoken", this.root);
    this.spoken.setAttribute("aria-live", "polite");
    Object.assign(this, { panels: [], spareMap: firstMap, marks: [], hovered: null });
    this.onMove = this.onPause = () => {};
    this.onPick = (area) => this.mark([area]);
    for (const type of ["pointerdown", "keydown"]) this.grid.addEventListener(type, () => { this.touched = true; }, true);
    new ResizeObserver(() => this.view && this.arrange()).observe(this.grid);
    // folium's page forbids zooming its text.
    if (firstMap) document.querySelector("meta[name=viewport]")?.setAttribute("content", "width=device-width, initial-scale=1");
  }

  static element(className, parent, text, tag = "div") {
    const made = document.createElement(tag);
    made.className = className;
    if (text !== undefined) made.textContent = text;
    parent.appendChild(made);
    return made;
  }

  /* `camera` is where the user left this map before, if anywhere. */
  show(encoded, view, camera) {
    if (this.shapes?.key !== encoded.key) Object.assign(this, { shapes: new Shapes(encoded), camera, marks: [] });
    clearInterval(this.playing);
    Object.assign(this, { view, touched: false, playing: null, layers: view.panels });
    this.root.classList.toggle("stage", Boolean(view.stage));
    const { words } = view;
    this.root.lang = words.language;
    document.documentElement.lang ||= words.language;
    document.title ||= words.map;
    Object.assign(this.player, { hidden: !view.frames?.length, textContent: words.play });
    while (this.panels.length < view.panels.length) this.addPanel();
    this.drawLegend(this.legend, view.legend);
    this.panels.forEach((panel, index) => {
      const layer = view.panels[index];
      panel.box.style.display = layer ? "" : "none";
      panel.caption.textContent = layer?.caption ?? "";
      this.drawLegend(panel.legend, layer?.legend);
      const titles = [words.zoomIn, words.zoomOut, words.whole];
      panel.box.querySelectorAll(".leaflet-control-zoom a").forEach((link, at) => Object.assign(link, { title: titles[at], ariaLabel: titles[at] }));
      if (layer) panel.map.getContainer().setAttribute("aria-label", `${words.map}: ${layer.caption || layer.title}. ${words.keys}`);
      this.showStreets(panel, Boolean(layer && view.basemap));
    });
    this.arrange();
    this.hover(null);
    this.mark(this.marks, false);
    const title = view.legend?.title ?? view.panels.map((layer) => layer.title).join(", ");
    requestAnimationFrame(() => requestAnimationFrame(() => { this.root.dataset.drawn = title; }));
  }

  visible() {
    return this.panels.slice(0, this.view ? this.view.panels.length : 0);
  }

  addPanel() {
    const box = Atlas.element("atlas-panel", this.grid), caption = Atlas.element("atlas-caption", box);
    const map = this.spareMap ?? L.map(Atlas.element("", box), {
      zoomControl: false, attributionControl: false, zoomSnap: 0, maxZoom: 24, zoomAnimation: false,
    });
    this.spareMap = null;
    const frame = box.appendChild(map.getContainer()), legend = Atlas.element("atlas-legend", box);
    const panel = { box, caption, map, legend, tip: Atlas.element("atlas-tip", frame), sheet: new Sheet(), outliner: L.svg() };
    panel.tip.hidden = true;
    map.addLayer(panel.sheet);
    const home = Atlas.element("atlas-home", L.control.zoom().addTo(map).getContainer(), "⌂", "a");
    Object.assign(home, { href: "#", role: "button" });
    L.DomEvent.disableClickPropagation(home).on(home, "click", (event) => { event.preventDefault(); this.look(null); });
    // The wheel scrolls the page until the user has clicked the map. Shift with a click picks a second area.
    for (const handler of [map.scrollWheelZoom, map.keyboard, map.boxZoom]) handler.disable();
    Object.assign(frame, { tabIndex: 0, role: "application" });
    frame.addEventListener("keydown", (event) => event.target === frame && this.press(event, panel));
    frame.addEventListener("blur", () => this.hover(null));
    map.on("click dragstart", () => map.scrollWheelZoom.enable());
    map.on("mouseout", () => { map.scrollWheelZoom.disable(); this.hover(null); });
    map.on("mousemove", ({ latlng }) => this.hover(this.shapes.under(latlng), latlng));
    map.on("click", ({ latlng, originalEvent }) => {
      const area = this.shapes.under(latlng);
      this.hover(area, latlng);
      if (area !== null) this.onPick(area, originalEvent.shiftKey);
    });
    map.on("move", () => this.follow(panel));
    this.panels.push(panel);
  }

  press(event, { map }) {
    const direction = Atlas.ARROWS[event.key], zoom = { "+": 1, "=": 1, "-": -1 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (direction) {
      const from = [this.hovered, this.marks[0]].find((area) => this.shapes.has(area));
      const { x, y } = L.Projection.SphericalMercator.project(map.getCenter());
      const area = from === undefined ? this.shapes.next([x, y]) : this.shapes.next(this.shapes.centre(from), direction) ?? from;
      const where = Shapes.at(...this.shapes.centre(area));
      map.panInside(where, { padding: [30, 30], animate: false });
      this.hover(area, where);
      this.spoken.textContent = this.visible()[0].tip.innerText;
    } else if (zoom) map.setZoom(map.getZoom() + zoom);
    else if ((event.key === "Enter" || event.key === " ") && this.hovered !== null) this.onPick(this.hovered, event.shiftKey);
    else return;
    event.preventDefault();
  }

  arrange() {
    const count = this.view.panels.length, width = this.grid.clientWidth;
    const wide = this.view.columns ?? (count === 4 ? 2 : count > 9 ? 4 : Math.min(count, 3));
    const columns = width < 560 ? Math.min(wide, count === 2 || !this.view.legend ? 1 : 2) : wide;
    this.grid.style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
    // Legends of one height leave the maps at one scale.
    const legends = this.visible().map((panel) => panel.legend);
    for (const legend of legends) legend.style.minHeight = "";
    const tallest = Math.max(...legends.map((legend) => legend.offsetHeight));
    for (const legend of legends) legend.style.minHeight = `${tallest}px`;
    this.circleScale = Math.min(1, width / columns / 700);
    this.root.style.setProperty("--circle", `${2 * this.circleScale}px`);
    this.place();
    this.paint();
  }

  paint() {
    const { shapes, view, circleScale } = this;
    this.visible().forEach((panel, at) => {
      const layer = this.layers[at];
      panel.sheet.show({ shapes, view, layer, circleScale, legend: layer.legend ?? view.legend });
    });
  }

  follow(leader) {
    if (this.placing || !this.touched) return;  // Leaflet also moves a map when its box is resized
    this.look({ centre: leader.map.getCenter(), zoom: leader.map.getZoom() }, leader);
  }

  look(camera, except) {
    this.camera = camera;
    this.onMove(camera);
    this.place(except);
  }

  /* Every map but `except` goes to the user's camera, or fits the data if they have not moved it. */
  place(except) {
    if (!this.shapes || !this.grid.clientWidth) return;
    this.placing = true;
    for (const panel of this.visible().filter((panel) => panel !== except)) {
      const size = `${panel.map.getContainer().clientWidth} ${panel.map.getContainer().clientHeight} ${this.shapes.key}`;
      if (panel.size === size && !except && panel.camera === this.camera) continue;
      Object.assign(panel, { size, camera: this.camera });
      panel.map.invalidateSize({ animate: false });
      if (this.camera) panel.map.setView(this.camera.centre, this.camera.zoom, { animate: false });
      else panel.map.fitBounds(Shapes.box(this.shapes.bounds), { padding: [10, 10], animate: false });
    }
    if (except) except.camera = this.camera;
    this.placing = false;
  }

  /* Outlines the chosen area, and a second with a broken line. The map goes to them, unless they are plain to see. */
  mark(areas, go = true) {
    const changed = String(areas) !== String(this.marks), drawn = areas.filter((area) => this.shapes.has(area));
    this.marks = areas;
    if (go && changed && drawn.length && this.grid.clientWidth) this.goTo(drawn);
    for (const panel of this.panels) {
      panel.marks?.remove();
      panel.marks = L.layerGroup(this.visible().includes(panel) ? drawn.flatMap((area) => [
        this.outline(panel, area, { color: "#fff", weight: 7, className: "atlas-casing" }),
        this.outline(panel, area, { color: "#c2255c", weight: 3.5, className: "atlas-mark", dashArray: area === areas[0] ? null : "5 6" }),
      ]) : []).addTo(panel.map);
    }
  }

  goTo(areas) {
    const { map } = this.visible()[0], boxes = areas.map((area) => Shapes.box(this.shapes.core(area)));
    const all = boxes.reduce((all, box) => all.extend(box), Shapes.box(this.shapes.core(areas[0])));
    const whole = map.getBoundsZoom(Shapes.box(this.shapes.bounds), false, [20, 20]);
    const zoom = Math.max(whole, Math.min(map.getBoundsZoom(boxes[0]) - 2.8, map.getBoundsZoom(all, false, [80, 80])));
    if (map.getZoom() > zoom - 1 && map.getBounds().contains(all)) return;
    this.hover(null);
    this.look(zoom > whole ? { centre: all.getCenter(), zoom } : null);
  }

  outline(panel, area, style) {
    return L.polygon(this.shapes.rings(area), { renderer: panel.outliner, fill: false, interactive: false, ...style });
  }

  /* OpenStreetMap serves only pages that say where they are, which a file on disk cannot. */
  showStreets(panel, wanted) {
    const served = /^https?:/.test(document.baseURI);
    const credit = '© <a href="https://www.openstreetmap.org/copyright" target="_blank" rel="noopener">OpenStreetMap contributors</a>';
    const why = served ? "The street map did not load: it needs the internet."
      : "The street map did not load: OpenStreetMap serves pages from a web server, not files on disk.";
    if (wanted && !panel.streets) {
      panel.credit = L.control.attribution({ prefix: false }).addTo(panel.map);
      panel.streets = L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", {
        attribution: credit, maxNativeZoom: 19, maxZoom: 24, referrerPolicy: "origin",
      }).on("tileerror", () => panel.credit.setPrefix(why)).addTo(panel.map);
      if (!served) panel.credit.setPrefix("OpenStreetMap may refuse its tiles to a file on disk; serve this page from a web server.");
    } else if (!wanted && panel.streets) {
      for (const part of [panel.streets, panel.credit]) part.remove();
      panel.streets = null;
    }
  }

  hover(index, where) {
    this.visible().forEach((panel, at) => {
      if (index !== this.hovered) {
        panel.outline?.remove();
        const style = { color: "#111", weight: 2, className: "atlas-outline" };
        panel.outline = index === null ? null : this.outline(panel, index, style).addTo(panel.map);
      }
      panel.tip.hidden = index === null;
      panel.map.getContainer().style.cursor = index === null ? "" : "pointer";
      if (index === null) return;
      const layer = this.layers[at], more = layer.tips[index] ?? "";
      const repeated = more.split("\n")[0].endsWith(`: ${layer.values[index]}`);
      const own = repeated ? "" : `${layer.title}: ${layer.values[index]}\n`;
      panel.tip.replaceChildren();
      Atlas.element("", panel.tip, this.view.names[index], "b");
      Atlas.element("", panel.tip, own + more, "span");
      const point = panel.map.latLngToContainerPoint(where), room = panel.map.getSize();
      const beside = (from, size, limit) => Math.max(0, from + 14 + size < limit ? from + 14 : from - 14 - size);
      panel.tip.style.left = panel.tip.style.top = "0";
      panel.tip.style.left = `${beside(point.x, panel.tip.offsetWidth, room.x)}px`;
      panel.tip.style.top = `${beside(point.y, panel.tip.offsetHeight, room.y)}px`;
    });
    this.hovered = index;
  }

  /* Goes through the periods, from the one shown, or from the first if that is the last. */
  play() {
    const { frames } = this.view, shown = frames.findIndex((frame) => frame.title === this.layers[0].title);
    let next = shown + 1 < frames.length ? shown + 1 : 0;
    const advance = () => {
      this.layers = [frames[this.frame = next++]];
      this.legend.firstChild.textContent = this.view.legend.title.replace(this.view.panels[0].title, () => this.layers[0].title);
      this.hover(null);
      this.paint();
      if (next === frames.length) this.pause();
    };
    this.player.textContent = this.view.words.pause;
    this.playing = setInterval(advance, 900);
    advance();
  }

  pause() {
    clearInterval(this.playing);
    this.playing = null;
    this.player.textContent = this.view.words.play;
    if (this.layers[0].title === this.view.panels[0].title) this.layers = this.view.panels;
    this.onPause(this.frame);
  }

  drawLegend(box, legend) {
    box.replaceChildren();
    if (!legend) return;
    const { title, colours, labels, marks, circles } = legend;
    Atlas.element("atlas-legend-title", box, title);
    const entries = Atlas.element("atlas-entries", box);
    const add = (label, kind) => {
      const entry = Atlas.element("atlas-entry", entries), swatch = Atlas.element(`atlas-swatch ${kind}`, entry);
      Atlas.element("", entry, label, "span");
      return swatch;
    };
    for (const [radius, label] of circles) add(label, "circle").style.setProperty("--radius", radius);
    labels.forEach((label, index) => { if (label) add(label, "").style.background = colours[index]; });
    for (const [kind, label] of marks) add(label, kind);
  }
}
