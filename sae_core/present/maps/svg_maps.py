"""Still maps as SVG, for reports and briefs. They take a hundredth of the time of a matplotlib figure."""

from html import escape
from weakref import WeakKeyDictionary

import numpy as np

from sae_core.present.maps.legend import is_dark
from sae_core.present.maps.outlines import Display
from sae_core.present.maps.scene import Scene
from sae_core.present.view.colours import ACCENT, FAINT, INK, MARK, SOFT

WIDTH = 700  # the pixels across for which lines, letters and circles are sized
_COARSE, _FINE = 2500, 60_000  # steps across a whole map, and across one of which a small part is shown
_outlines: WeakKeyDictionary[Display, dict[float, list[str]]] = WeakKeyDictionary()


def _paths(shapes: Display, step: float) -> list[str]:
    """Each area's outline in whole steps, with y downwards."""
    known = _outlines.setdefault(shapes, {})
    if step not in known:
        grid, starts = np.rint(shapes.points * [1 / step, -1 / step]).astype(int), shapes.ring_starts
        moves = np.diff(grid, axis=0, prepend=[[0, 0]])
        kept = moves.any(axis=1)
        moves[starts[:-1]], kept[starts[:-1]] = grid[starts[:-1]], True
        words, ends = list(map(str, moves[kept].ravel().tolist())), (2 * np.cumsum(kept)[starts[1:] - 1]).tolist()
        paths = [""] * shapes.size
        for area, start, end in zip(shapes.ring_area.tolist(), [0, *ends], ends, strict=False):
            if end > start + 2:
                paths[area] += f"M{words[start]} {words[start + 1]}l{' '.join(words[start + 2 : end])}z".replace(
                    " -", "-"
                )
        known[step] = paths
    return known[step]


def _fills(scene: Scene, areas: np.ndarray, paths: list[str], pixel: float) -> list[str]:
    layer, colours, parts = scene.layer, scene.key.colours, []
    masks = (layer.dotted, layer.hatched, layer.faded)
    dotted, hatched, faded = (np.zeros(len(paths), bool) if mask is None else mask for mask in masks)
    groups = (8 * scene.key.classes[0] + 4 * dotted + 2 * hatched + faded)[areas]
    line = 0.6 if len(areas) <= 1000 else 0.25
    for group in sorted(np.unique(groups).tolist(), key=lambda group: is_dark(colours[group // 8])):
        colour, outline = colours[group // 8], "".join(paths[area] for area in areas[groups == group].tolist())
        pale = is_dark(colour) and not group % 2
        edge = colour if layer.by_region else "#fff" if pale else SOFT
        width = 0.6 if layer.by_region else line * (len(areas) <= 10_000)
        parts.append(
            f'<path d="{outline}" fill="{colour}" fill-opacity="{0.2 if group % 2 else 1}" stroke="{edge}" '
            f'stroke-opacity="{1 if layer.by_region else 0.65}" stroke-width="{width * pixel:.3g}"/>'
        )
        if group & 2:
            parts.append(
                f'<pattern id="h{group}" width="{6 * pixel:.4g}" height="{6 * pixel:.4g}" '
                'patternUnits="userSpaceOnUse" '
                f'patternTransform="rotate(45)"><rect width="{pixel:.3g}" height="{6 * pixel:.4g}" '
                f'fill="{"#fff" if pale else SOFT}"/></pattern><path d="{outline}" fill="url(#h{group})"/>'
            )
        if group & 4:
            parts.append(
                f'<pattern id="d{group}" width="{5 * pixel:.4g}" height="{5 * pixel:.4g}" '
                'patternUnits="userSpaceOnUse">'
                f'<circle cx="{2.5 * pixel:.3g}" cy="{2.5 * pixel:.3g}" r="{1.1 * pixel:.3g}" '
                f'fill="{"#fff" if pale else INK}"/></pattern><path d="{outline}" fill="url(#d{group})"/>'
            )
    return parts


def map_svg(scene: Scene, marked: int | None = None, lettering: float = 11) -> str:
    shapes, (bounds, areas) = scene.shapes, scene.around(marked)
    step = float(np.ptp(shapes.bounds.reshape(2, 2), axis=0).max()) / (_COARSE if bounds is shapes.bounds else _FINE)
    west, south, east, north = (bounds / step).tolist()
    pixel, paths = max(east - west, 1.4 * (north - south)) / WIDTH, _paths(shapes, step)
    parts = _fills(scene, areas, paths, pixel)

    def line(outline: str, colour: str, width: float) -> str:
        return f'<path d="{outline}" fill="none" stroke="{colour}" stroke-width="{width * pixel:.3g}"/>'

    for left, bottom, right, top in (np.reshape(shapes.insets, (-1, 4)) / step).round().tolist():
        parts.append(line(f"M{left} {-top}H{right}V{-bottom}H{left}z", FAINT, 1))
    if shapes.borders:
        parts += [line(_paths(shapes.borders, step)[0], *stroke) for stroke in (("#ffffffc0", 1.8), (INK, 0.8))]
    if scene.key.radii:
        radii, centres = scene.key.radii[0], shapes.centres() / step
        parts.append(f'<g fill="{ACCENT}" fill-opacity=".6" stroke="#fff" stroke-width="{0.4 * pixel:.3g}">')
        for area in areas[np.argsort(-radii[areas])].tolist():
            parts.append(
                f'<circle cx="{centres[area, 0]:.0f}" cy="{-centres[area, 1]:.0f}" r="{radii[area] * pixel:.1f}"/>'
            )
        parts.append("</g>")
    if marked is not None:
        parts += [line(paths[marked], "#fff", 10), line(paths[marked], MARK, 5.5)]
    for x, y, text in scene.spaced_labels(lettering * pixel * step):
        parts.append(
            f'<text x="{x / step:.0f}" y="{-y / step:.0f}" dy=".35em" font-size="{lettering * pixel:.4g}" fill="{INK}" '
            f'stroke="#fff" stroke-width="{lettering / 4 * pixel:.3g}" paint-order="stroke">{escape(text)}</text>'
        )
    margin = 6 * pixel
    wide, high = east - west + 2 * margin, north - south + 2 * margin
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{wide / pixel:.0f}" height="{high / pixel:.0f}" '
        f'viewBox="{west - margin:.1f} {-north - margin:.1f} {wide:.1f} {high:.1f}" stroke-linejoin="round" '
        f'font-family="sans-serif" font-weight="600" text-anchor="middle">{"".join(parts)}</svg>'
    )
