"""Compare: linked maps, a difference map, and the fits' figures side by side."""

from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard import charts, controls, map_frame, page_parts
from dashboard.controls import text
from dashboard.state import Workspace, workspace
from sae_core.assess.comparison import compare
from sae_core.assess.diagnostics import variance_plot
from sae_core.ground.notices import listing, quoted
from sae_core.ground.record import Record
from sae_core.present import layers, webmap
from sae_core.present.showing import scaled, shown_period

_DIRECT = "Direct estimates"
_MEASURES = {"estimate": "Estimates", "width": "Interval width", "cv": "CV", "difference": "Difference"}
_MOST_MAPS = 4


def _layer(space: Workspace, name: str, key: str) -> layers.Layer:
    fit = name if name in space.fits.records else space.current or ""
    own = space.fits.beside(fit, space.current or "", space.settings)
    record = scaled(space.fits.records[fit], own)
    period = space.settings.period if space.settings.period in record.periods else None
    settings = replace(space.settings, period=period, indicator=own.indicator, units=own.units)
    made = layers.layer(record, key if name in space.fits.records else "direct", settings)
    return layers.aligned(made, record, space.record)


def _on_one_scale(space: Workspace, estimates: dict[str, layers.Layer]) -> list[str]:
    """Those that one legend can serve, going by the current fit if it is among them."""
    names = list(estimates)
    first = next((name for name in names if name in (space.current, _DIRECT)), names[0])
    kept = [name for name in names if layers.on_one_scale(estimates[first], estimates[name])]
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
        shown = [layers.difference(estimates[first], estimates[second], (first, second))]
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
    view = webmap.view(
        shown, layers.names_of(shown_period(record, settings)), replace(settings, basemap=False), captions, title
    )
    map_frame.draw(space, webmap.display_of(record), view, "compare", 800 if len(shown) == _MOST_MAPS else 500)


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
        for kind in ("sampled", "unsampled") * (len(fits) > 1):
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
    if not page_parts.choose_fit(space, "Compare", "Pan, zoom and hover are linked, and the maps share one legend."):
        return
    record, areas = space.record, set(space.record.areas)
    offered = [
        _DIRECT,
        *(name for name, fit in space.fits.records.items() if not areas.isdisjoint(fit.areas)),
    ]
    alike = list(space.fits.like(record))
    chosen = [name for name in space.view.get("compared", []) if name in offered]
    if not chosen and space.view.get("compared") != []:
        chosen = [_DIRECT, *alike[-(_MOST_MAPS - 1) :]]
    left, right = st.columns([3, 2], vertical_alignment="bottom")
    with left:
        save = partial(space.view.__setitem__, "compared")
        controls.pick_several(
            "Maps to compare", "view.compared", chosen, save, dict.fromkeys(offered), label_visibility="collapsed"
        )
    with right:
        measure = controls.tabs(space, "measure", _MEASURES, "Measure")
    page_parts.choose_period(space)
    if record.shapes is not None:
        _maps(space, chosen, measure)
    if len(alike) == 1:
        page_parts.link("Model", "Fit another model to compare it with this one")
    if fits := [name for name in chosen if name in space.fits.records]:
        _tables({name: space.fits.shown_beside(name, space.current or "", space.settings) for name in fits})
