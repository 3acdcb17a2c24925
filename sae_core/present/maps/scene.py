"""All that one map shows, apart from how it is drawn: the browser, print and a brief each have their way."""

from dataclasses import dataclass

import numpy as np

from sae_core.assess.parts.focus import Focused, region_names, unfocused
from sae_core.assess.places.regions import members
from sae_core.assess.places.weighting import weighting
from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.present.maps.legend import Legend, legend
from sae_core.present.maps.outlines import Display, display
from sae_core.present.view import layers
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.names import find_area, own_names, region_name
from sae_core.present.view.settings import Presentation

_SHOWN_WHOLE, _SHOWN_AROUND = 260, 60  # areas
_NAMED_REGIONS = 30


def display_of(record: Record, basemap: bool = False) -> Display:
    """With the regions' borders, unless it is one region."""
    shapes = record.shapes
    if shapes is None:
        raise InputError("This fit has no boundaries, so it has no map. Fit it again with boundaries.")
    if isinstance(record, Focused) or not region_names(record):
        return display(shapes, basemap)
    member = members(record)
    return shapes.once(("borders", basemap, member.tobytes()), lambda: display(shapes, basemap).with_borders(member))


def _sizes(shown: Record) -> Floats:
    """As regions weight them; failing that by the sample, or the room on the map."""
    if (sized := weighting(unfocused(shown))).by != "equal":
        return sized.sizes[shown.places] if isinstance(shown, Focused) else sized.sizes
    if "n" in shown.table:
        return shown.table["n"].to_numpy(float)
    boxes = display_of(shown).boxes
    return np.prod(boxes[:, 2:] - boxes[:, :2], axis=1)


def _region_labels(shown: Record, settings: Presentation) -> list[tuple[int, str]]:
    """Each on the area that is nearest to its middle."""
    names, member, centres, labels = region_names(shown), members(shown), display_of(shown).centres(), []
    for at, name in enumerate(names if len(names) <= _NAMED_REGIONS else ()):
        if len(places := np.flatnonzero((member == at) & ~np.isnan(centres[:, 0]))):
            middle = centres[places].mean(axis=0)
            labels.append(
                (int(places[np.hypot(*(centres[places] - middle).T).argmin()]), region_name(name, settings.say))
            )
    return labels


def labelled(shown: Record, layer: layers.Layer, settings: Presentation) -> list[tuple[int, str]]:
    """The chosen places and then the largest. Where two labels would overlap, the first is drawn."""
    if layer.by_region:
        return _region_labels(shown, settings)
    if not (settings.label or settings.label_largest):
        return []
    chosen = [unfocused(shown).areas[find_area(shown, wanted)] for wanted in settings.label]
    largest = np.argsort(-np.nan_to_num(_sizes(shown)), kind="stable")[: settings.label_largest]
    names, places = own_names(shown), [*np.flatnonzero(np.isin(shown.areas, chosen)).tolist(), *largest.tolist()]
    return [(place, names[place]) for place in dict.fromkeys(places)]


@dataclass(frozen=True, eq=False)
class Scene:
    shapes: Display
    layer: layers.Layer
    key: Legend
    labels: list[tuple[int, str]]

    @classmethod
    def of(cls, record: Record, key: str, settings: Presentation) -> "Scene":
        shown, layer = shown_period(record, settings), layers.layer(record, key, settings)
        return cls(display_of(shown), layer, legend([layer], settings), labelled(shown, layer, settings))

    def around(self, place: int | None) -> tuple[Floats, Ints]:
        """The bounds and the areas to draw: all of them, unless this one would be lost among so many."""
        shapes, boxes = self.shapes, self.shapes.boxes
        if place is None or shapes.size <= _SHOWN_WHOLE or np.isnan(boxes[place, 0]):
            return shapes.bounds, np.flatnonzero(~np.isnan(boxes[:, 0]))
        centres = shapes.centres()
        apart = np.nan_to_num(np.abs(centres - centres[place]).max(axis=1), nan=np.inf)
        reach = max(
            np.partition(apart, _SHOWN_AROUND)[_SHOWN_AROUND], 0.7 * (boxes[place, 2:] - boxes[place, :2]).max()
        )
        low, high = centres[place] - reach * np.array([1.25, 1]), centres[place] + reach * np.array([1.25, 1])
        return np.concatenate([low, high]), np.flatnonzero(((boxes[:, 2:] > low) & (boxes[:, :2] < high)).all(axis=1))

    def spaced_labels(self, letter: float) -> list[tuple[float, float, str]]:
        """Those that do not overlap, with their places, where a letter is this high in the map's units."""
        kept: list[tuple[float, float, str]] = []
        centres = self.shapes.centres() if self.labels else np.empty((0, 2))
        for place, text in self.labels:
            x, y = centres[place].tolist()
            y += letter * (0.6 + self.key.radii[0][place] / 13) if self.key.radii else 0  # above its circle
            clash = (abs(y - b) < 1.2 * letter and abs(x - a) < 0.3 * letter * len(text + t) for a, b, t in kept)
            if x == x and not any(clash):
                kept.append((x, y, text))
        return kept
