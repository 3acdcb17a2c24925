"""A small map for each period or each group, all on one legend."""

from dataclasses import replace

import numpy as np
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from sae_core.assess.parts.subgroups import one_group
from sae_core.ground.record import Record
from sae_core.present.charts.figures import add_legend, legend_entries, paths_of
from sae_core.present.charts.lettering import fitted
from sae_core.present.maps.legend import legend
from sae_core.present.maps.scene import display_of
from sae_core.present.view import layers
from sae_core.present.view.colours import INK, SOFT
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.names import period_label
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import groups_of, period_text

_MOST_MAPS, _WIDTH = 12, 12.0  # inches


def shown_periods(record: Record) -> list[str]:
    """All of them, or as many as fit, evenly spaced back from the last."""
    step = -(-len(record.periods) // _MOST_MAPS)
    return record.periods[::-step][::-1]


def small_multiples(record: Record, settings: Presentation) -> Figure:
    maps = {
        period_label(record, period, settings.say): layers.layer(record, "estimate", replace(settings, period=period))
        for period in shown_periods(record)
    }
    return _side_by_side(maps, settings.indicator_of(record), record, settings)


def by_group(record: Record, settings: Presentation) -> Figure:
    fit = record.everyone or record
    maps = {
        settings.group_name(fit, group): layers.layer(one_group(fit, group), "estimate", settings)
        for group in groups_of(fit)[:_MOST_MAPS]
    }
    return _side_by_side(maps, settings.indicator_of(fit) + period_text(fit, settings), fit, settings)


def _side_by_side(maps: dict[str, layers.Layer], title: str, record: Record, settings: Presentation) -> Figure:
    """They are too small for hatching."""
    shapes = display_of(shown_period(record, settings))
    entries = legend([replace(one, hatched=None, faded=None) for one in maps.values()], settings, title)
    west, south, east, north = shapes.bounds
    shape = float(np.clip((north - south) / (east - west), 0.4, 2))
    rows = -(-len(maps) // (6 if shape > 0.9 else 3))
    columns = -(-len(maps) // rows)
    side = _WIDTH / max(columns, 3 if shape > 0.9 else 2)
    figure = Figure((_WIDTH, rows * (side * shape + 0.35)), layout="constrained")
    drawn = np.unique(shapes.ring_area)
    paths = paths_of(shapes, drawn.tolist())
    for at, (name, classes) in enumerate(zip(maps, entries.classes, strict=True), 1):
        axes = figure.add_subplot(rows, columns, at, aspect="equal", xlim=(west, east), ylim=(south, north))
        colours, line = to_rgba_array(entries.colours)[classes[drawn]], 0.15 if len(paths) < 1000 else 0
        axes.add_collection(PathCollection(paths, facecolors=colours, edgecolors=SOFT, linewidths=line))
        axes.set_title(fitted(name, 14, 0.9 * side, most=2), color=INK, size=14)
        axes.set_axis_off()
    add_legend(figure, legend_entries(entries), entries.title, 13, _WIDTH, "upper center", (0.5, 0), 7)
    return figure
