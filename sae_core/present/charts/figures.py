"""Maps and charts for print, drawn with matplotlib. No global figure is used, so sessions cannot mix."""

import io
import math
import warnings
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from sae_core.assess.checks.plot import Plot
from sae_core.ground.record import Record
from sae_core.methods.table import METHODS
from sae_core.present.charts import trend
from sae_core.present.charts.fonts import families_for
from sae_core.present.charts.lettering import fitted, width_of
from sae_core.present.maps.legend import Legend, is_dark
from sae_core.present.maps.outlines import Display
from sae_core.present.maps.scene import Scene
from sae_core.present.view.colours import ACCENT, ALERT, BARS, FAINT, GRID, INK, MARK, SOFT
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.language import Language
from sae_core.present.view.settings import Presentation
from sae_core.present.words.judgement import warnings as warnings_for
from sae_core.present.words.profiles import Bar

Corner = Literal["upper left", "lower left", "center left", "upper center"]
_WIDTH = 10.0  # inches
_MAP_SHARE = 0.72
_CIRCLE = 0.7  # points for a pixel of a circle's radius
# A swatch's colour and pattern.
_MARKS = {"hatch": ("white", "////"), "dots": ("white", ".."), "fade": ("#d9e9f3", "")}
_HATCH_LINES = {"////": 0.7, "..": 1.3}


def figure_bytes(figure: Figure, kind: str, dpi: int = 200, cropped: bool = True, title: str | None = None) -> bytes:
    buffer, texts = io.BytesIO(), figure.findobj(Text)
    families, warning = families_for("".join(text.get_text() for text in texts))
    for text in texts:
        text.set(fontfamily=families, usetex=False)
    if warning:
        warnings.warn(warning, stacklevel=1)
    box, about = "tight" if cropped else figure.bbox_inches, {"Title": title} if title else None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # said once, above
        figure.savefig(buffer, format=kind, dpi=dpi, facecolor="white", metadata=about, bbox_inches=box, pad_inches=0.2)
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
    for mask, kind in ((layer.hatched, "hatch"), (layer.dotted, "dots")):
        for tone, ink in ((True, "#ffffff"), (False, SOFT if kind == "hatch" else INK)):
            if mask is not None and len(chosen := np.flatnonzero(mask[areas] & (dark == tone))):
                joined = [Path.make_compound_path(*(paths[at] for at in chosen))]
                marks = PathCollection(joined, facecolors="none", edgecolors=ink, linewidths=0, hatch=_MARKS[kind][1])
                marks.set_hatch_linewidth(_HATCH_LINES[_MARKS[kind][1]])
                axes.add_collection(marks)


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
    size = min(9.5, 5 + 0.6 * inches) * (1.4 if scene.layer.by_region else 1)
    halo = [withStroke(linewidth=size / 4, foreground="white")]
    for x, y, text in scene.spaced_labels(size / 72 * max(east - west, 1.1 * (north - south)) / inches):
        axes.text(
            x,
            y,
            fitted(text, size, inches, most=1),
            size=size,
            color=INK,
            ha="center",
            va="center",
            path_effects=halo,
            clip_on=marked is not None,
        )
    return legend_entries(key)


def legend_entries(key: Legend) -> list[Artist]:
    circles: list[Artist] = [
        Line2D([], [], ms=2 * _CIRCLE * radius, label=label, color=ACCENT, alpha=0.6, marker="o", lw=0, mew=0)
        for radius, label in key.circles
    ]
    swatches = [(colour, "", label) for colour, label in zip(key.colours, key.labels, strict=True) if label]
    swatches += [(*_MARKS[kind], label) for kind, label in key.marks]
    return circles + [
        Patch(
            facecolor=colour, edgecolor=SOFT, lw=0.4, label=label, hatch=hatch, hatch_linewidth=_HATCH_LINES.get(hatch)
        )
        for colour, hatch, label in swatches
    ]


def add_legend(
    to: Axes | Figure,
    handles: list[Artist],
    title: str,
    size: float,
    inches: float,
    corner: Corner,
    at: tuple[float, float],
    columns: int = 1,
) -> Artist:
    """It is at most ``inches`` wide, in as many of the ``columns`` as fit in that."""
    circles = max((handle.get_markersize() for handle in handles if isinstance(handle, Line2D)), default=0)
    swatch, labels = max(1.6, circles / size), [str(handle.get_label()) for handle in handles]
    beside, widths = (swatch + 1.6) * size / 72, np.array([width_of(label, size) for label in labels])
    while columns > 1 and sum(part.max(initial=0) + beside for part in np.array_split(widths, columns)) > inches:
        columns -= 1
    rows = max(math.ceil(len(labels) / columns), 1)
    key = to.legend(
        handles,
        [fitted(label, size, inches - beside) for label in labels],
        title=fitted(title, size, inches, bold=True, most=5 if columns == 1 else 2),
        title_fontproperties={"weight": "bold", "size": size},
        fontsize=size,
        labelcolor=INK,
        loc=corner,
        bbox_to_anchor=at,
        ncols=max(math.ceil(len(labels) / rows), 1),
        columnspacing=1,
        handlelength=swatch,
        handletextpad=0.6,
        labelspacing=max(0.4, 0.42 * circles / size),
        frameon=False,
        alignment="left",
    )
    key.get_title().set_color(INK)  # whatever style the caller has chosen for figures of their own
    return key


def map_figure(record: Record, key: str, settings: Presentation, titled: bool = True) -> Figure:
    scene, say = Scene.of(record, key, settings), settings.say
    west, south, east, north = scene.shapes.bounds
    figure = Figure((_WIDTH, float(np.clip(_WIDTH * _MAP_SHARE * (north - south) / (east - west), 2.5, 6.5))))
    axes = figure.add_axes((0, 0, _MAP_SHARE, 1), anchor="W")
    handles = draw_map(axes, scene, _WIDTH * _MAP_SHARE)
    size = 11 if titled else 17  # without a title it goes on a slide, and is shrunk
    add_legend(axes, handles, scene.key.title, size, size / 4.4, "center left", (1.02, 0.5))
    if titled:
        title = fitted(settings.title_of(record), 16, _WIDTH, bold=True)
        if told := warnings_for(shown_period(record, settings), say):
            words = fitted(" ".join(told), 10, _WIDTH)
            axes.annotate(words, (0, 0), (0, -44), "axes fraction", "offset points", va="top", size=10, color=ALERT)
        axes.set_title(title, loc="left", size=16, weight="bold", color=INK, pad=14)
        surveyed = key == "direct" or not METHODS[record.model].modelled
        made = "" if key == "truth" else say("Survey figures.") if surveyed else say("Model-based estimates.")
        insets = say("Insets are not to scale.") if scene.shapes.insets else ""
        note = fitted(f"{settings.source_line} {made} {insets}", 9, _WIDTH, most=2)
        axes.annotate(note, (0, 0), (0, -12), "axes fraction", "offset points", va="top", size=9, color=SOFT)
    return figure


def multiples_figure(scenes: Sequence[Scene]) -> Figure:
    """In one row, each over its own legend."""
    west, south, east, north = scenes[0].shapes.bounds
    inches = 12 / max(len(scenes), 2)
    figure = Figure((inches * len(scenes), min(inches * (north - south) / (east - west), 3.8)))
    for at, scene in enumerate(scenes):
        handles = draw_map(figure.add_axes((at / len(scenes), 0, 0.95 / len(scenes), 1)), scene, inches)
        add_legend(figure, handles, scene.key.title, 12, 0.95 * inches, "upper left", (at / len(scenes), 0), 2)
    return figure


def draw_bars(axes: Axes, bars: Sequence[Bar], size: float, inches: float) -> None:
    """Each interval under its name and its figures. ``inches`` is its width."""
    for at, bar in enumerate(bars):
        colour, bold = BARS[bar.kind], bar.kind == "own"
        axes.axhline(at, color=GRID, lw=0.6)
        axes.plot([bar.lower, bar.upper], [at, at], color=colour, lw=size / 3, solid_capstyle="round")
        axes.plot(bar.estimate, at, "s" if bar.kind == "survey" else "o", color=colour, ms=0.8 * size, mec="white")
        figures = fitted(bar.text, size, 0.7 * inches, bold, most=2)
        room = inches - min(width_of(bar.text, size, bold), 0.7 * inches) - size / 72
        for x, side, text in ((0, "left", fitted(bar.label, size, room, bold, most=2)), (1, "right", figures)):
            words = axes.annotate(text, (x, at), (0, 0.55 * size), axes.get_yaxis_transform(), "offset points")
            words.set(ha=side, va="bottom", size=size, color=INK, weight="bold" if bold else "normal", linespacing=1)
    axes.set_ylim(len(bars) - 0.7, -0.7)
    axes.set_axis_off()


def bars_figure(bars: Sequence[Bar]) -> Figure:
    figure = Figure((6.4, 0.95 * len(bars)))
    draw_bars(figure.add_axes((0, 0, 1, 1)), bars, 16, 6.4)
    return figure


def draw_trend(axes: Axes, rows: pd.DataFrame, say: Language, inches: float, pixels: int) -> None:
    """Inks ``trend_marks`` that are so many pixels across. ``inches`` is the width of the axes."""
    box, point = axes.get_window_extent(), 72 * inches / pixels
    height = round(pixels * box.height / box.width)
    axes.set(xlim=(0, pixels), ylim=(height, 0))
    axes.set_axis_off()
    for kind, points, text in trend.trend_marks(trend.Series.of(rows), say, pixels, height):
        xs, ys = zip(*points, strict=True)
        if style := trend.STROKES.get(kind):
            axes.plot(
                xs, ys, "--" if style.dashed else "-", lw=style.width * point, c=style.colour, alpha=style.opacity
            )
        elif style := trend.DOTS.get(kind):
            axes.plot(xs, ys, "s" if kind == "survey" else "o", color=style.colour, ms=style.width * point, mew=0)
        elif kind == "band":
            axes.add_patch(Polygon(points, color=trend.BAND.colour, alpha=trend.BAND.opacity, lw=0))
        else:
            side, size = {"start": "left", "middle": "center", "end": "right"}[kind], trend.LETTERING * point
            axes.text(xs[0], ys[0], text, ha=side, va="center", size=size, color=SOFT, parse_math=False)


def trend_figure(rows: pd.DataFrame, label: str, say: Language) -> Figure:
    figure = Figure((11, 4.6))
    draw_trend(axes := figure.add_axes((0, 0, 1, 1)), rows, say, 11, trend.WIDTH)
    axes.set_title(fitted(label, 14, 11, bold=True, most=2), loc="left", size=14, weight="bold", color=INK)
    return figure


def scatter_figure(plot: Plot, say: Language) -> Figure:
    figure = Figure((7, 5))
    axes, points = figure.add_subplot(facecolor="white"), plot.drawable()
    axes.scatter(points["x"], points["y"], 30 if len(points) < 500 else 7, ACCENT, alpha=0.6, linewidths=0)
    axes.set_xlabel(fitted(plot.x_label, 14, 5.4), size=14, color=INK)
    axes.set_ylabel(fitted(plot.y_label, 14, 3.8), size=14, color=INK)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: say.number(value, "z,.8g"))
    axes.tick_params(labelsize=12, color=FAINT, labelcolor=SOFT)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(FAINT)
    return figure
