"""Maps and charts for print, drawn with matplotlib. No global figure is used, so sessions cannot mix."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from sae_core.assess.plot import Plot
from sae_core.ground.record import Record
from sae_core.methods.table import METHODS
from sae_core.present.charts.fonts import families_for
from sae_core.present.maps.legend import is_dark
from sae_core.present.maps.outlines import Display
from sae_core.present.maps.scene import Scene
from sae_core.present.view.colours import ACCENT, BARS, CONTRAST, FAINT, INK, MARK, SOFT
from sae_core.present.view.settings import Presentation, printable
from sae_core.present.words.profiles import Bar

_WIDTH = 10.0  # inches
_MAP_SHARE = 0.72
_CIRCLE = 0.7  # points for a pixel of a circle's radius
_HATCH: dict[str, Any] = {"hatch": "////", "hatch_linewidth": 0.7}


def plain(text: str, width: int = 200) -> str:
    """Wrapped, and with dollar signs that matplotlib will not read as mathematics."""
    return textwrap.fill(printable(text[:300]), width).replace("$", r"\$")


def figure_bytes(figure: Figure, kind: str, dpi: int = 200, cropped: bool = True, title: str | None = None) -> bytes:
    buffer, texts = io.BytesIO(), figure.findobj(Text)
    families, warning = families_for("".join(text.get_text() for text in texts))
    for text in texts:
        text.set_fontfamily(families)
    if warning:
        warnings.warn(warning, stacklevel=1)
    options: dict[str, Any] = {"bbox_inches": "tight", "pad_inches": 0.2} if cropped else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # said once, above
        figure.savefig(buffer, format=kind, dpi=dpi, facecolor="white", metadata=title and {"Title": title}, **options)
    return buffer.getvalue()


def paths_of(shapes: Display, areas: Sequence[int]) -> list[Path]:
    codes = np.full(len(shapes.points), Path.LINETO, dtype=Path.code_type)
    codes[shapes.ring_starts[:-1]], codes[shapes.ring_starts[1:] - 1] = Path.MOVETO, Path.CLOSEPOLY
    starts, ends = (shapes.ring_starts[np.searchsorted(shapes.ring_area, areas, side)] for side in ("left", "right"))
    return [Path(shapes.points[start:end], codes[start:end]) for start, end in zip(starts, ends, strict=True)]


def _outline(axes: Axes, paths: list[Path], *strokes: tuple[str, float]) -> None:
    for colour, width in strokes:
        axes.add_collection(
            PathCollection(paths, facecolors="none", edgecolors=colour, linewidths=width, joinstyle="round")
        )


def _fill(axes: Axes, scene: Scene, areas: np.ndarray) -> None:
    layer, classes = scene.layer, scene.key.classes[0]
    dark = np.array([is_dark(colour) for colour in scene.key.colours])[classes]
    dark &= True if layer.faded is None else ~layer.faded
    areas = areas[np.argsort(dark[areas], kind="stable")]  # last, so that their pale borders are not painted over
    paths, colours, dark = (
        paths_of(scene.shapes, areas.tolist()),
        to_rgba_array(scene.key.colours)[classes[areas]],
        dark[areas],
    )
    if layer.faded is not None:
        colours[layer.faded[areas], :3] = 0.8 + 0.2 * colours[layer.faded[areas], :3]
    line = 0.3 if layer.by_region or len(paths) <= 1000 else 0.08 if len(paths) <= 10_000 else 0.03
    edges = colours if layer.by_region else to_rgba_array([SOFT, "#ffffff"])[dark.astype(int)]
    axes.add_collection(PathCollection(paths, facecolors=colours, edgecolors=edges, linewidths=line * (1 + 0.5 * dark)))
    for tone, ink in ((True, "#ffffff"), (False, SOFT)):
        if len(chosen := np.flatnonzero((layer.hatched is not None and layer.hatched[areas]) & (dark == tone))):
            joined = Path.make_compound_path(*(paths[at] for at in chosen))
            axes.add_collection(PathCollection([joined], facecolors="none", edgecolors=ink, linewidths=0, **_HATCH))


def draw_map(axes: Axes, scene: Scene, inches: float, marked: int | None = None) -> list[Artist]:
    """``inches`` is its width. Returns the legend's entries."""
    shapes, key, (bounds, areas) = scene.shapes, scene.key, scene.around(marked)
    west, south, east, north = bounds + np.ptp(bounds.reshape(2, 2), axis=0).max() / 200 * np.array([-1, -1, 1, 1])
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set_axis_off()
    _fill(axes, scene, areas)
    for left, bottom, right, top in shapes.insets:
        axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, fill=False, color=FAINT, lw=0.6))
    if shapes.borders:
        _outline(axes, paths_of(shapes.borders, [0]), ("#ffffffc0", 0.17 * inches), (INK, 0.07 * inches))
    if key.radii:
        order = areas[np.argsort(-key.radii[0][areas])]
        sizes = (2 * _CIRCLE * key.radii[0][order]) ** 2
        xs, ys = shapes.centres()[order].T
        axes.scatter(xs, ys, sizes, ACCENT, alpha=0.6, edgecolors="white", lw=0.3, clip_on=False)
    if marked is not None and not np.isnan(shapes.boxes[marked, 0]):
        _outline(axes, paths_of(shapes, [marked]), ("#ffffff", 4), (MARK, 2.2))
    size, halo = min(9.5, 5 + 0.6 * inches), [withStroke(linewidth=2.2, foreground="white")]
    for x, y, text in scene.spaced_labels(size / 72 * max(east - west, 1.1 * (north - south)) / inches):
        axes.text(
            x,
            y,
            plain(text),
            size=size,
            color=INK,
            ha="center",
            va="center",
            path_effects=halo,
            clip_on=marked is not None,
        )

    circle: dict[str, Any] = {"color": ACCENT, "alpha": 0.6, "marker": "o", "lw": 0, "mew": 0}
    handles: list[Artist] = [
        Line2D([], [], ms=2 * _CIRCLE * radius, label=label, **circle) for radius, label in key.circles
    ]
    swatches: list[tuple[str, str, dict[str, Any]]]
    swatches = [(colour, label, {}) for colour, label in zip(key.colours, key.labels, strict=True)]
    swatches += [("white", key.hatch_label or "", _HATCH), ("#d9e9f3", key.fade_label or "", {})]
    return handles + [
        Patch(facecolor=colour, edgecolor=SOFT, lw=0.4, label=plain(label, 26), **more)
        for colour, label, more in swatches
        if label
    ]


def add_legend(
    to: Any,
    handles: list[Artist],
    title: str,
    size: float,
    letters: int,
    corner: str,
    at: tuple[float, float],
    columns: int = 1,
) -> None:
    circles = max((handle.get_markersize() for handle in handles if isinstance(handle, Line2D)), default=0)
    to.legend(
        handles=handles,
        title=plain(title, letters),
        title_fontproperties={"weight": "bold", "size": size},
        fontsize=size,
        labelcolor=INK,
        loc=corner,
        bbox_to_anchor=at,
        ncols=columns,
        columnspacing=1,
        handlelength=max(1.6, circles / size),
        labelspacing=max(0.5, 0.42 * circles / size),
        frameon=False,
        alignment="left",
    )


def map_figure(record: Record, key: str, settings: Presentation, titled: bool = True) -> Figure:
    scene = Scene.of(record, key, settings)
    west, south, east, north = scene.shapes.bounds
    figure = Figure((_WIDTH, float(np.clip(_WIDTH * _MAP_SHARE * (north - south) / (east - west), 2.5, 6.5))))
    axes = figure.add_axes((0, 0, _MAP_SHARE, 1), anchor="W")
    handles = draw_map(axes, scene, _WIDTH * _MAP_SHARE)
    # Without a title it goes on a slide, and is shrunk.
    add_legend(axes, handles, scene.key.title, 11 if titled else 14, 26, "center left", (1.02, 0.5))
    if titled:
        axes.set_title(plain(settings.title_of(record), 70), loc="left", size=16, weight="bold", color=INK, pad=14)
        notes = [f"Source: {settings.source.rstrip('.')}."] if settings.source else []
        notes += (
            ["Survey figures." if key == "direct" or not METHODS[record.model].modelled else "Model-based estimates."]
            if key != "truth"
            else []
        )
        notes += ["Insets are not to scale."] if scene.shapes.insets else []
        note = plain(" ".join(notes), 130)
        axes.annotate(note, (0, 0), (0, -12), "axes fraction", "offset points", va="top", size=9, color=SOFT)
    return figure


def multiples_figure(scenes: Sequence[Scene]) -> Figure:
    """In one row, each over its own legend."""
    west, south, east, north = scenes[0].shapes.bounds
    inches = 12 / max(len(scenes), 2)
    figure = Figure((inches * len(scenes), min(inches * (north - south) / (east - west), 3.8)))
    for at, scene in enumerate(scenes):
        handles = draw_map(figure.add_axes((at / len(scenes), 0, 0.95 / len(scenes), 1)), scene, inches)
        add_legend(figure, handles, scene.key.title, 12, 30, "upper left", (at / len(scenes), 0), 1 + (inches > 3.5))
    return figure


def draw_bars(axes: Axes, bars: Sequence[Bar], size: float, letters: int) -> None:
    """Each interval under its name and its figures."""
    for at, bar in enumerate(bars):
        colour, weight = BARS[bar.kind], "bold" if bar.kind == "own" else None
        axes.axhline(at, color="#e4e7eb", lw=0.6)
        axes.plot([bar.lower, bar.upper], [at, at], color=colour, lw=size / 3, solid_capstyle="round")
        axes.plot(bar.estimate, at, "s" if bar.kind == "survey" else "o", color=colour, ms=0.8 * size, mec="white")
        label = plain(bar.label[: 2 * letters], max(letters + 18 - len(bar.text) - 3 * bool(weight), 12))
        for x, side, text in ((0, "left", label), (1, "right", plain(bar.text))):
            style: dict[str, Any] = {"ha": side, "va": "bottom", "size": size, "color": INK, "weight": weight}
            axes.annotate(text, (x, at), (0, 0.55 * size), axes.get_yaxis_transform(), "offset points", **style)
    axes.set_ylim(len(bars) - 0.7, -0.7)
    axes.set_axis_off()


def bars_figure(bars: Sequence[Bar]) -> Figure:
    figure = Figure((6.4, 0.95 * len(bars)))
    draw_bars(figure.add_axes((0, 0, 1, 1)), bars, 16, 30)
    return figure


def draw_trend(axes: Axes, rows: pd.DataFrame, size: float) -> None:
    """``rows`` come from ``Profiles.trend``."""
    places, predicted = np.arange(len(rows)), rows["predicted"].to_numpy()
    axes.fill_between(places, rows["lower"], rows["upper"], color=ACCENT, alpha=0.18, lw=0)
    axes.plot(places, rows["estimate"].mask(predicted), color=ACCENT, label="Estimate and interval")
    if predicted.any():
        axes.plot(places, rows["estimate"], "--", color=ACCENT, label="Predicted")
    if rows["direct"].notna().any():
        axes.plot(places, rows["direct"], "s", color=CONTRAST, ms=size / 2, label="The survey alone")
    shown = places[:: -int(np.ceil(len(rows) * (rows["time"].str.len().max() + 3) / 80))]
    axes.set_xticks(shown, [plain(label) for label in rows["time"].to_numpy()[shown]])
    axes.legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1), fontsize=size, borderaxespad=0)
    _plain_axes(axes, size)


def _plain_axes(axes: Axes, size: float) -> None:
    axes.yaxis.set_major_formatter("{x:,.8g}")
    axes.tick_params(labelsize=size, color=FAINT, labelcolor=SOFT)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(FAINT)


def trend_figure(rows: pd.DataFrame, label: str) -> Figure:
    figure = Figure((11, 4.6))
    draw_trend(axes := figure.add_subplot(), rows, 14)
    axes.set_ylabel(plain(label, 36), size=14)
    return figure


def scatter_figure(plot: Plot) -> Figure:
    figure = Figure((7, 5))
    axes, points = figure.add_subplot(), plot.drawable()
    axes.scatter(points["x"], points["y"], 30 if len(points) < 500 else 7, ACCENT, alpha=0.6, linewidths=0)
    axes.set_xlabel(plain(plot.x_label, 50), size=14)
    axes.set_ylabel(plain(plot.y_label, 36), size=14)
    axes.xaxis.set_major_formatter("{x:,.8g}")
    _plain_axes(axes, 12)
    return figure
