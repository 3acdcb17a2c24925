"""The part of a report that scripts bring to life: its maps, its search and its profiles."""

from collections.abc import Hashable, Sequence
from html import escape

from sae_core.assess.parts.focus import Focused
from sae_core.present.charts.svg_charts import svg
from sae_core.present.charts.trend import Series, svg_element, trend_marks
from sae_core.present.documents import markup
from sae_core.present.documents.indicators import Indicator
from sae_core.present.maps import webmap
from sae_core.present.maps.scene import display_of
from sae_core.present.view.names import names_of
from sae_core.present.words.profiles import Profiles, profiles

Views = list[tuple[str, webmap.View]]

_FULL_PROFILES = 20_000  # areas; beyond that a profile is only its intervals, so that the file can still be sent
_TREND_CELLS, _TREND_SIZE = 60_000, (310, 120)


class _Words(dict[Hashable, int]):
    """Numbers each distinct piece, so that it is sent once."""

    def __missing__(self, piece: Hashable) -> int:
        return self.setdefault(piece, len(self))


def _trends(known: Profiles, places: Sequence[int], words: _Words) -> list[list[tuple[int, str]] | None]:
    count = len(known.record.periods)
    if count < 2 or count * len(places) > _TREND_CELLS:
        return [None] * len(places)
    every = Series.of(known.over_time)
    return [
        [(words[element], points) for element, points in map(svg_element, trend_marks(own, known.say, *_TREND_SIZE))]
        if any(value == value for value in own.estimate)
        else None
        for own in (every.part(place * count, (place + 1) * count) for place in places)
    ]


def _profiles(several: Sequence[Indicator], words: _Words) -> list[object]:
    main, shown = several[0], several[0].shown
    known, full = profiles(main.record, main.settings), len(shown.areas) <= _FULL_PROFILES
    places = shown.places.tolist() if isinstance(shown, Focused) else range(len(shown.areas))
    on_map = {place: at for at, place in enumerate(places)}
    others = [(one.name, one.layer_on(main).tips) for one in several[1:]]
    packed: list[object] = []
    for at, (place, trend) in enumerate(zip(places, _trends(known, places, words), strict=True)):
        profile = known.of(place)
        facts = [(known.say("Estimate"), profile.headline)] if not profile.facts else profile.facts if full else []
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
    shown, say, words = several[0].shown, several[0].settings.say, _Words()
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
        "names": names_of(shown, say),
        "ids": shown.areas.tolist(),
        "said": {
            "neighbours": say("Neighbours"),
            "between": say.in_turn(["", ""]),
            "link": say("Link to this area"),
            "unknown": say("No area is called “{name}”.", name="{}"),
            "trend": say("The estimate over time"),
            "trendFrame": svg(*_TREND_SIZE, ["{}"]),
        },
        "profiles": _profiles(several, words),
        "words": list(words),
    }
    hint = say("Find an area by name for its profile.")
    hint = say("Click an area, or find it by name, for its profile.") if views else hint
    html = (
        f'<div class="live"><div id="choices" role="group" aria-label="{escape(say("Maps"))}"></div>'
        + ('<div id="live"></div>' if views else "")
        + f'<div class="finder"><label for="search">{escape(say("Find an area"))}</label><input id="search" '
        f'list="areas" autocomplete="off" placeholder="{escape(say("Type a name"))}"><datalist id="areas"></datalist>'
        f'<div id="profile" aria-live="polite"><p class="soft">{escape(hint)}</p></div></div></div>'
    )
    return (
        html,
        f"<script>{webmap.asset('report.js')}</script><script>startReport({webmap.script_json(content)});</script>",
    )
