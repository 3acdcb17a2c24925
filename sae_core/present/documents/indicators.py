"""Several indicators for the same areas, each in its own units and under its own legend."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_core.assess.checks.plot import Plot
from sae_core.assess.parts.focus import region_labels
from sae_core.ground.record import Record, fingerprint
from sae_core.present.maps.legend import legend
from sae_core.present.maps.scene import Scene, display_of
from sae_core.present.view import layer_pairs, layers
from sae_core.present.view.first_look import in_own_units
from sae_core.present.view.for_readers import scaled, shown_period
from sae_core.present.view.names import names_of
from sae_core.present.view.settings import Presentation
from sae_core.present.words.judgement import warnings
from sae_core.present.words.overview import overall

Fit = tuple[Record, Presentation]  # as it is stored


@dataclass(frozen=True)
class Indicator:
    record: Record  # scaled
    settings: Presentation

    @property
    def shown(self) -> Record:
        return shown_period(self.record, self.settings)

    @property
    def name(self) -> str:
        return self.settings.indicator_of(self.record)

    def layer_on(self, main: "Indicator", key: str = "estimate") -> layers.Layer:
        return layer_pairs.aligned(layers.layer(self.record, key, self.settings), self.shown, main.shown)

    def scene_on(self, main: "Indicator") -> Scene:
        layer = self.layer_on(main)
        return Scene(display_of(main.shown), layer, legend([layer], self.settings), [])


def subject_of(record: Record) -> tuple[str, str]:
    """What tells one indicator from another. A long table keeps several in one column, so its figures count too."""
    spec = record.job.spec
    return spec.outcome, fingerprint(record.table["direct"].dropna().to_numpy()) if spec.direct else ""


def _in_regions_of(record: Record, main: Record) -> Record:
    def borrowed() -> Record:
        places, labels = pd.Index(main.areas).get_indexer(record.table["area"]), region_labels(main)
        assert labels is not None
        return replace(record, table=record.table.assign(region=np.where(places >= 0, labels[places], "")))

    own = record.job.spec.region == main.job.spec.region
    return record if own else record.once(("regions of", main), borrowed)


def beside(fit: Fit, main: Fit) -> Indicator | None:
    """The fit under its own words, but in the main one's period, focus and language. None if it has no area there."""
    (record, own), (leader, settings) = fit, main
    record = _in_regions_of(record, leader) if settings.focus else record
    if set(record.areas).isdisjoint(leader.areas) or (
        settings.focus and settings.focus not in set(record.table["region"])
    ):
        return None
    period = settings.period if settings.period in record.periods else own.period
    own = replace(own, focus=settings.focus, period=period, basemap=False, language=settings.language)
    own = replace(own, versus=settings.versus if record is leader else ())
    own = replace(own, suppress_above=settings.suppress_above or own.suppress_above)
    return Indicator(scaled(record, own), in_own_units(record, own))


def one_of_each(fits: Mapping[str, Fit], main: str) -> list[Indicator]:
    """``main``, and then the latest fit of each other indicator."""
    latest = {subject_of(fit[0]): fit for fit in (fits[main], *fits.values(), fits[main])}
    return [made for fit in latest.values() if (made := beside(fit, fits[main]))]


def title_of(indicators: Sequence[Indicator]) -> str:
    names, focus, say = [one.name for one in indicators], indicators[0].settings.focus, indicators[0].settings.say
    listed = say.listed(names) if len(names) <= 3 else say("{indicators:,} indicators", indicators=len(names))
    if focus:
        return say("{indicator} in {region}, by area", indicator=listed, region=focus)
    return say("{indicator} by area", indicator=listed)


def against(first: Indicator, second: Indicator) -> str:
    return first.settings.say("{second} against {first}", first=first.name, second=second.name)


def scatter(first: Indicator, second: Indicator) -> tuple[Plot, list[str]]:
    """The second against the first, and what to make of it."""
    points = pd.DataFrame(
        {
            "x": first.layer_on(first).values,
            "y": second.layer_on(first).values,
            "label": names_of(first.shown, first.settings.say),
        }
    ).dropna()
    x_label, y_label = (one.settings.indicator_with_units(one.record) for one in (first, second))
    plot, say = Plot(x_label, y_label, points), first.settings.say
    if len(points) < 4 or points["x"].nunique() < 2 or points["y"].nunique() < 2:
        return plot, [say("Too few areas differ on both for a pattern to show.")]
    link = float(points["x"].rank().corr(points["y"].rank()))
    ways = (
        say("Where one is high, the other is mostly low."),
        say("Where one is high, the other tends to be low."),
        say("The two have little to do with each other."),
        say("Where one is high, the other tends to be high."),
        say("Where one is high, the other is mostly high."),
    )
    measured = say("Their rank correlation is {link:z.2f}, in {areas:,} areas.", link=link, areas=len(points))
    return plot, [
        f"{ways[np.searchsorted([-0.6, -0.25, 0.25, 0.6], link)]} {measured}",
        say(
            "Estimates that borrow from the same covariates or neighbours can look more alike than the true values are."
        ),
    ]


def headlines(indicators: Sequence[Indicator]) -> list[str]:
    """Each one's overall figure."""
    return [whole.headline for one in indicators if (whole := overall(one.record, one.settings)).bars]


def doubts(indicators: Sequence[Indicator]) -> list[str]:
    say = indicators[0].settings.say
    return [say.labelled(one.name, line) for one in indicators for line in warnings(one.shown, say)]
