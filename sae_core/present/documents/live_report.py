"""The part of a report that scripts bring to life: its maps, its search and its profiles."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sae_core.assess.focus import Focused, rows_in
from sae_core.assess.periods import period_name
from sae_core.present.documents import markup
from sae_core.present.documents.indicators import Indicator
from sae_core.present.maps import webmap
from sae_core.present.maps.scene import display_of
from sae_core.present.view.names import names_of
from sae_core.present.words.profiles import profiles

Views = list[tuple[str, dict[str, Any]]]

_FULL_PROFILES = 20_000  # areas; beyond that a profile is only its intervals, so that the file can still be sent
_TREND_CELLS = 100_000


class _Words(dict[Hashable, int]):
    """Numbers each distinct piece, so that it is sent once."""

    def __missing__(self, piece: Hashable) -> int:
        return self.setdefault(piece, len(self))


def _trends(main: Indicator) -> list[Any]:
    table, count = rows_in(main.record, main.settings.focus), len(main.record.periods)
    if count < 2 or len(table) > _TREND_CELLS:
        return [None] * len(main.shown.areas)
    series = table[["estimate", "lower", "upper", "direct"]].to_numpy().reshape(-1, count, 4).transpose(0, 2, 1)
    series = series.round(profiles(main.record, main.settings).number.decimals + 1)
    return np.where(np.isnan(series), np.array(None), series).tolist()


def _profiles(several: Sequence[Indicator], words: _Words) -> list[Any]:
    main, shown = several[0], several[0].shown
    known, full = profiles(main.record, main.settings), len(shown.areas) <= _FULL_PROFILES
    places = shown.places.tolist() if isinstance(shown, Focused) else range(len(shown.areas))
    on_map = {place: at for at, place in enumerate(places)}
    others = [(one.name, one.layer_on(main).tips) for one in several[1:]]
    packed = []
    for at, (place, trend) in enumerate(zip(places, _trends(main), strict=True)):
        profile = known.of(place)
        facts = [("Estimate", profile.headline)] if not profile.facts else profile.facts if full else []
        facts = facts + [(name, tips[at].replace("\n", ". ") + ".") for name, tips in others if tips[at]]
        bars = zip(profile.bars, markup.bar_places(profile.bars), strict=True)
        packed.append(
            [
                [[words[bar.label, bar.text, bar.kind], *ends] for bar, ends in bars],
                [words[fact] for fact in facts],
                [on_map[other] for other in known.neighbours(place) if other in on_map] if full else [],
                trend,
            ]
        )
    return packed


def section(several: Sequence[Indicator], views: Views) -> tuple[str, str]:
    """Its HTML, and the script that goes at the end of the page. The profiles are the first indicator's."""
    main, shown, words = several[0], several[0].shown, _Words()
    content = {
        "shapes": display_of(shown).encoded if views else None,
        "views": [
            (
                label,
                view
                | {
                    "names": words[tuple(view["names"])],
                    "panels": [panel | {"tips": words[panel["tips"]]} for panel in view["panels"]],
                },
            )
            for label, view in views
        ],
        "names": names_of(shown),
        "ids": shown.areas.tolist(),
        "periods": [period_name(main.record, period) for period in main.record.periods],
        "profiles": _profiles(several, words),
        "words": list(words),
    }
    hint = "Click an area, or find it by name, for its profile." if views else "Find an area by name for its profile."
    html = (
        '<div class="live"><div id="choices" role="group" aria-label="Maps"></div>'
        + ('<div id="live"></div>' if views else "")
        + '<div class="finder"><label for="search">Find an area</label><input id="search" list="areas" '
        'autocomplete="off" placeholder="Type a name"><datalist id="areas"></datalist>'
        f'<div id="profile" aria-live="polite"><p class="soft">{hint}</p></div></div></div>'
    )
    return (
        html,
        f"<script>{webmap.asset('report.js')}</script><script>startReport({webmap.script_json(content)});</script>",
    )
