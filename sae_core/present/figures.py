"""Maps and charts for print, drawn with matplotlib. No global figure is used, so sessions cannot mix."""

import io
import textwrap
import warnings

import numpy as np
import pandas as pd
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter

from sae_core.assess.plot import Plot
from sae_core.ground.record import Record
from sae_core.methods.table import METHODS
from sae_core.present import layers
from sae_core.present.display import Display
from sae_core.present.fonts import families_for
from sae_core.present.legend import legend
from sae_core.present.settings import Presentation
from sae_core.present.webmap import display_of

INK, SOFT, ACCENT, CONTRAST = "#1f2933", "#52606d", "#1d6fa5", "#e08214"
_WIDTH = 10.0  # inches
_MAP_SHARE = 0.72


def plain(text: str, width: int = 200) -> str:
    """Wrapped, and with dollar signs that matplotlib will not read as mathematics."""
    return textwrap.fill(text[:300], width).replace("$", r"\$")


def figure_bytes(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    buffer, texts = io.BytesIO(), figure.findobj(Text)
    families, warning = families_for("".join(text.get_text() for text in texts))
    for text in texts:
        text.set_fontfamily(families)
    if warning:
        warnings.warn(warning, stacklevel=1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # said once, above
        figure.savefig(buffer, format=kind, dpi=dpi, bbox_inches="tight", pad_inches=0.2, facecolor="white")
    return buffer.getvalue()


def _paths(shapes: Display) -> tuple[list[Path], np.ndarray]:
    codes = np.full(len(shapes.points), Path.LINETO)
    codes[shapes.ring_starts[:-1]], codes[shapes.ring_starts[1:] - 1] = Path.MOVETO, Path.CLOSEPOLY
    drawn, first = np.unique(shapes.ring_area, return_index=True)
    cuts = shapes.ring_starts[first[1:]]
    return [Path(*pair) for pair in zip(np.split(shapes.points, cuts), np.split(codes, cuts), strict=True)], drawn


def map_figure(record: Record, key: str, settings: Presentation, titled: bool = True) -> Figure:
    shapes, layer = display_of(record), layers.layer(record, key, settings)
    entries = legend([layer], settings)
    west, south, east, north = shapes.bounds
    height = float(np.clip(_WIDTH * _MAP_SHARE * (north - south) / (east - west), 2.5, 6.5))
    figure = Figure((_WIDTH, height))
    axes = figure.add_axes((0, 0, _MAP_SHARE, 1), aspect="equal", anchor="W")
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.set_axis_off()

    paths, drawn = _paths(shapes)
    colours = to_rgba_array(entries.colours)[entries.classes[0][drawn]]
    if layer.faded is not None:
        colours[layer.faded[drawn], :3] = 0.8 + 0.2 * colours[layer.faded[drawn], :3]
    line = 0.03 if len(paths) > 10_000 else 0.08 if len(paths) > 1000 else 0.3
    axes.add_collection(PathCollection(paths, facecolors=colours, edgecolors=SOFT, linewidths=line, clip_on=False))
    for dark, ink in ((True, "#ffffff"), (False, SOFT)):
        chosen = np.flatnonzero((layer.hatched is not None and layer.hatched[drawn]) & ((colours[:, 1] < 0.55) == dark))
        if len(chosen):
            joined = Path.make_compound_path(*(paths[at] for at in chosen))
            axes.add_collection(
                PathCollection(
                    [joined], facecolors="none", edgecolors=ink, linewidths=0, hatch="/////", hatch_linewidth=0.55
                )
            )
    for left, bottom, right, top in shapes.insets:
        axes.add_patch(
            Rectangle((left, bottom), right - left, top - bottom, fill=False, color="#cbd2d9", lw=0.6, clip_on=False)
        )

    pairs = list(zip(entries.colours, entries.labels, strict=True))
    handles = [Patch(facecolor=colour, edgecolor=SOFT, lw=0.4, label=plain(label, 26)) for colour, label in pairs]
    if entries.hatch_label:
        handles.append(
            Patch(
                facecolor="white",
                edgecolor=SOFT,
                lw=0.4,
                hatch="/////",
                hatch_linewidth=0.55,
                label=plain(entries.hatch_label, 26),
            )
        )
    if entries.fade_label:
        handles.append(Patch(facecolor="#d9e9f3", edgecolor=SOFT, lw=0.4, label=entries.fade_label))
    size = 11 if titled else 14  # without a title it goes on a slide or into a column, and is shrunk
    axes.legend(
        handles=handles,
        title=plain(entries.title, 26),
        title_fontproperties={"weight": "bold", "size": size},
        fontsize=size,
        labelcolor=INK,
        loc="center left",
        bbox_to_anchor=(1.02, 0.5),
        frameon=False,
        alignment="left",
    )
    if titled:
        axes.set_title(plain(settings.title_of(record), 70), loc="left", size=16, weight="bold", color=INK, pad=14)
        notes = [f"Source: {settings.source.rstrip('.')}."] if settings.source else []
        notes += [
            "Survey figures." if key == "direct" or not METHODS[record.model].modelled else "Model-based estimates."
        ] * (key != "truth")
        notes += ["Insets are not to scale."] * bool(shapes.insets)
        axes.annotate(
            plain(" ".join(notes), 130),
            (0, 0),
            (0, -12),
            "axes fraction",
            "offset points",
            va="top",
            size=9,
            color=SOFT,
        )
    return figure


def plot_figure(plot: Plot) -> Figure:
    figure = Figure((5.2, 3.3))
    axes, points = figure.add_subplot(), plot.drawable()
    size = 16 if len(points) < 500 else 5
    if plot.chosen is not None:
        axes.plot(points["x"], points["y"], color=ACCENT)
        axes.axvline(plot.chosen, color=CONTRAST)
    elif "series" in points:
        for (name, rows), colour, marker in zip(points.groupby("series"), (CONTRAST, ACCENT), "^o", strict=False):
            axes.scatter(rows["x"], rows["y"], size, colour, marker=marker, alpha=0.6, linewidths=0, label=name)
        axes.legend(frameon=False)
    else:
        axes.scatter(points["x"], points["y"], size, ACCENT, alpha=0.6, linewidths=0)
    if plot.diagonal and len(points):
        ends = [points["x"].min(), points["x"].max()]
        axes.plot(ends, ends, color=SOFT, lw=0.8)
    if plot.level is not None:
        axes.axhline(plot.level, color=SOFT, lw=0.8)
    for logged, axis, set_scale in (
        (plot.log_x, axes.xaxis, axes.set_xscale),
        (plot.log_y, axes.yaxis, axes.set_yscale),
    ):
        if logged and len(points):
            set_scale("log")
            # The default labels are mathematical text, whose parser is not safe between threads.
            axis.set(major_formatter="{x:g}", minor_formatter=LogFormatter(minor_thresholds=(1.2, 0.4)))
    axes.set(xlabel=plain(plot.x_label), ylabel=plain(plot.y_label))
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def ranking_figure(rows: pd.DataFrame, label: str, chance_label: str) -> Figure:
    """``rows`` are the first of ``layers.ranked``."""
    figure = Figure((8, 1.2 + 0.24 * len(rows)))
    axes, places = figure.add_subplot(), np.arange(len(rows))
    axes.hlines(places, rows["lower"], rows["upper"], SOFT, lw=1)
    for chosen, colour, marker, name in (
        (rows["sampled"], ACCENT, "o", "Sampled"),
        (~rows["sampled"], CONTRAST, "D", "Not sampled"),
    ):
        if chosen.any():
            axes.scatter(rows["estimate"][chosen], places[chosen], 26, colour, marker=marker, label=name, zorder=2)
    axes.set(xlabel=plain(label), ylim=(len(rows) - 0.5, -0.5))
    axes.set_yticks(places, [plain(name[:40]) for name in rows["label"]])
    axes.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    chances = axes.secondary_yaxis("right", ylabel=chance_label)
    chances.set_ticks(places, [f"{chance:.0f}%" for chance in rows["chance"]])
    axes.spines["top"].set_visible(False)
    return figure
