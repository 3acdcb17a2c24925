"""One page for an area or a region, to hand to whoever answers for it: what it holds, and its HTML."""

from dataclasses import dataclass
from functools import cache
from html import escape

import pandas as pd

from sae_core.present.charts.trend import trend_svg
from sae_core.present.documents import markup
from sae_core.present.maps.scene import Scene
from sae_core.present.maps.svg_maps import map_svg
from sae_core.present.maps.webmap import asset
from sae_core.present.view.language import Language
from sae_core.present.words.profiles import Profile


@dataclass(frozen=True)
class Brief:
    profile: Profile
    subject: str
    doubts: list[str]
    scene: Scene | None
    marked: int | None  # in the scene
    trend: pd.DataFrame | None
    small_print: list[str]
    say: Language


@cache
def _styles() -> str:
    return f"<style>{asset('profile.css')}{asset('brief.css')}</style>"


def brief_html(brief: Brief) -> str:
    profile, say, picture, trend = brief.profile, brief.say, "", ""
    if brief.scene is not None:
        described = say("Map of {subject}", subject=brief.scene.key.title)
        if brief.marked is not None:
            described = say(
                "Map of {subject}, with {place} outlined", subject=brief.scene.key.title, place=profile.name
            )
        drawn = markup.image(map_svg(brief.scene, brief.marked, 20), described)
        picture = f"<div>{drawn}{markup.legend_html(brief.scene.key)}</div>"
    if brief.trend is not None:
        trend = markup.image(trend_svg(brief.trend, say), say("{place} over time", place=profile.name))
    body = (
        f'<main><h1>{escape(profile.name)}</h1><p class="soft">{escape(brief.subject)}</p>'
        f'{markup.alert(brief.doubts, say)}<p class="lead">{escape(profile.headline)}</p>'
        f'<div class="pair"><div>{markup.bars_html(profile.bars)}</div>{picture}</div>'
        f"{markup.facts_html(profile.facts)}{trend}</main>"
        f'<footer class="soft">{markup.paragraphs(brief.small_print)}</footer>'
    )
    return markup.document(f"{profile.name}: {brief.subject}", _styles(), body, say)
