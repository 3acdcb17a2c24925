"""Putting periods in shape: a file for each, a column for each, years and quarters apart, and windows that overlap."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboard.parts import controls
from dashboard.parts.controls import text
from dashboard.work.draft import Draft
from dashboard.work.messages import worded
from sae_core.ground.file import File, file_name, read_bytes
from sae_core.ground.notices import InputError, counted, listing, quoted
from sae_core.read.stacking import columns_by_period, lengthened, with_periods
from sae_core.study.guessing.periods import part_of_year
from sae_core.study.periods.timeline import shared_years


def _name_period(draft: Draft, name: str, period: str) -> None:
    draft.file_periods[name] = period.strip()


def stacking(draft: Draft) -> bool:
    """False while the survey's files cannot be made one table."""
    files, periods = draft.files["data"], draft.periods()
    if periods:
        with st.expander("The period of each file", expanded=not all(periods) and "population" not in draft.files):
            for at, (name, period) in enumerate(zip(map(file_name, files), periods, strict=True)):
                save = partial(_name_period, draft, name)
                controls.bound(st.text_input, text(name), f"data.period.{at}", period, save, placeholder="Such as 2019")
    try:
        found = draft.stack()
    except InputError as error:
        st.warning(text(worded(error.words)))
        return False
    if found:
        with st.container(horizontal=True, vertical_alignment="center"):
            dated = f", as the periods {', '.join(periods)}" if periods else ""
            st.markdown(text(f"The {counted(len(files), 'file')} were stacked{dated}."), width="stretch")
            content, name = read_bytes(found.file), file_name(found.file)
            st.download_button("Stacked table", content, name, on_click="ignore", type="tertiary")
        for warning in found.warnings:
            st.warning(text(warning))
    return True


def _offer(words: str, button: str, take: Callable[[], None]) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key=f"offer-{button}"):
        st.markdown(text(words), width="stretch")
        st.button(button, on_click=take)


def _take(draft: Draft, file: File) -> None:
    draft.replace_survey(file)
    draft.told.forget("time", "direct")
    draft.sample = None


def offers(draft: Draft) -> None:
    table, now = draft.table(), draft.situation
    time = table.find(str(now.options.get("time") or "\0"))
    if time is None:
        if not now.records and not now.several_files and (periods := columns_by_period(table)):
            words = f"This table has columns for each of {listing(periods, 6, quote=False)}."
            _offer(words, "Follow the areas over time", lambda: _take(draft, lengthened(table)))
        return
    if not now.records and (part := part_of_year(table, time)):
        words = f"{quoted(time)} and {quoted(part[0])} together give periods such as {part[1][0]}."
        _offer(words, "Join them in one column", lambda: _take(draft, with_periods(table, part[1])))
    share = shared_years([label for label in set(table.texts(time)) if label])
    if share and draft.options.get("error_correlation") is None:
        words = f"These periods overlap: each has {share:.0%} of its span in common with the next."
        _offer(words, "Allow for the overlap", partial(draft.set, "error_correlation", share))
