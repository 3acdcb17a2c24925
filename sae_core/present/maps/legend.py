"""Class breaks and colours. Maps that are shown together share one legend."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sae_core.ground.array_types import Floats, Ints
from sae_core.ground.phrases import Phrase
from sae_core.present.view.grading import WITHHELD
from sae_core.present.view.language import Language
from sae_core.present.view.layers import Layer
from sae_core.present.view.numbers import Format
from sae_core.present.view.settings import Presentation

# All are safe for colour-blind readers, and run from light to dark.
_PALETTES = {
    "blue-green": "YlGnBu",
    "orange": "YlOrBr",
    "purple": "BuPu",
    "blue": "Blues",
    "viridis": "viridis_r",
    "cividis": "cividis_r",
}
_FIXED = {
    "reliability": ["#4393c3", "#fddc9a", "#b35806", "#d8daeb"],
    "join": ["#8fc1e0", "#fddc9a", "#c9c9c9"],
    "standing": ["#6f5ca0", "#f2f2f2", "#d4760f"],
}
_LARGEST_CIRCLE, _CIRCLES_COVER = 30.0, 45_000.0  # pixels, and square pixels, on a map 700 wide
_NO_DATA, _MUTED, _WITHHELD = "#c9c9c9", "#ececec", "#a39e96"


@dataclass(frozen=True)
class Legend:
    """The classes, then 'no data', 'withheld' and 'muted' where some area needs them."""

    title: str
    colours: list[str]
    labels: list[str]
    classes: list[Ints]  # for each layer, each area's entry
    number: Format
    hatch_label: str = ""
    dot_label: str = ""
    fade_label: str = ""
    circles: Sequence[tuple[float, str]] = ()  # a few radii, with the counts that they stand for
    radii: Sequence[Floats] = ()  # for each layer, each area's circle, in pixels on a map 700 wide

    @property
    def marks(self) -> list[tuple[str, str]]:
        """The kind and the label of each entry that follows the colours."""
        every = (("hatch", self.hatch_label), ("dots", self.dot_label), ("fade", self.fade_label))
        return [(kind, label) for kind, label in every if label]


def is_dark(colour: str) -> bool:
    return int(colour[3:5], 16) < 120


def _inner_breaks(values: Floats, settings: Presentation) -> Floats:
    count = settings.map_classes
    if settings.breaks == "equal":
        return np.linspace(values.min(), values.max(), count + 1)[1:-1]
    if settings.breaks == "natural" and len(np.unique(values)) > count:
        import mapclassify

        # Evenly spaced quantiles stand in for a large map: quick, and the same every time.
        sample = np.quantile(values, (np.arange(200) + 0.5) / 200) if len(values) > 200 else values
        if len(np.unique(sample)) > count:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # it advises numba
                return (
                    mapclassify.FisherJenks((sample - sample.min()) / np.ptp(sample), count).bins[:-1] * np.ptp(sample)
                    + sample.min()
                )
    return np.quantile(values, np.arange(1, count) / count, method="averaged_inverted_cdf")


def _diverging_breaks(values: Floats) -> Floats:
    """Round, and symmetric about a middle class that holds zero."""
    reach = float(np.quantile(np.abs(values), 0.98) or np.abs(values).max())
    if reach == 0:
        return np.empty(0)
    power = 10 ** np.floor(np.log10(reach / 7))
    half = power * next(step for step in (1, 2, 2.5, 5, 10) if step * power >= reach / 7)
    return half * np.array([-5, -3, -1, 1, 3, 5])


def _ramp(name: str, places: Floats) -> list[str]:
    if name.endswith("idis_r"):
        from matplotlib import colormaps  # slow to import

        shades = 255 * colormaps[name](places)[:, :3]
    else:
        from branca.utilities import color_brewer  # slow to import

        stops = color_brewer(name, 11 if name == "PuOr_r" else 9)
        channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
        at = np.floor(places * 256) / 255
        shades = np.column_stack([np.interp(at, np.linspace(0, 1, len(stops)), channel) for channel in channels])
    return ["#" + bytes(shade).hex() for shade in shades.round().astype(np.uint8)]


def _colours(tone: str, count: int, palette: str) -> list[str]:
    if tone in _FIXED:
        return _FIXED[tone]
    if tone in ("diverging", "chance"):
        name, low, high = "PuOr_r", 0.08, 0.92
    else:
        name, low, high = (
            _PALETTES[palette if palette != "auto" else "purple" if tone == "doubt" else "blue-green"],
            0.1,
            0.92,
        )
    return _ramp(name, np.linspace(low, high, count) if count > 1 else np.array([0.5]))


def _classes(layers: Sequence[Layer], settings: Presentation) -> tuple[Floats, list[str], Format]:
    """The inner breaks, the classes' labels, and the format of the values."""
    first, say = layers[0], settings.say
    pool = np.concatenate([layer.values if layer.pool is None else layer.pool for layer in layers])
    pool = pool[np.isfinite(pool)]
    number = own = Format.of(pool, first.units, say)
    if first.categories:
        return np.arange(1, len(first.categories)) - 0.5, list(first.categories), number
    if not len(pool):
        return np.empty(0), [], number
    if first.edges or first.tone == "diverging":
        inner = np.array(first.edges[1:-1], dtype=float) if first.edges else _diverging_breaks(pool)
        decimals = next((d for d in range(15) if np.allclose(inner, inner.round(d), 1e-9, 0)), 14)
        number, own = Format(decimals, first.units, say), replace(own, decimals=max(own.decimals, decimals))
    else:
        # Breaks are rounded as they are printed, so that the legend is exactly true.
        inner = np.unique(_inner_breaks(pool, settings).round(number.decimals))
        low, high = np.round([pool.min(), pool.max()], number.decimals)
        inner = inner[(inner > low) & (inner <= high) & (np.ptp(pool) > 1e-9 * np.abs(pool).max())]
    if not len(inner):
        everything = np.concatenate([layer.values for layer in layers])
        low, high = (number.bare(end) for end in np.nanquantile(np.append(everything, pool), [0, 1]))
        return inner, [low if low == high else say.span(low, high)], number
    end = number if first.units == "%" else number.bare
    middle = [say.span(number.bare(low), end(high)) for low, high in pairwise(inner)]
    under, over = say("Under {value}", value=end(inner[0])), say("{value} or more", value=end(inner[-1]))
    return inner, [under, *middle, over], own


def _circles(layers: Sequence[Layer], title: str, say: Language) -> Legend:
    """A circle's area is in proportion to its count, over a plain map."""
    counts = [np.nan_to_num(layer.values).clip(min=0) for layer in layers]
    largest = max(np.nanmax(layer.values if layer.pool is None else layer.pool, initial=0) for layer in layers) or 1
    unit = min(_LARGEST_CIRCLE / np.sqrt(largest), np.sqrt(_CIRCLES_COVER / (np.pi * counts[0].sum() or 1)))
    top = np.floor(largest / (power := 10 ** np.floor(np.log10(largest)))) * power
    examples = [
        (round(float(unit * np.sqrt(count)), 2), say.number(count, ",.10g")) for count in (top / 25, top / 5, top)
    ]
    plain, radii = [np.zeros(len(count), int) for count in counts], [unit * np.sqrt(count) for count in counts]
    return Legend(title, ["#f5f7fa"], [""], plain, Format(0, say=say), circles=examples, radii=radii)


def _coloured(layers: Sequence[Layer], settings: Presentation, title: str) -> Legend:
    (inner, labels, number), units = _classes(layers, settings), layers[0].units
    colours = _colours(layers[0].tone, len(labels), settings.palette)[: len(labels)]
    # Breaks that nobody chose go by the printed figures, or an area of 18.3 could have the colour of "under 18.3".
    classed = (
        one.values if one.edges or one.tone == "diverging" else one.values.round(number.decimals) for one in layers
    )
    classes: list[Ints] = [np.searchsorted(inner, values, side="right") for values in classed]
    named = units and (units != "%" or not len(inner))
    return Legend(f"{title} ({settings.say.units(units)})" if named else title, colours, labels, classes, number)


def legend(layers: Sequence[Layer], settings: Presentation, title: str | None = None) -> Legend:
    """An entry with no label is not listed."""
    first, say, title = layers[0], settings.say, title or layers[0].title
    key = _circles(layers, title, say) if first.circles else _coloured(layers, settings, title)
    nowhere, colours, labels, classes = np.zeros(len(first.values), dtype=bool), key.colours, key.labels, key.classes
    muted = [nowhere if layer.muted is None else layer.muted for layer in layers]
    hidden = [nowhere if layer.withheld is None else layer.withheld for layer in layers]
    missing = [~np.isfinite(layer.values) & ~muted[at] & ~hidden[at] for at, layer in enumerate(layers)]
    absent = (
        Phrase("No count") if first.circles else one.missing_label for at, one in enumerate(layers) if missing[at].any()
    )
    for masks, colour, label in (
        (missing, _NO_DATA, " / ".join(map(say, dict.fromkeys(absent)))),
        (hidden, _WITHHELD, say(WITHHELD)),
        (muted, _MUTED, say("Sampled (muted)")),
    ):
        if any(mask.any() for mask in masks):
            classes = [np.where(mask, len(labels), entries) for mask, entries in zip(masks, classes, strict=True)]
            colours, labels = [*colours, colour], [*labels, label]
    hatched = next((one.hatch_label for one in layers if one.hatched is not None and one.hatched.any()), None)
    faded = any(layer.faded is not None and layer.faded.any() for layer in layers)
    return replace(
        key,
        colours=colours,
        labels=labels,
        classes=classes,
        hatch_label=say(hatched) if hatched else "",
        dot_label="" if first.dotted is None else first.dot_label,
        fade_label=say("Unreliable (faded)") if faded else "",
    )
