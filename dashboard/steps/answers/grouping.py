"""Regions, counts and groups of the current fit. None of them needs a refit."""

from functools import partial

import streamlit as st

from dashboard.parts import controls, draft_controls, page_parts
from dashboard.work.state import Workspace
from sae_core.assess.places.grouping import averages, regrouped
from sae_core.assess.places.memberships import nesting_columns, sources_of
from sae_core.fits import Entry
from sae_core.ground.record import EVERYONE, Record
from sae_core.ground.spec.regions import Regions
from sae_core.present.view.shown import gap_groups
from sae_core.study.guessing.values import numeric_columns, usable_columns

_OF_A_RATE = (
    "**What is this a rate of?**  \nA count is the rate times those who could be counted: for unemployment that is the "
    "labour force, not all residents."
)
_OF_A_MEAN = (
    "**What is this a rate or a mean of?**  \nAn area's total is its figure times the number that it is of: for income "
    "per household, that is the households."
)


def _columns(space: Workspace) -> dict[str, list[str]]:
    """For each option, the likeliest first."""

    def offered(record: Record) -> dict[str, list[str]]:
        sources = list(sources_of(record))
        columns = [column for source in sources for column in usable_columns(source.table)]
        numeric = [column for source in sources for column in numeric_columns(source.table)]
        apart = record.job.spec.columns_of(
            "id", "direct", "value", "se", "moe", "variance", "lower", "upper", "cv", "time", "n", "n_eff"
        )
        return {
            "region": list(dict.fromkeys([*nesting_columns(sources), *columns])),
            "base": [column for column in dict.fromkeys(numeric) if column not in apart],
        }

    inputs, found = st.session_state.get("columns to group by", (None, {}))
    if inputs is not space.stored.job.inputs:
        found = offered(space.stored)
        st.session_state["columns to group by"] = space.stored.job.inputs, found
    return found


def _regroup(space: Workspace, name: str, value: str | float | None) -> None:
    """The next fit of the same table gets the same choice."""
    record, current = regrouped(space.stored, **{name: value}), space.current or ""
    space.fits.entries[current] = Entry(record.job, record, space.settings)
    if name == "region":  # the places' names change with it
        space.present("focus", None)
        space.present("versus", ())
    if space.drafts(record.job):
        space.draft.set(name, value)


def _pick(space: Workspace, name: str, none: str, place: str) -> None:
    rules, chosen = Regions.field(name).metadata, getattr(space.stored.job.spec, name)
    arguments = (rules["label"], f"{place}.{name}", chosen, partial(_regroup, space, name), _columns(space)[name], none)
    controls.pick(*arguments, help=controls.hint(rules))


def _base(space: Workspace, place: str) -> None:
    """No base is ever suggested: only the user knows what the rate is of."""
    spec = space.stored.job.spec
    _pick(space, "base", "None, so no counts", place)
    if spec.base:
        draft_controls.per(f"{place}.per", spec.per, partial(_regroup, space, "per"))


def counts(space: Workspace) -> None:
    if "total" not in space.record.table:
        with st.container(key="choice"):
            st.markdown(_OF_A_RATE if space.settings.percent or space.settings.units == "%" else _OF_A_MEAN)
            if _columns(space)["base"]:
                _base(space, "counts")
            else:
                st.markdown("No column of your files could hold that number. Add a table of it, and fit again.")
                page_parts.link("Files", "Go to Files")
    elif space.stored.job.spec.base:
        _pick(space, "base", "None, so no counts", "counts")


def regions_and_counts(space: Workspace) -> None:
    _pick(space, "region", "None", "style")
    if averages(space.stored):
        _base(space, "style")
    if "total" in space.record.table:
        controls.setting(space, "counted")


def groups(space: Workspace, layer: str) -> None:
    """The group that every map shows, or the two whose gap is mapped."""
    known = space.stored.groups
    if known and layer == "contrast":
        first, second = gap_groups(space.record, space.settings)

        def save(one: str, other: str) -> None:
            space.present("gap_between", (one, other) if one != other else (second, first))

        left, right = st.columns(2)
        with left:
            controls.pick("This group", "gap.first", first, lambda new: save(new, second), known)
        with right:
            controls.pick("Less this one", "gap.second", second, partial(save, first), known)
    elif known:
        controls.pick("Among", "group", space.settings.group or EVERYONE, partial(space.present, "group"), known)
