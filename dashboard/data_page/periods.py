"""The controls for periods: their column, the stacking of a file for each, and windows that overlap."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import streamlit as st

from dashboard import controls
from dashboard.controls import text
from dashboard.data_page.fields import side_by_side
from dashboard.draft import Draft
from dashboard.topics.periods import FILE_PERIODS, file_periods, stack_of
from sae_core.ground.file import File, file_name, read_bytes
from sae_core.ground.notices import InputError, counted, listing, quoted
from sae_core.read.stacking import columns_by_period, lengthened, with_periods
from sae_core.study.guessing import roles
from sae_core.study.guessing.periods import part_of_year, years_of_records
from sae_core.study.periods.timeline import shared_years


def _name_period(draft: Draft, name: str, period: str) -> None:
    draft.options[FILE_PERIODS] = (draft.options.get(FILE_PERIODS) or {}) | {name: period.strip()}
    with suppress(InputError):  # the page says why
        if found := stack_of(draft):
            draft.guess_again()
            draft.correct("time", found.period_column)


def _stacking(draft: Draft) -> None:
    files, periods = draft.files["data"], file_periods(draft)
    if periods:
        with st.expander("The period of each file", expanded=not all(periods) and "population" not in draft.files):
            st.caption("If each file holds one period, name it, as in 2019 or 2019Q4. The files are then stacked.")
            for at, (name, period) in enumerate(zip(map(file_name, files), periods, strict=True)):
                controls.bound(
                    st.text_input, text(name), f"data.period.{at}", period, partial(_name_period, draft, name)
                )
    try:
        found = stack_of(draft)
    except InputError as error:
        st.error(text(error))
        return
    if found:
        with st.container(horizontal=True, vertical_alignment="center"):
            dated = f", as the periods {', '.join(periods)}" if periods else ""
            st.caption(text(f"The {counted(len(files), 'file')} were stacked{dated}."), width="stretch")
            st.download_button("Stacked table", read_bytes(found.file), file_name(found.file), on_click="ignore")
        for warning in found.warnings:
            st.warning(text(warning))


def _offer(words: str, button: str, take: Callable[[], None]) -> None:
    with st.container(border=True):
        st.markdown(text(words))
        st.button(button, on_click=take)


def _take(draft: Draft, file: File) -> None:
    """The table in its new shape takes the place of the uploaded one, and the map stays."""
    draft.sample, draft.options["time"] = None, None
    kept = {role: files for role, files in draft.files.items() if role == "boundaries"}
    draft.receive("data", [file])
    draft.files |= kept


def _unnamed(draft: Draft) -> None:
    """Periods that the table seems to have, although no column was chosen for them."""
    table = draft.table()
    if draft.records:
        if column := draft.remembered("years", table, lambda: years_of_records(table)):
            words = f"If {quoted(column)} is the year of the survey, note that all its years are now pooled."
            _offer(words, "Follow the areas over time", partial(draft.correct, "time", column))
    elif len(draft.sources("data")) == 1 and (periods := columns_by_period(table)):
        _offer(
            f"This table has columns for each of {listing(periods, 6, quote=False)}.",
            "Follow the areas over time",
            lambda: _take(draft, lengthened(table)),
        )


def _finer(draft: Draft) -> None:
    table, time = draft.table(), draft.options["time"]
    if not draft.records and table.find(time) and (part := part_of_year(table, time)):
        words = f"{quoted(time)} and {quoted(part[0])} together give periods such as {part[1][0]}."
        _offer(words, "Join them in one column", lambda: _take(draft, with_periods(table, part[1])))


def _overlap(draft: Draft) -> None:
    table, time = draft.table(), draft.options["time"]
    share = shared_years([label for label in set(table.texts(time)) if label]) if table.find(time) else 0
    chosen = draft.options.get("error_correlation")
    if chosen is not None:
        st.caption(f"An area's sampling errors are taken to have a correlation of {chosen:g} between periods.")
    elif share:
        words = f"These periods overlap: each has {share:.0%} of its span in common with the next."
        _offer(words, "Allow for the overlap", partial(draft.correct, "error_correlation", share))


def show(draft: Draft) -> None:
    side_by_side(draft, ("time",), roles.usable_columns(draft.table()))
    _stacking(draft)
    if draft.options.get("time"):
        _finer(draft)
        _overlap(draft)
    else:
        _unnamed(draft)
