/* Shapes, and a Leaflet layer that paints them on one canvas. A Leaflet polygon for each area is too slow for large maps. */
"use strict";

class Shapes {
  constructor(encoded) {
    const { size, bounds, step, moves, ringLengths, ringAreas } = encoded;
    Object.assign(this, { size, bounds, key: encoded.key, insets: encoded.insets, dots: encoded.dots });
    this.borders = encoded.borders && new Shapes(encoded.borders);
    this.points = new Float64Array(moves.length);
    this.ringStarts = new Int32Array(ringLengths.length + 1);
    this.firstRing = new Int32Array(size + 1);
    this.boxes = new Float64Array(4 * size).fill(NaN);  // round all of an area
    this.cores = new Float64Array(4 * size).fill(NaN);  // round its largest ring
    const { points, boxes, cores } = this;
    let x = 0, y = 0, at = 0;
    ringLengths.forEach((length, ring) => {
      let west = Infinity, south = Infinity, east = -Infinity, north = -Infinity;
      for (const end = at + 2 * length; at < end; at += 2) {
        const px = points[at] = bounds[0] + (x += moves[at]) * step, py = points[at + 1] = bounds[1] + (y += moves[at + 1]) * step;
        west = Math.min(west, px); east = Math.max(east, px); south = Math.min(south, py); north = Math.max(north, py);
      }
      this.ringStarts[ring + 1] = at;
      this.firstRing[ringAreas[ring] + 1]++;
      const b = 4 * ringAreas[ring];
      if (!((cores[b + 2] - cores[b]) * (cores[b + 3] - cores[b + 1]) >= (east - west) * (north - south))) cores.set([west, south, east, north], b);
      if (!(boxes[b] < west)) boxes[b] = west;
      if (!(boxes[b + 1] < south)) boxes[b + 1] = south;
      if (!(boxes[b + 2] > east)) boxes[b + 2] = east;
      if (!(boxes[b + 3] > north)) boxes[b + 3] = north;
    });
    for (let area = 0; area < size; area++) this.firstRing[area + 1] += this.firstRing[area];
  }

  static at(x, y) {
    return L.Projection.SphericalMercator.unproject(L.point(x, y));
  }

  static box([west, south, east, north]) {
    return L.latLngBounds(Shapes.at(west, south), Shapes.at(east, north));
  }

  has(area) {
    return Number.isInteger(area) && this.firstRing[area + 1] > this.firstRing[area];
  }

  core(area) {
    return this.cores.subarray(4 * area, 4 * area + 4);
  }

  centre(area) {
    const { cores } = this, b = 4 * area;
    return [(cores[b] + cores[b + 2]) / 2, (cores[b + 1] + cores[b + 3]) / 2];
  }

  rings(area) {
    const rings = [];
    for (let ring = this.firstRing[area]; ring < this.firstRing[area + 1]; ring++) {
      rings.push([]);
      for (let at = this.ringStarts[ring]; at < this.ringStarts[ring + 1]; at += 2) rings.at(-1).push(Shapes.at(this.points[at], this.points[at + 1]));
    }
    return rings;
  }

  /* The area on top at this place, or null. */
  under(latlng) {
    const { x, y } = L.Projection.SphericalMercator.project(latlng), { boxes, points } = this;
    for (let area = this.size - 1; area >= 0; area--) {
      if (!(x >= boxes[4 * area] && y >= boxes[4 * area + 1] && x <= boxes[4 * area + 2] && y <= boxes[4 * area + 3])) continue;
      let inside = false;
      for (let ring = this.firstRing[area]; ring < this.firstRing[area + 1]; ring++) {
        for (let at = this.ringStarts[ring] + 2; at < this.ringStarts[ring + 1]; at += 2) {
          const x1 = points[at - 2], y1 = points[at - 1], x2 = points[at], y2 = points[at + 1];
          if (y1 > y !== y2 > y && x < x1 + (y - y1) * (x2 - x1) / (y2 - y1)) inside = !inside;
        }
      }
      if (inside) return area;
    }
    return null;
  }

  /* The nearest area that lies in a direction, straight ahead by preference. With no direction, simply the nearest. */
  next([x, y], [dx, dy] = [0, 0]) {
    let best = null, least = Infinity;
    for (let area = 0; area < this.size; area++) {
      const [cx, cy] = this.centre(area), ahead = (cx - x) * dx + (cy - y) * dy, aside = Math.abs((cx - x) * dy - (cy - y) * dx);
      const cost = dx || dy ? (ahead > 0 ? ahead + 2 * aside : Infinity) : Math.hypot(cx - x, cy - y);
      if (cost < least) [best, least] = [area, cost];
    }
    return best;
  }
}

const Sheet = L.Layer.extend({
  onAdd(map) {
    this.map = map;
    this.patterns = {};
    this.canvas = L.DomUtil.create("canvas", "atlas-sheet", map.getPane("overlayPane"));
    map.on("moveend zoom resize", () => this.later());
  },

  /* `content` has the shapes, the panel's layer, its legend and the view. */
  show(content) {
    this.content = content;
    this.later();
  },

  later() {
    this.waiting ??= requestAnimationFrame(() => {
      this.waiting = null;
      if (this.content && this.map.getContainer().clientWidth && this.map.getZoom() !== undefined) this.paint();
    });
  },

  /* Lays the canvas over the map with a margin to pan into. Returns the pen, and the way from metres to its pixels. */
  spread() {
    const { map, canvas } = this, margin = map.getSize().multiplyBy(0.15).round(), size = map.getSize().add(margin.multiplyBy(2));
    const corner = map.containerPointToLayerPoint(margin.multiplyBy(-1)).round(), origin = corner.add(map.getPixelOrigin());
    const ratio = window.devicePixelRatio || 1, half = Math.PI * 6378137, scale = map.options.crs.scale(map.getZoom()) / (2 * half);
    L.DomUtil.setPosition(canvas, corner);
    Object.assign(canvas, { width: size.x * ratio, height: size.y * ratio });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    return { pen, size, margin, scale, X: (x) => (x + half) * scale - origin.x, Y: (y) => (half - y) * scale - origin.y };
  },

  paint() {
    const page = this.spread(), { pen, X, Y } = page, { shapes, layer, view } = this.content;
    const seen = this.paintAreas(page);
    Object.assign(pen, { globalAlpha: 1, lineJoin: "round", strokeStyle: "#cbd2d9", lineWidth: 1 });
    for (const [west, south, east, north] of shapes.insets) pen.strokeRect(X(west), Y(north), X(east) - X(west), Y(south) - Y(north));
    if (shapes.borders) {
      Sheet.trace(page, shapes.borders, 0);
      // A pale casing keeps the line visible on the darkest class.
      const width = Math.min(1, 0.4 + this.map.getSize().x / 1200) * (seen > 1000 ? 1 : 1.7);
      for (const [strokeStyle, lineWidth] of [["#ffffffc0", 2.4 * width], ["#1f2933", width]]) Object.assign(pen, { strokeStyle, lineWidth }).stroke();
    }
    if (view.links) {
      pen.beginPath();
      for (const [x1, y1, x2, y2] of view.links) { pen.moveTo(X(x1), Y(y1)); pen.lineTo(X(x2), Y(y2)); }
      Object.assign(pen, { strokeStyle: "#1f2933", lineWidth: view.links.length > 3000 ? 0.5 : 1.1 }).stroke();
    }
    for (const [x, y, stray] of view.points ?? []) {
      pen.beginPath();
      pen.arc(X(x), Y(y), stray ? 4 : view.points.length > 2000 ? 1.3 : 2.2, 0, 2 * Math.PI);
      Object.assign(pen, { fillStyle: stray ? "#c2255c" : "#1f2933", strokeStyle: "#fff", lineWidth: 1.4 }).stroke();
      pen.fill();
    }
    if (layer.radii) this.paintCircles(page);
    this.paintLabels(page);
  },

  /* Class by class, the darkest last, so that its pale borders are not painted over. Returns how many are in view. */
  paintAreas(page) {
    const { pen, size, scale, X, Y } = page, { shapes, layer, legend, view } = this.content, { boxes } = shapes;
    const dotted = new Set(layer.dotted), hatched = new Set(layer.hatched), faded = new Set(layer.faded), groups = new Map();
    let seen = 0;
    for (let area = 0, b = 0; area < shapes.size; area++, b += 4) {
      if (!(X(boxes[b + 2]) > 0 && X(boxes[b]) < size.x && Y(boxes[b + 1]) > 0 && Y(boxes[b + 3]) < size.y)) continue;
      const group = 8 * layer.classes[area] + 4 * dotted.has(area) + 2 * hatched.has(area) + faded.has(area);
      (groups.get(group) ?? groups.set(group, []).get(group)).push(area);
      seen++;
    }
    const colourOf = (group) => legend.colours[group >> 3], ordered = [...groups].sort(([a], [b]) => Sheet.isDark(colourOf(a)) - Sheet.isDark(colourOf(b)));
    const [west, south, east, north] = shapes.bounds;
    const room = Math.sqrt(Math.min(size.x * size.y, (east - west) * (north - south) * scale ** 2) / seen);  // an area's side, roughly
    const weight = shapes.dots || room > 20 ? 0.7 : room > 8 ? 0.3 : 0.12;
    for (const [group, areas] of ordered) {
      const colour = colourOf(group), pale = group & 1;
      pen.fillStyle = group & 6 ? this.pattern(colour, group & 2, group & 4) : colour;
      pen.globalAlpha = pale ? 0.2 : view.basemap ? 0.7 : 1;
      pen.strokeStyle = layer.byRegion && !shapes.dots ? colour : pale ? "#1f2933" : Sheet.isDark(colour) && !shapes.dots ? "#ffffffb0" : "#52606d90";
      pen.lineWidth = layer.byRegion ? 0.8 : weight;
      for (const area of areas) {
        const b = 4 * area, wide = (boxes[b + 2] - boxes[b]) * scale, high = (boxes[b + 3] - boxes[b + 1]) * scale;
        if (wide < 1.5 && high < 1.5) { pen.fillRect(X(boxes[b]), Y(boxes[b + 3]), wide, high); continue; }
        Sheet.trace(page, shapes, area);
        pen.fill("evenodd");
        if (seen <= 10000 || layer.byRegion || wide + high > 16) pen.stroke();
      }
    }
    return seen;
  },

  paintCircles({ pen, X, Y }) {
    const { shapes, layer: { radii }, circleScale } = this.content;
    Object.assign(pen, { fillStyle: "#1d6fa599", strokeStyle: "#fff", lineWidth: 0.6 });
    for (const area of [...radii.keys()].filter((area) => radii[area] && shapes.has(area)).sort((a, b) => radii[b] - radii[a])) {
      const [x, y] = shapes.centre(area);
      pen.beginPath();
      pen.arc(X(x), Y(y), radii[area] * circleScale, 0, 2 * Math.PI);
      pen.fill();
      if (radii[area] * circleScale > 2) pen.stroke();
    }
  },

  paintLabels({ pen, size, margin, X, Y }) {
    const { shapes, view, layer, circleScale } = this.content, placed = [], height = view.stage ? 15 : 12;
    Object.assign(pen, { font: `600 ${height}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
    Object.assign(pen, { fillStyle: "#1f2933", strokeStyle: "#fff", lineWidth: 3 });
    for (const [area, text] of (view.labels ?? []).filter(([area]) => shapes.has(area))) {
      const [cx, cy] = shapes.centre(area), y = Y(cy) - (layer.radii ? layer.radii[area] * circleScale + 7 : 0);
      const half = pen.measureText(text).width / 2 + 2, left = margin.x, right = size.x - margin.x;
      const x = X(cx) < left || X(cx) > right ? X(cx) : Math.min(Math.max(X(cx), left + half), right - half);  // not cut by the frame
      if (placed.some((other) => Math.abs(other.y - y) < height + 2 && Math.abs(other.x - x) < other.half + half)) continue;
      placed.push({ x, y, half });
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
  },

  /* Lines mean that the survey missed an area, and dots that a difference is clear. */
  pattern(colour, lines, dots) {
    const name = `${colour}${lines}${dots}`, dark = Sheet.isDark(colour);
    if (!this.patterns[name]) {
      const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 }), pen = tile.getContext("2d");
      Object.assign(pen, { fillStyle: colour, strokeStyle: dark ? "#ffffffb0" : "#1f293390", lineWidth: 0.9 });
      pen.fillRect(0, 0, 6, 6);
      for (const start of lines ? [-6, 0, 6] : []) { pen.moveTo(start, 6); pen.lineTo(start + 6, 0); }
      pen.stroke();
      if (dots) Object.assign(pen, { fillStyle: dark ? "#fff" : "#1f2933" }).fillRect(1, 1, 2, 2);
      this.patterns[name] = pen.createPattern(tile, "repeat");
    }
    return this.patterns[name];
  },
});

Sheet.isDark = (colour) => parseInt(colour.slice(3, 5), 16) < 120;

Sheet.trace = ({ pen, X, Y }, { points, ringStarts, firstRing }, area) => {
  pen.beginPath();
  for (let ring = firstRing[area]; ring < firstRing[area + 1]; ring++) {
    let at = ringStarts[ring];
    pen.moveTo(X(points[at]), Y(points[at + 1]));
    for (at += 2; at < ringStarts[ring + 1]; at += 2) pen.lineTo(X(points[at]), Y(points[at + 1]));
  }
};
