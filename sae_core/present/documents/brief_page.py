"""One page for an area or a region, to hand to whoever answers for it: what it holds, and its HTML."""

from dataclasses import dataclass
from functools import cache
from html import escape

import pandas as pd

from sae_core.present.charts.svg_charts import trend_svg
from sae_core.present.documents import markup
from sae_core.present.maps.scene import Scene
from sae_core.present.maps.svg_maps import map_svg
from sae_core.present.maps.webmap import asset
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


@cache
def _styles() -> str:
    return f"<style>{asset('profile.css')}{asset('brief.css')}</style>"


def brief_html(brief: Brief) -> str:
    profile, picture, trend = brief.profile, "", ""
    if brief.scene is not None:
        described = f"Map of {brief.scene.key.title}" + (
            f", with {profile.name} outlined" if brief.marked is not None else ""
        )
        drawn = markup.image(map_svg(brief.scene, brief.marked, 20), described)
        picture = f"<div>{drawn}{markup.legend_html(brief.scene.key)}</div>"
    if brief.trend is not None:
        trend = markup.image(trend_svg(brief.trend), f"{profile.name} over time")
    body = (
        f'<main><h1>{escape(profile.name)}</h1><p class="soft">{escape(brief.subject)}</p>{markup.alert(brief.doubts)}'
        f'<p class="lead">{escape(profile.headline)}</p>'
        f'<div class="pair"><div>{markup.bars_html(profile.bars)}</div>{picture}</div>'
        f"{markup.facts_html(profile.facts)}{trend}</main>"
        f'<footer class="soft">{markup.paragraphs(brief.small_print)}</footer>'
    )
    return markup.document(f"{profile.name}: {brief.subject}", _styles(), body)
