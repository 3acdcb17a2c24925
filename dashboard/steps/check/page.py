"""Check: the open questions first, then the reading, and the table beside the map of matches."""

from functools import partial

import streamlit as st

from dashboard.analysis import several_fits, which_model
from dashboard.jobs import pool, transport
from dashboard.jobs.fitting import fit_to_show
from dashboard.parts import background, controls, draft_controls, page_parts, problems
from dashboard.periods import shaping
from dashboard.steps.check import example, marked_table, matches, options, questions, sentence
from dashboard.work.outlook import Outlook, outlook
from dashboard.work.state import Workspace, workspace
from sae_core.ground.notices import InputError
from sae_core.ground.record import Record


def _fit(ahead: Outlook, space: Workspace) -> None:
    job, name = space.draft.job(), space.view.get("fit_name", "").strip()
    if ahead.matching and (shapes := ahead.matching.locations.areas.shapes):
        transport.share(shapes)  # the browser has them already

    def finish(record: Record) -> str:
        space.keep(name, record)
        if space.view.get("fit_name", "").strip() == name:  # else it was typed since, for the next fit
            space.view.pop("fit_name", None)
        if space.view.get("layer") not in ("estimate", None):
            space.view["layer"] = "estimate"
        return "Answers"

    background.start(space, partial(fit_to_show, job, space.inherited(job)), finish)


def _top(space: Workspace, ahead: Outlook) -> None:
    if ahead.required or (ahead.doubts and not ahead.trouble):
        under = "Answer what is asked, and then press Fit."
    elif ahead.trouble:
        under = "Something must be settled before the fit."
    else:
        under = "If all of this is right, press Fit. Click any part of the sentence to change it."
    with st.container(horizontal=True, vertical_alignment="center", key="fitting"):
        page_parts.heading("Check how your files were read", under)
        draft_controls.method(space.draft, "top")
        background.button(space, "Fit", partial(_fit, ahead), disabled=not ahead.ready, primary=not ahead.doubts)
    # One box holds what comes and goes, so that the rest of the page is not rebuilt.
    with st.container(key="news"):
        if space.task:
            background.progress(space)
        if space.problem:
            problems.show(space, space.problem, "fit")
        page_parts.remarks(space)


def _for_analysts(space: Workspace) -> None:
    if space.draft.method.covariates_from != "areas":
        return
    fold = controls.fold("Compare methods, or fit several indicators", "several")
    if fold.open:
        with fold:
            several_fits.show(space)
            if not space.draft.options.get("time"):
                which_model.show(space)


def _unreadable(space: Workspace, error: InputError) -> None:
    """No control can be drawn, so a choice that caused this must be undone in another way."""
    page_parts.heading("Check how your files were read", "They cannot be read as they are.")
    problems.show(space, error, "page")
    with st.container(horizontal=True, vertical_alignment="center"):
        page_parts.link("Files", "Go to Files")
        named = [remedy.option for remedy in error.words.remedies]
        if any(name in chosen for chosen in space.draft.told.scopes.values() for name in named):
            st.button("Undo that choice", on_click=space.draft.told.forget, args=tuple(named))
        elif any(space.draft.told.scopes.values()):
            st.button("Undo all my choices", on_click=space.draft.told.scopes.clear)


def show() -> None:
    space = workspace()
    draft = space.draft
    if "data" not in draft.files:
        page_parts.heading("Nothing to check yet", "Bring the survey's table, or open a sample.")
        page_parts.link("Files", "Go to Files")
        return
    pool.shared.warm()
    try:
        with st.spinner("Reading your files, and matching them to the map…"):
            ahead = outlook(draft)
    except InputError as error:
        _unreadable(space, error)
        return
    _top(space, ahead)
    with st.container(key="open"):
        shaping.offers(draft)
        questions.show(space, ahead)
        options.cautions(draft, ahead)
    sentence.show(draft, ahead)
    left, right = st.columns([3, 2], gap="medium")
    with left:
        marked_table.show(draft)
        example.show(draft)
        options.of_the_files(draft)
        options.of_the_method(space)
        _for_analysts(space)
        matches.notices(space, ahead)
    with right:
        matches.show(space, ahead)
