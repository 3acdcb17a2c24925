"""Compare: linked maps, a difference map, and the fits' figures side by side."""

from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard.parts import charts, controls, downloads, map_frame, page_parts
from dashboard.parts.controls import text
from dashboard.periods.choosing import choose_period
from dashboard.work.state import Workspace, workspace
from sae_core.assess.checks.diagnostics import variance_plot
from sae_core.assess.comparison import compare
from sae_core.ground.notices import listing, quoted
from sae_core.ground.record import Record
from sae_core.present.documents.indicators import Indicator, beside, scatter, subject_of
from sae_core.present.maps import webmap
from sae_core.present.maps.scene import display_of
from sae_core.present.view import layer_pairs, layers
from sae_core.present.view.for_readers import scaled, shown_period
from sae_core.present.view.names import names_of

_DIRECT = "Direct estimates"
_MEASURES = {"estimate": "Estimates", "width": "Interval width", "cv": "CV", "difference": "Difference"}
_MOST_MAPS, _MOST_MULTIPLES = 4, 9


def _layer(space: Workspace, name: str, key: str) -> layers.Layer:
    fit = name if name in space.fits.records else space.current or ""
    own = space.fits.beside(fit, space.current or "", space.settings)
    record = scaled(space.fits.records[fit], own)
    period = space.settings.period if space.settings.period in record.periods else None
    settings = replace(space.settings, period=period, indicator=own.indicator, units=own.units, focus=None)
    made = layers.layer(record, key if name in space.fits.records else "direct", settings)
    return layer_pairs.aligned(made, record, shown_period(space.record, space.settings))


def _on_one_scale(space: Workspace, estimates: dict[str, layers.Layer]) -> list[str]:
    """Those that one legend can serve, going by the current fit if it is among them."""
    names = list(estimates)
    first = next((name for name in names if name in (space.current, _DIRECT)), names[0])
    kept = [name for name in names if layer_pairs.on_one_scale(estimates[first], estimates[name])]
    if apart := [name for name in names if name not in kept]:
        st.info(
            text(
                f"{listing(apart)} cannot share a legend with {quoted(first)}: the units or the size of the values "
                "differ. Their CVs can be compared."
            )
        )
    return kept


def _maps(space: Workspace, names: list[str], measure: str) -> None:
    settings, record = space.settings, space.record
    if measure != "estimate" and measure != "difference":
        names = [
            name
            for name in names
            if name in space.fits.records and measure in layers.available(space.fits.records[name])
        ]
    estimates = {} if measure == "cv" else {name: _layer(space, name, "estimate") for name in names}
    if estimates:
        names = _on_one_scale(space, estimates)
    if len(names) < (2 if measure == "difference" else 1):
        st.info(
            "Choose two maps for a difference." if measure == "difference" else "Choose fits that have this measure."
        )
        return
    if measure == "difference":
        with st.container(horizontal=True):
            first = controls.pick("This", *controls.viewing(space, "minuend", names, names[-1]), names)
            others = [name for name in names if name != first]
            second = controls.pick("Minus this", *controls.viewing(space, "subtrahend", others, others[-1]), others)
        shown = [layer_pairs.difference(estimates[first], estimates[second], (first, second))]
        captions, title = [], None
    else:
        if len(names) > _MOST_MAPS:
            st.caption(f"The first {_MOST_MAPS} are mapped; the tables show all.")
        captions = names[:_MOST_MAPS]
        shown = [estimates[name] if measure == "estimate" else _layer(space, name, measure) for name in captions]
        titles = list(
            dict.fromkeys(layer.title for name, layer in zip(captions, shown, strict=True) if name != _DIRECT)
        )
        title = " / ".join(titles) or None
        if set(captions) - {_DIRECT, *space.fits.like(record)}:  # say whose they are
            captions = [f"{name}: {space.current}" if name == _DIRECT else name for name in captions]
            title = " / ".join(dict.fromkeys(layer.title for layer in shown))
    areas = shown_period(record, settings)
    view = webmap.view(shown, names_of(areas), replace(settings, basemap=False), captions, title)
    map_frame.draw(space, display_of(areas), view, "compare", 800 if len(shown) == _MOST_MAPS else 500)


def _indicators(space: Workspace, names: list[str]) -> dict[str, Indicator]:
    """The chosen fits, if they are of different things or in different units; else none."""
    fits, main = space.fits, (space.stored, space.settings)
    made = {
        name: beside((fits.records[name], fits.entries[name].presentation), main) for name in names if name != _DIRECT
    }
    several = {name: one for name, one in made.items() if one}
    return several if len({subject_of(fits.records[name]) for name in several}) > 1 else {}


def _multiples(space: Workspace, several: dict[str, Indicator], measure: str) -> None:
    """A legend for each map, and any one indicator against another."""
    main = Indicator(space.record, space.settings)
    mapped = [one for one in several.values() if measure in layers.available(one.record)][:_MOST_MULTIPLES]
    if main.record.shapes is not None and mapped:
        shown = [one.layer_on(main, measure) for one in mapped]
        if measure != "estimate":
            shown = [
                replace(layer, title=f"{one.name}: {layer.title}") for one, layer in zip(mapped, shown, strict=True)
            ]
        view = webmap.multiples(shown, names_of(main.shown), [one.settings for one in mapped])
        with st.container(key=f"multiples-{len(mapped)}"):
            map_frame.draw(
                space, display_of(main.shown), view, "compare", 430 if len(mapped) < 4 else 370 * -(-len(mapped) // 3)
            )
    downloads.indicator_buttons(space)
    st.subheader("One against another")
    chart, words = st.columns([3, 2], gap="large")
    with words:
        names = list(several)
        across = controls.pick("Across", *controls.viewing(space, "across", names), names)
        others = [name for name in names if name != across]
        upwards = controls.pick("Upwards", *controls.viewing(space, "upwards", others), others)
        plot, lines = scatter(several[across], several[upwards])
        st.markdown(text(" ".join(lines)))
    with chart:
        charts.plot(plot, 400)


def _tables(fits: dict[str, Record]) -> None:
    tables = compare(fits)
    show = partial(
        st.dataframe,
        placeholder="",
        column_config={name: st.column_config.NumberColumn(format="%.4g") for name in fits},
    )
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("Parameters")
        show(tables["parameters"])
        st.subheader("AIC")
        if tables["aic"].notna().any(axis=None):
            st.dataframe(tables["aic"].round(1), placeholder="")
        st.caption(
            "Lower is better. An AIC is shown only beside others that it can be compared with (one group): the same "
            "data, variances, transform and method, and under REML the same covariates."
        )
    with right:
        st.subheader("Precision")
        show(tables["precision"])
        for kind in ("sampled", "unsampled") if len(fits) > 1 else ():
            st.subheader(f"Correlation in {kind} areas")
            show(tables[f"correlation_{kind}"])
    smoothed = {name: fit for name, fit in fits.items() if "smooth_variance" in fit.job.spec.options()}
    if smoothed:
        st.subheader("Raw against smoothed sampling variances")
        for column, (name, fit) in zip(st.columns(_MOST_MAPS), smoothed.items(), strict=False):
            with column:
                st.caption(text(name))
                charts.plot(variance_plot(fit))


def show() -> None:
    space = workspace()
    if not page_parts.choose_fit(
        space, "Compare", "Pan, zoom and hover are linked. Maps of one indicator share a legend."
    ):
        return
    record, areas = space.record, set(space.record.areas)
    direct = [_DIRECT] if "direct" in layers.available(record) else []
    offered = [
        *direct,
        *(name for name, fit in space.fits.records.items() if not areas.isdisjoint(fit.areas)),
    ]
    alike = list(space.fits.like(record))
    chosen = [name for name in space.view.get("compared", []) if name in offered]
    if not chosen and space.view.get("compared") != []:
        latest = {subject_of(fit): name for name, fit in space.fits.records.items() if name in offered}
        latest[subject_of(record)] = space.current or ""
        alone = (
            len(alike) == 1 and len(latest) > 1
        )  # with no rival model, the other indicators are what there is to see
        chosen = list(latest.values()) if alone else [*direct, *alike[-(_MOST_MAPS - 1) :]]
    left, right = st.columns([3, 2], vertical_alignment="bottom")
    with left:
        save = partial(space.view.__setitem__, "compared")
        controls.pick_several(
            "Maps to compare", "view.compared", chosen, save, dict.fromkeys(offered), label_visibility="collapsed"
        )
    with right:
        measure = controls.tabs(space, "measure", _MEASURES, "Measure")
    choose_period(space)
    if measure in ("estimate", "width") and (several := _indicators(space, chosen)):
        _multiples(space, several, measure)
    elif record.shapes is not None:
        _maps(space, chosen, measure)
    if len(alike) == 1:
        page_parts.link("Check", "Fit another method to compare it with this one")
    if fits := [name for name in chosen if name in space.fits.records]:
        _tables({name: space.fits.shown_beside(name, space.current or "", space.settings) for name in fits})
