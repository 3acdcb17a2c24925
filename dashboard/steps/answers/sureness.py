"""Uncertainty, in terms that need no statistics: chances, ranks and grades."""

import streamlit as st

from dashboard.parts import charts, controls
from dashboard.parts.controls import text
from dashboard.work.state import Workspace
from sae_core.assess.places.probabilities import probability_above
from sae_core.ground.notices import counted
from sae_core.ground.record import Record
from sae_core.present.view import layers
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.shown import level_text, threshold_of, worst_count
from sae_core.present.words import explanations

_SETTINGS = {
    "worst": ("What counts as the worst", "worst", "worst_k"),
    "reliability": ("What counts as reliable", "cv_reliable", "cv_unreliable"),
}
_RANKED = 25


def _threshold(space: Workspace, shown: Record) -> None:
    threshold = controls.setting(space, "threshold", threshold_of(space.record, space.settings))
    chances = probability_above(shown, threshold).dropna()
    above, below = int((chances >= 0.95).sum()), int((chances < 0.05).sum())
    st.markdown(
        f"The true value is almost surely above it in **{counted(above, 'area')}**, and below it in **{below:,}**. "
        f"For the other **{len(chances) - above - below:,}** the data cannot say for sure."
    )


def ranking(space: Workspace) -> None:
    shown = shown_period(space.record, space.settings)
    settings, count = space.settings, worst_count(shown, space.settings)
    table = layers.ranked(shown, settings)
    left, right = st.columns([3, 2], gap="medium")
    with left:
        st.subheader(f"The {settings.worst} areas, with their {level_text(shown)} intervals")
        pages = range(0, len(table), _RANKED)
        start = controls.pick(
            "Ranks",
            *controls.viewing(space, "ranks", pages),
            pages,
            format_func=lambda at: f"{at + 1} to {min(at + _RANKED, len(table))}",
            width=200,
        )
        rows = table[start : start + _RANKED][["label", "estimate", "lower", "upper", "sampled"]]
        charts.ranking(rows, settings.indicator_with_units(shown))
    with right:
        st.subheader(f"Chance of being among the {count} {settings.worst}")
        columns = {
            "label": st.column_config.TextColumn("Area"),
            "chance": st.column_config.ProgressColumn(
                "Chance", help="99% stands for 99% or more.", format="%.0f%%", min_value=0, max_value=100, color="blue"
            ),
        }
        named = table["label"].where(table["sampled"], table["label"] + " (model-only)")
        capped = table["chance"].clip(upper=99)  # a model is never certain
        st.dataframe(
            table.sort_values("chance", ascending=False).assign(label=named, chance=capped)[list(columns)],
            hide_index=True,
            column_config=columns,
            height=640,
        )


def controls_of(space: Workspace, layer: str) -> None:
    """What stands beside the maps of chances and grades."""
    shown = shown_period(space.record, space.settings)
    if layer == "probability":
        _threshold(space, shown)
    elif layer in _SETTINGS:
        label, *names = _SETTINGS[layer]
        for place, name in zip(st.expander(label).columns(2, vertical_alignment="bottom"), names, strict=True):
            with place:
                controls.setting(space, name)
    if layer in ("width", "reliability"):
        st.markdown(text(" ".join(explanations.how_sure(shown, space.settings))))
