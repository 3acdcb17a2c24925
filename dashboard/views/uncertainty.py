"""Uncertainty, in terms that need no statistics: chances, ranks and grades."""

import streamlit as st

from dashboard import area_card, charts, controls, map_controls, map_frame, page_parts
from dashboard.controls import text
from dashboard.messages import worded
from dashboard.state import Workspace, workspace
from sae_core.assess.probabilities import probability_above, why_no_intervals
from sae_core.ground.notices import counted
from sae_core.ground.record import Record
from sae_core.present.view import layers
from sae_core.present.view.for_readers import shown_period
from sae_core.present.words import explanations

_VIEWS = {"probability": "Above a threshold", "worst": "Ranking", "reliability": "Reliability"}
_RANKED = 25


def _threshold(space: Workspace, shown: Record) -> None:
    threshold = controls.setting(space, "threshold", layers.threshold_of(space.record, space.settings))
    chances = probability_above(shown, threshold).dropna()
    above, below = int((chances >= 0.95).sum()), int((chances < 0.05).sum())
    st.markdown(
        f"The true value is almost surely above it in **{counted(above, 'area')}**, and below it in **{below:,}**. "
        f"For the other **{len(chances) - above - below:,}** the data cannot say for sure."
    )


def _ranking(space: Workspace, shown: Record) -> None:
    settings, count = space.settings, layers.worst_count(shown, space.settings)
    table = layers.ranked(shown, settings)
    left, right = st.columns([3, 2], gap="medium")
    with left:
        st.subheader(f"The {settings.worst} areas, with their {layers.level_text(shown)} intervals")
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


def show() -> None:
    space = workspace()
    if not page_parts.choose_fit(space, "How sure are we?"):
        return
    if "probability" not in layers.available(space.record):
        st.info(text(worded(f"This fit has no intervals. {why_no_intervals(space.record)}")))
        return
    view, shown = controls.tabs(space, "doubt", _VIEWS), shown_period(space.record, space.settings)
    left, right = st.columns([3, 1.25])
    with right:
        map_controls.focus(space)
        if view == "probability":
            _threshold(space, shown)
        elif view == "worst":
            controls.setting(space, "worst")
            controls.setting(space, "worst_k")
            st.caption(
                "The chances come from drawing all areas' true values together, many times. The ranked chart is "
                "below the map."
            )
        else:
            controls.setting(space, "cv_reliable")
            controls.setting(space, "cv_unreliable")
            st.markdown(text(" ".join(explanations.doubts(shown) + explanations.how_sure(shown, space.settings))))
        controls.setting(space, "fade")
        area_card.show(space, view)
    with left:
        page_parts.choose_period(space)
        with st.container(key="ranked" if view == "worst" else "tall"):
            map_frame.draw_layer(space, view, "uncertainty", 400)
        if view == "worst":  # here, or a long profile would push it out of sight
            _ranking(space, shown)
