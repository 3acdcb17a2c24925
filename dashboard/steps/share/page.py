"""Share: the words that readers see are asked for once, and go into the slide and every document."""

from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard.parts import controls, downloads, page_parts, verdicts
from dashboard.parts.page_parts import ASSETS
from dashboard.periods.choosing import choose_period
from dashboard.steps.share import project, slide
from dashboard.work.state import Workspace, workspace
from sae_core.assess.places.regions import full_region_table, has_figures
from sae_core.methods.ipf.weights import weights_table
from sae_core.present import exports
from sae_core.present.charts import fonts
from sae_core.present.view import layers


def _words(space: Workspace) -> None:
    record, settings = space.record, space.settings
    indicator, title, period, source, language = st.container(key="words").columns([2.2, 3, 1.4, 3, 1.4])
    with indicator:
        controls.setting(space, "indicator", placeholder=settings.indicator_of(record))
    with title:
        controls.setting(space, "title", placeholder=replace(settings, focus=None, title="").title_of(record))
    with period:
        if record.periods:
            choose_period(space, as_list=True)
        else:
            controls.setting(space, "when", placeholder="Such as 2024")
    with source:
        controls.setting(space, "source", placeholder="The survey, and who ran it")
    with language:
        controls.setting(space, "language")


def _pictures(space: Workspace) -> None:
    record, settings, offered = space.stored, space.settings, layers.available(space.record)
    with st.container(horizontal=True, gap="xsmall"):
        for label, kind in (("One slide", "pptx"), ("A picture", "png")):
            downloads.named(space, label, f"slide.{kind}", partial(exports.render_slide, record, kind, settings))
    printed = settings.title_of(space.record) + settings.indicator_of(space.record) + settings.units + settings.source
    if warning := fonts.families_for(printed)[1]:
        st.warning(controls.text(warning))
    layer = controls.pick(
        "A map for print", *controls.viewing(space, "printed", offered), offered, format_func=layers.LABELS.get
    )
    with st.container(horizontal=True, gap="xsmall"):
        for kind in ("png", "svg", "pdf"):
            downloads.button(space, kind.upper(), kind, layer)


def _briefs(space: Workspace) -> None:
    st.caption("One page for each area and region, in a zip. For a single one, click its area under Answers.")
    downloads.all_briefs_buttons(space)


def _tables(space: Workspace) -> None:
    record, settings = space.stored, space.settings
    downloads.named(space, "Release table", "release.xlsx", partial(exports.render_publication, record, settings))
    st.caption("A workbook to publish: rounded figures, reliability flags and notes.")
    controls.setting(space, "suppress_above")
    st.markdown("**The numbers in full**")
    with st.container(horizontal=True, gap="xsmall"):
        for label, kind in (("Excel", "xlsx"), ("CSV", "csv"), ("GeoPackage", "gpkg"), ("GeoJSON", "geojson")):
            downloads.button(space, label, kind)
        if has_figures(record):
            downloads.table_button(space, "Regions as CSV", lambda: full_region_table(record), "regions")
        if record.has_weights:
            downloads.table_button(space, "IPF weights", lambda: weights_table(record), "weights")


def _ways_out(space: Workspace) -> None:
    page_parts.choose_focus(space)
    start = partial(space.view.update, stage=True)
    st.button("Start presenting", type="primary", width="stretch", icon=":material/slideshow:", on_click=start)
    with st.container(key="documents", gap="xsmall"):
        downloads.button(space, "PowerPoint deck", "pptx")
        downloads.button(space, "HTML report", "html")
    folds = {"This slide, or a map": _pictures, "Briefs": _briefs, "Tables": _tables}
    with st.container(gap="xsmall"):
        for label, part in folds.items():
            if (fold := controls.fold(label, label)).open:
                with fold:
                    part(space)
        if downloads.count_indicators(space) > 1 and (fold := controls.fold("All the indicators", "indicators")).open:
            with fold:
                downloads.indicator_buttons(space)
        project.keep(space)


def show() -> None:
    space = workspace()
    if space.view.get("stage") and space.current:
        st.html(ASSETS / "stage.css")
        st.button(
            "Close", "leave", on_click=space.view.update, kwargs={"stage": False}, type="tertiary", shortcut="Esc"
        )
        slide.show(space)
        return
    if not page_parts.choose_fit(space, "Share", "What you type here goes into the slide and every document."):
        project.keep(space)
        return
    if verdicts.of(space).level == "stop":
        verdicts.strip(space)
    _words(space)
    left, right = st.container(key="sharing").columns([3.2, 1.1], gap="medium")
    with right:
        _ways_out(space)
    with left:
        with st.container(border=True):
            slide.show(space)
        project.code(space)
