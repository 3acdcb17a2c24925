"""A small map for each period, all on one legend."""

from dataclasses import replace

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from sae_core.assess.periods import period_name
from sae_core.ground.record import Record
from sae_core.present.charts.figures import paths_of, plain
from sae_core.present.maps.legend import legend
from sae_core.present.maps.scene import display_of
from sae_core.present.view import layers
from sae_core.present.view.colours import INK, SOFT
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.settings import Presentation

_MOST_MAPS, _WIDTH = 12, 12.0  # inches


def shown_periods(record: Record) -> list[str]:
    """All of them, or as many as fit, evenly spaced back from the last."""
    step = -(-len(record.periods) // _MOST_MAPS)
    return record.periods[::-step][::-1]


def small_multiples(record: Record, settings: Presentation) -> Figure:
    periods, shapes = shown_periods(record), display_of(shown_period(record, settings))
    drawn_layers = [layers.layer(record, "estimate", replace(settings, period=period)) for period in periods]
    entries = legend(drawn_layers, settings, settings.indicator_of(record))
    west, south, east, north = shapes.bounds
    shape = float(np.clip((north - south) / (east - west), 0.4, 2))
    rows = -(-len(periods) // (6 if shape > 0.9 else 3))
    columns = -(-len(periods) // rows)
    side = _WIDTH / max(columns, 3)
    figure = Figure((_WIDTH, rows * (side * shape + 0.35) + 0.7), layout="constrained")
    drawn = np.unique(shapes.ring_area)
    paths = paths_of(shapes, drawn.tolist())
    for at, (period, classes) in enumerate(zip(periods, entries.classes, strict=True), 1):
        axes = figure.add_subplot(rows, columns, at, aspect="equal", xlim=(west, east), ylim=(south, north))
        colours, line = to_rgba_array(entries.colours)[classes[drawn]], 0.15 if len(paths) < 1000 else 0
        axes.add_collection(PathCollection(paths, facecolors=colours, edgecolors=SOFT, linewidths=line))
        axes.set_title(plain(period_name(record, period), 24), color=INK, size=12)
        axes.set_axis_off()
    pairs = zip(entries.colours, entries.labels, strict=True)
    figure.legend(
        handles=[Patch(facecolor=colour, edgecolor=SOFT, lw=0.4, label=plain(label)) for colour, label in pairs],
        title=plain(entries.title),
        title_fontproperties={"weight": "bold"},
        labelcolor=INK,
        loc="outside lower center",
        ncols=6,
        frameon=False,
    )
    return figure
