"""Every option of the next fit, folded away. An option that a specification declares gets its control here unasked."""

from dataclasses import Field, fields
from functools import cache, partial
from typing import Any

import streamlit as st

from dashboard.parts import controls, draft_controls
from dashboard.parts.controls import text
from dashboard.work.draft import Draft
from dashboard.work.outlook import Outlook
from dashboard.work.state import Workspace
from sae_core.ground.spec.aggregates import Aggregates
from sae_core.ground.spec.common import Geography, Spec
from sae_core.ground.spec.options import Options
from sae_core.ground.spec.records import Imputed
from sae_core.ground.spec.regions import Regions
from sae_core.methods.entry import Method
from sae_core.methods.table import METHODS

COLUMNS, _METHOD = "Columns", ""
_FIRST = (
    *("id", "direct", "value", "se", "upper", "weight", "survey_weight", "n", "trials"),
    *("time", "error_correlation", "by", "population_size"),
)
_BY_CLASS: dict[type[Options], str] = {
    Spec: "Areas and rows",
    Aggregates: "Precision",
    Imputed: "Survey design",
    Regions: "Regions and counts",
    Geography: "Neighbours",
}
_IN_THE_READING = ("covariates", "line", "line_share", "rate_scale")
PARTS = (COLUMNS, *_BY_CLASS.values(), "More")
_ABOUT = {
    "Benchmarking": "Make the weighted mean of the estimates equal a national figure, or one for each region. Write it "
    "as the table does: 0.15, not 15, for proportions.",
}


def _part(method: Method, item: Field[Any]) -> str:
    if item.name in _FIRST and not item.metadata.get("own"):
        return COLUMNS
    if item.name in ("covariates", *method.options):
        return item.metadata.get("section", _METHOD)
    return next(
        (part for kind, part in _BY_CLASS.items() if any(own.name == item.name for own in fields(kind))), "More"
    )


@cache
def layout(method: Method) -> dict[str, list[str]]:
    """The options in each of the ``PARTS`` about the files, and then in each of the method's own sections."""
    found: dict[str, list[str]] = {part: [] for part in (*PARTS, _METHOD)}
    for name in dict.fromkeys([*_FIRST, "covariates", *method.options, *(item.name for item in fields(method.spec))]):
        for item in (item for item in fields(method.spec) if item.name == name != "model"):
            found.setdefault(_part(method, item), []).append(name)
    return found


def _acting(draft: Draft) -> dict[str, list[str]]:
    """Each control once, in the first part that has it."""
    found: dict[str, list[str]] = {}
    for part, names in layout(draft.method).items():
        placed = {name for earlier in found.values() for name in earlier}
        if acting := [name for name in draft_controls.applying(draft, names) if name not in placed]:
            found[part] = acting
    return found


def columns(draft: Draft, place: str, across: int) -> None:
    draft_controls.kind_of_rows(draft, place)
    draft_controls.show(draft, layout(draft.method)[COLUMNS], place, across)


def of_the_files(draft: Draft) -> None:
    fold = controls.fold("All the choices about the files", "files")
    if not fold.open:
        return
    parts = {part: names for part, names in _acting(draft).items() if part in PARTS}
    for (part, names), tab in zip(
        parts.items(), fold.tabs(list(parts), key="part of the files", on_change="rerun"), strict=True
    ):
        with tab:
            if tab.open and part == COLUMNS:
                columns(draft, "all", 2)
            elif tab.open:
                draft_controls.show(draft, names, "all", 2)


def _sections(draft: Draft) -> dict[str, list[str]]:
    return {part: names for part, names in _acting(draft).items() if part not in PARTS}


def of_the_method(space: Workspace) -> None:
    draft = space.draft
    method, covariates = draft.method, draft.under().names("covariates")
    fold = controls.fold("The method's covariates and options", "method")
    if not fold.open:
        return
    with fold:
        st.markdown(f"**{method.title}.** {method.sentence}")
        sections = _sections(draft)
        # One box holds the controls that come and go, so that the sections under it stay open.
        with st.container():
            draft_controls.show(draft, sections.pop("", []), "method", 2)
            if not covariates and method.covariates_from == "areas":
                st.caption(
                    "Covariates are facts known for every area, as from a census, that go with what you estimate."
                )
        for section, names in sections.items():
            with st.expander(section, type="compact"):
                if section in _ABOUT:
                    st.caption(_ABOUT[section])
                draft_controls.show(draft, names, "method", 2)
        name, save = space.view.get("fit_name", ""), partial(space.view.__setitem__, "fit_name")
        controls.bound(st.text_input, "Name of this fit", "view.fit_name", name, save, placeholder="Automatic")
        if lacking := {other.title: needs for other in METHODS.values() if (needs := draft.situation.lacks(other))}:
            with st.expander("Methods that these files cannot use", type="compact"):
                st.markdown("\n".join(f"- {title} would need {needs}." for title, needs in lacking.items()))


def _set_out_of_sight(draft: Draft) -> list[str]:
    options, told = draft.options, {**draft.told.own(draft.method.spec), **draft.told.of_indicator(draft.outcome)}
    items = [draft_controls.declared(draft, name) for names in _sections(draft).values() for name in names]
    return [
        f"{item.metadata['label']}: {controls.in_words(item, value)}"
        for item in items
        if item.name in told
        and item.name not in _IN_THE_READING
        and (value := options.get(item.name)) not in (None, [], item.default)
    ]


def cautions(draft: Draft, ahead: Outlook) -> None:
    """What would otherwise act, or fail to act, out of sight."""
    method, now = draft.method, draft.under()
    if now.national:
        st.info(
            "The records name no area, so they are taken as a national sample, and reweighted to each area's "
            "margins. The estimates will have no intervals. If a column holds the areas, choose it as “Area id”."
        )
    if now.records and now.options.get("time") and "time" not in set(draft_controls.applying(draft, ["time"])):
        st.warning("This method pools the records of all periods. Choose a method over time to keep them apart.")
    transform = method.spec.field("transform") if "transform" in method.options else None
    untransformed = transform and "arcsine" in transform.metadata["choices"] and not now.options.get("transform")
    if untransformed and ahead.matching and ahead.matching.rates:
        with st.container(horizontal=True, vertical_alignment="center", key="offer-arcsine"):
            st.markdown("These values look like rates. The arcsine transform keeps them in range.", width="stretch")
            st.button("Use arcsine", on_click=draft.set, args=("transform", "arcsine"))
    if folded := _set_out_of_sight(draft):
        st.caption(text(f"Also set. {'; '.join(folded)}."))
