"""The controls for a survey's design, and for the statistic that its records give."""

from functools import partial

import streamlit as st

from dashboard import controls
from dashboard.data_page.fields import FIELDS, option, side_by_side
from dashboard.draft import Draft
from dashboard.topics.designs import national
from sae_core.study.guessing import roles
from sae_core.study.survey.replicates import numbered_columns


def _replicates(draft: Draft, families: dict[str, list[str]]) -> None:
    name = "replicate_weights"
    controls.pick(
        FIELDS[name].metadata["label"],
        f"data.{name}",
        draft.options.get(name),
        partial(draft.correct, name),
        families,
        "None",
        format_func=lambda prefix: f"{families[prefix][0]} to {families[prefix][-1]}" if prefix in families else prefix,
    )
    if draft.options.get(name):
        option(draft, "replicate_method")
        side_by_side(draft, ("replicate_centre", *(["fay"] if draft.options.get("replicate_method") == "fay" else [])))


def _in_words(draft: Draft, families: dict[str, list[str]]) -> str:
    options = draft.options
    if prefix := options.get("replicate_weights"):
        scheme = (
            FIELDS["replicate_method"].metadata["choices"].get(options.get("replicate_method"), ("scheme unknown",))
        )
        fay = f", coefficient {options.get('fay') or 0.5:g}" if options.get("replicate_method") == "fay" else ""
        return (
            f"Standard errors come from {len(families.get(prefix, ())) or 'the'} replicate weights: {scheme[0]}{fay}."
        )
    return (
        f"Standard errors are corrected for a finite population, by {' and '.join(options['fpc'])}."
        if options.get("fpc")
        else ""
    )


def show(draft: Draft) -> None:
    if not draft.records:
        return
    table = draft.table()
    families = {prefix: found for prefix, found in numbered_columns(table).items() if len(found) > 3}
    apart = families.get(draft.options.get("replicate_weights") or "", ())
    columns = [column for column in roles.usable_columns(table) if column not in apart]
    if national(draft):
        st.caption("With no area id, this is a national sample. IPF gives estimates from it, but no intervals.")
    side_by_side(draft, ("weight", "strata", "psu", "statistic"), columns)
    with st.container():  # these come and go, and the fold under them must stay open
        if draft.options.get("statistic") == "ratio":
            option(draft, "denominator", columns)
        if words := _in_words(draft, families):
            st.caption(controls.text(words))
    with st.expander("Replicate weights and population sizes"):
        _replicates(draft, families)
        if not draft.options.get("replicate_weights"):
            option(draft, "fpc", columns)
            if len(draft.options.get("fpc") or ()) == 2:
                option(draft, "ssu", columns)
