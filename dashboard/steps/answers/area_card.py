"""Find an area, or click it, and read its profile. A second place gives the difference."""

from html import escape

import numpy as np
import streamlit as st

from dashboard.parts import controls, downloads
from dashboard.work.state import Workspace
from sae_core.assess.parts.focus import Focused, unfocused
from sae_core.assess.places.regions import has_figures
from sae_core.ground.record import Record
from sae_core.present.documents.markup import paragraphs, profile_html
from sae_core.present.view.names import find_place, place_names
from sae_core.present.view.shown import shown_on
from sae_core.present.words import explanations
from sae_core.present.words.profiles import Profile, profiles

_LISTED = 5000  # places; a longer list makes every run of the page slow, so the name is typed instead
_REGION = "\N{DOUBLE DAGGER}"  # starts the key of a place that is no area, and so has no id


def _place(whole: Record, key: str | None) -> int | None:
    if key and key.startswith(_REGION) and key[1:] in (larger := place_names(whole)[len(whole.areas) :]):
        return len(whole.areas) + larger.index(key[1:])
    return next(iter(np.flatnonzero(whole.areas == key).tolist()), None)


def _choose(space: Workspace, shown: Record, name: str, label: str, offered: list[str]) -> int | None:
    """``space.view[name]`` holds an id, which outlasts a change of fit, focus or region."""
    whole = unfocused(shown)
    names, size = place_names(whole), len(whole.areas)

    def save(wanted: str | None) -> None:
        place = None if not wanted else names.index(wanted) if wanted in names else find_place(shown, wanted)
        space.view[name] = None if place is None else whole.areas[place] if place < size else _REGION + names[place]

    place = _place(whole, space.view.get(name))
    if (
        name == "area"
        and isinstance(shown, Focused)
        and place is not None
        and place < size
        and place not in shown.places
    ):
        place = None
    chosen = None if place is None else names[place]
    if len(offered) > _LISTED:
        controls.bound(st.text_input, label, f"{name}.typed", chosen or "", save, placeholder="Type a name or an id")
    else:
        clickable = name == "area" and whole.shapes is not None
        controls.pick(
            label, name, chosen, save, offered, "Type a name, or click the map" if clickable else "Type a name"
        )
    return place


def _offered(shown: Record) -> list[str]:
    """The areas in focus, and then the regions and the whole where they have figures."""
    names, size = place_names(shown), len(unfocused(shown).areas)
    areas = [names[at] for at in shown.places] if isinstance(shown, Focused) else names[:size]
    return shown.once("offered", lambda: sorted(areas) + (names[size:] if has_figures(unfocused(shown)) else []))


def _profile_html(profile: Profile, layer: str) -> str:
    """The place's figure stands out, unless it could be taken for the change, the count or the width that is mapped."""
    if layer not in ("estimate", "out-of-sample", "regions"):
        return profile_html(profile)
    own = [escape(profile.number(bar.estimate)) for bar in profile.bars[:1] if bar.kind == "own"]
    return "".join(f'<div class="figure" aria-hidden="true">{figure}</div>' for figure in own) + profile_html(profile)


def _versus(space: Workspace, shown: Record, place: int) -> None:
    other = _choose(space, shown, "other", "Compare with", _offered(unfocused(shown)))
    if other is not None and other != place:
        lines = explanations.versus(shown, place, other, space.settings)
        st.html(f'<div class="card versus">{paragraphs(lines)}</div>')
    elif space.record.shapes is not None:
        st.caption("Or hold Shift and click a second area.")


def _overall(space: Workspace, layer: str, with_brief: bool) -> None:
    """The figures of the region in focus, or of the whole map."""
    known = profiles(space.record, space.settings)
    place = known.place_of_region(space.settings.focus)
    st.html(f'<div class="card overall">{_profile_html(known.of(place), layer)}</div>')
    if with_brief and has_figures(space.record):
        downloads.brief_buttons(space, place, ["pdf"])


def show(space: Workspace, layer: str, with_brief: bool) -> int | None:
    """The chosen place, if there is one."""
    shown, settings = shown_on(space.record, layer, space.settings), space.settings
    place = _choose(space, shown, "area", "Find an area", _offered(shown))
    if place is None:
        _overall(space, layer, with_brief)
        return None
    if (shown.change or shown.contrast) and place < len(unfocused(shown).areas):
        body = paragraphs(explanations.area_card(shown, place, settings))
    else:
        body = _profile_html(profiles(space.record, settings).with_neighbours(place), layer)
    downloads.brief_buttons(space, place)
    st.html(f'<div class="card" role="status" aria-label="{escape(place_names(shown)[place])}">{body}</div>')
    if space.view.get("other"):
        _versus(space, shown, place)
    elif (fold := controls.fold("Compare it with another place", "versus")).open:
        with fold:
            _versus(space, shown, place)
    return place


def prepare(space: Workspace) -> None:
    """Once the page is drawn, so that the first click finds the draws, ranks and neighbours ready."""
    if len(space.record.areas) <= _LISTED:
        profiles(space.record, space.settings).neighbours(0)
