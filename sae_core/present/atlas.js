/* Linked choropleth maps on Leaflet. Shapes are built once; a new view only recolours them.
   User text reaches the page through textContent alone. */
"use strict";

class Atlas {
  constructor(parent, firstMap) {
    this.root = Atlas.element("atlas", parent);
    this.grid = Atlas.element("atlas-panels", this.root);
    this.legend = Atlas.element("atlas-legend", this.root);
    this.panels = [];
    this.spareMap = firstMap;
    this.patterns = {};
    this.onMove = () => {};
    for (const type of ["pointerdown", "keydown"]) this.grid.addEventListener(type, () => { this.touched = true; }, true);
    new ResizeObserver(() => this.place()).observe(this.grid);
  }

  static element(className, parent, text, tag = "div") {
    const made = document.createElement(tag);
    made.className = className;
    if (text !== undefined) made.textContent = text;
    parent.appendChild(made);
    return made;
  }

  static at(x, y) {
    return L.Projection.SphericalMercator.unproject(L.point(x, y));
  }

  static box([west, south, east, north]) {
    return L.latLngBounds(Atlas.at(west, south), Atlas.at(east, north));
  }

  static decode(shapes) {
    const areas = Array.from({ length: shapes.size }, () => []);
    let x = 0, y = 0, next = 0;
    shapes.ringLengths.forEach((length, ring) => {
      const points = [];
      for (let i = 0; i < length; i++) {
        x += shapes.moves[next++];
        y += shapes.moves[next++];
        points.push(Atlas.at(shapes.bounds[0] + x * shapes.step, shapes.bounds[1] + y * shapes.step));
      }
      areas[shapes.ringAreas[ring]].push(points);
    });
    return areas;
  }

  /* `camera` is where the user left this map before, if anywhere. */
  show(shapes, view, camera) {
    if (this.shapes?.key !== shapes.key) {
      this.shapes = shapes;
      this.rings = Atlas.decode(shapes);
      this.camera = camera;
    }
    this.view = view;
    this.root.classList.toggle("stage", Boolean(view.stage));
    const count = view.panels.length;
    this.touched = false;
    while (this.panels.length < count) this.addPanel();
    this.grid.style.gridTemplateColumns = `repeat(${count === 4 ? 2 : count}, minmax(0, 1fr))`;
    this.panels.forEach((panel, index) => {
      panel.box.style.display = index < count ? "" : "none";
      panel.caption.textContent = view.panels[index]?.caption ?? "";
    });
    this.drawLegend(view.legend);
    this.place();
    this.visible().forEach((panel, index) => this.paint(panel, view.panels[index]));
    this.hover(null);
    requestAnimationFrame(() => requestAnimationFrame(() => { this.root.dataset.drawn = view.legend.title; }));
  }

  visible() {
    return this.panels.slice(0, this.view ? this.view.panels.length : 0);
  }

  addPanel() {
    const box = Atlas.element("atlas-panel", this.grid);
    const caption = Atlas.element("atlas-caption", box);
    const map = this.spareMap ?? L.map(Atlas.element("", box), {
      preferCanvas: true, zoomControl: false, attributionControl: false, zoomSnap: 0, maxZoom: 24,
    });
    this.spareMap = null;
    box.appendChild(map.getContainer());
    L.control.zoom().addTo(map);
    const panel = { box, caption, map, tip: Atlas.element("atlas-tip", map.getContainer()) };
    panel.renderer = L.canvas({ padding: 0.2 });
    panel.outliner = L.svg();
    panel.tip.hidden = true;
    // The wheel scrolls the page until the user has clicked the map.
    map.scrollWheelZoom.disable();
    map.on("click dragstart", () => map.scrollWheelZoom.enable());
    map.on("mouseout", () => { map.scrollWheelZoom.disable(); this.hover(null); });
    map.on("move", () => this.follow(panel));
    this.panels.push(panel);
  }

  follow(leader) {
    if (this.placing || !this.touched) return;  // Leaflet also moves a map when its box is resized
    this.camera = { centre: leader.map.getCenter(), zoom: leader.map.getZoom() };
    this.onMove(this.camera);
    this.place(leader);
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
      else panel.map.fitBounds(Atlas.box(this.shapes.bounds), { padding: [10, 10], animate: false });
    }
    if (except) except.camera = this.camera;
    this.placing = false;
  }

  build(panel) {
    panel.group?.remove();
    const options = { renderer: panel.renderer, smoothFactor: 0, color: "#52606d", opacity: 0.55 };
    options.weight = this.shapes.size > 10000 ? 0.08 : this.shapes.size > 1000 ? 0.25 : 0.6;
    panel.polygons = this.rings.map((rings, index) => rings.length ? L.polygon(rings, { ...options, index }) : null);
    const frames = this.shapes.insets.map((bounds) => L.rectangle(Atlas.box(bounds), {
      renderer: panel.renderer, fill: false, color: "#cbd2d9", weight: 1, interactive: false,
    }));
    panel.group = L.featureGroup([...panel.polygons.filter(Boolean), ...frames]).addTo(panel.map);
    panel.group.on("mousemove click", (event) => this.hover(event.propagatedFrom.options.index, event.latlng));
    panel.group.on("mouseout", () => this.hover(null));
    panel.key = this.shapes.key;
  }

  hatch(colour) {
    if (!this.patterns[colour]) {
      const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
      const pen = tile.getContext("2d");
      const dark = parseInt(colour.slice(3, 5), 16) < 140;
      Object.assign(pen, { fillStyle: colour, strokeStyle: dark ? "#ffffffb0" : "#1f293390", lineWidth: 0.9 });
      pen.fillRect(0, 0, 6, 6);
      for (const start of [-6, 0, 6]) { pen.moveTo(start, 6); pen.lineTo(start + 6, 0); }
      pen.stroke();
      this.patterns[colour] = pen.createPattern(tile, "repeat");
    }
    return this.patterns[colour];
  }

  paint(panel, layer) {
    if (panel.key !== this.shapes.key) this.build(panel);
    const hatched = new Set(layer.hatched), faded = new Set(layer.faded);
    const solid = this.view.basemap ? 0.7 : 1;
    panel.polygons.forEach((polygon, index) => {
      const colour = this.view.legend.colours[layer.classes[index]];
      polygon?.setStyle({
        fillColor: hatched.has(index) ? this.hatch(colour) : colour, fillOpacity: faded.has(index) ? 0.2 : solid,
      });
    });
    panel.extras?.remove();
    panel.extras = L.layerGroup(this.extras(panel)).addTo(panel.map);
    panel.credit ??= L.control.attribution({ prefix: false });
    if (this.view.basemap) panel.credit.addTo(panel.map);
    else panel.credit.remove();
  }

  /* The street map, the neighbour graph and the chosen area's outline, where the view asks for them. */
  extras(panel) {
    const { basemap, links, selected } = this.view, extras = [];
    if (basemap) {
      extras.push(L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", {
        attribution: "© OpenStreetMap contributors", maxNativeZoom: 19, maxZoom: 24,
      }));
    }
    if (links) {
      const lines = links.map(([x1, y1, x2, y2]) => [Atlas.at(x1, y1), Atlas.at(x2, y2)]);
      const weight = links.length > 3000 ? 0.5 : 1.1;
      extras.push(L.polyline(lines, { renderer: panel.renderer, color: "#1f2933", weight, interactive: false }));
    }
    if (this.rings[selected]?.length) extras.push(this.outline(panel, selected, 3));
    return extras;
  }

  outline(panel, index, weight) {
    return L.polygon(this.rings[index], {
      renderer: panel.outliner, fill: false, color: "#111", weight, interactive: false, className: "atlas-outline",
    });
  }

  hover(index, where) {
    this.visible().forEach((panel, at) => {
      if (index !== this.hovered) {
        panel.outline?.remove();
        panel.outline = index === null ? null : this.outline(panel, index, 2).addTo(panel.map);
      }
      panel.tip.hidden = index === null;
      if (index === null) return;
      const layer = this.view.panels[at], more = layer.tips[index] ?? "";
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

  drawLegend({ title, colours, labels, hatch, fade }) {
    this.legend.replaceChildren();
    Atlas.element("atlas-legend-title", this.legend, title);
    const entries = Atlas.element("atlas-entries", this.legend);
    const add = (label, kind) => {
      const entry = Atlas.element("atlas-entry", entries);
      const swatch = Atlas.element(`atlas-swatch ${kind}`, entry);
      Atlas.element("", entry, label, "span");
      return swatch;
    };
    labels.forEach((label, index) => { add(label, "").style.background = colours[index]; });
    if (hatch) add(hatch, "hatch");
    if (fade) add(fade, "fade");
  }
}
