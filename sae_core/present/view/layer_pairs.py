"""Two fits' maps beside each other."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.ground.notices import InputError
from sae_core.ground.record import Record
from sae_core.present.view.language import ENGLISH, Language
from sae_core.present.view.layers import Layer
from sae_core.present.view.numbers import Format, difference_units


def aligned(made: Layer, own: Record, onto: Record) -> Layer:
    """A layer of ``own``, in the order of another fit's areas."""
    places = pd.Index(own.areas).get_indexer(onto.areas)
    if (places < 0).all():
        raise InputError("These fits have no area in common, so their maps cannot be compared.")

    def moved(values: np.ndarray | None, absent: object) -> np.ndarray | None:
        return None if values is None else np.where(places >= 0, values[places], np.array(absent))

    values = np.where(places >= 0, made.values[places], np.nan)
    return replace(
        made,
        values=values,
        pool=made.pool if np.isin(np.arange(len(own.areas)), places).all() else None,  # else the breaks follow the part
        hatched=moved(made.hatched, False),
        dotted=moved(made.dotted, False),
        withheld=moved(made.withheld, False),
        muted=moved(made.muted, False),
        faded=moved(made.faded, False),
        tips=tuple(made.tips[place] if place >= 0 else "" for place in places),
    )


def on_one_scale(first: Layer, second: Layer) -> bool:
    """Whether one legend can serve both: no clash of units, and values within a factor of ten."""
    sizes = [
        np.abs(layer.values[np.isfinite(layer.values)]).mean()
        for layer in (first, second)
        if np.isfinite(layer.values).any()
    ]
    return len({first.units, second.units} - {""}) < 2 and bool(max(sizes, default=0) <= 10 * min(sizes, default=0))


def difference(first: Layer, second: Layer, names: tuple[str, str], say: Language = ENGLISH) -> Layer:
    number = Format.of(first.values, first.units, say)
    lines = [
        f"{names[0]}: {number(a)}\n{names[1]}: {number(b)}"
        for a, b in zip(first.values.tolist(), second.values.tolist(), strict=True)
    ]
    return Layer(
        say("{first} minus {second}", first=names[0], second=names[1]),
        first.values - second.values,
        difference_units(first.units),
        "diverging",
        hatched=first.hatched,
        withheld=None if first.withheld is None or second.withheld is None else first.withheld | second.withheld,
        tips=tuple(lines),
    )
