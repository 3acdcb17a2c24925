"""The table of estimates, and that of regions."""

from typing import Any, Literal

import streamlit as st

from dashboard.parts import downloads
from dashboard.work.state import Workspace
from sae_core.assess.parts.focus import region_names
from sae_core.assess.places.regions import full_region_table, has_figures
from sae_core.ground.record import Record
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import level_text, shown_on, value_format
from sae_core.present.words.tables import regions_in_words

_IN_PLACE_OF_A_MAP = 560  # pixels
_FIRST = ("name", "region", "area", "estimate", "lower", "upper", "total", "total_lower", "total_upper")
_SORTED_BY = {"width": "ci_width", "total": "total", **dict.fromkeys(("cv", "relative-width", "reliability"), "cv")}
_TEXTS = {
    "area": "Id",
    "name": "Area",
    "region": "Region",
    "sampled": "Sampled",
    "excludes_zero": "A clear change",
    "predicted": "Predicted",
}
_IN_UNITS = {
    "estimate": "Estimate",
    "lower": "Lower {level} limit",
    "upper": "Upper {level} limit",
    "direct": "The survey alone",
    "direct_se": "Its standard error",
    "rmse": "Root mean squared error",
    "ci_width": "Interval width",
    "truth": "Known truth",
}
_SHARES = {
    "cv": "Relative error (CV)",
    "direct_weight": "Weight on own sample",
    "neighbour_weight": "Weight on neighbours",
    "gain": "Gain over the survey",
}
_COUNTS = {
    "n": "Sample size",
    "population": "Population",
    "base": "Base",
    "total": "Count",
    "total_lower": "Count, lower limit",
    "total_upper": "Count, upper limit",
    "total_rmse": "Count, root mean squared error",
}


def _columns(shown: Record, settings: Presentation) -> dict[str, Any]:
    """Headings in words, and formats, for a table of estimates."""
    number, level = st.column_config.NumberColumn, level_text(shown)
    in_units = f"%,.{value_format(shown, settings).decimals}f" + (
        "%%" if settings.units == "%" and not (shown.change or shown.contrast) else ""
    )
    what = "Change" if shown.change else "Gap" if shown.contrast else None
    headings = _IN_UNITS | ({"estimate": f"{what}, in points" if settings.units == "%" else what} if what else {})
    return (
        {name: name.replace("_", " ").capitalize() for name in shown.table}
        | _TEXTS
        | {"mse": number("Mean squared error", format="%.3g")}
        | {name: number(heading.format(level=level), format=in_units) for name, heading in headings.items()}
        | {name: number(heading, format="percent", step=0.001) for name, heading in _SHARES.items()}
        | {name: number(heading, format="%,.0f") for name, heading in _COUNTS.items()}
    )


def estimates(space: Workspace, layer: str) -> None:
    stored, settings = space.stored, space.settings
    shown = shown_on(space.record, layer, settings)
    table = shown.table.drop(columns="region") if settings.focus else shown.table
    if stored.shapes is None:  # the table stands in for the map, so it answers the view's question
        table = table[~table["sampled"]] if layer == "out-of-sample" else table
        table = table.sort_values(_SORTED_BY.get(layer, "estimate"), ascending=False)
    order = [name for name in dict.fromkeys([*_FIRST, _SORTED_BY.get(layer, "estimate"), *table]) if name in table]
    headings = _columns(shown, settings)
    height: int | Literal["auto"] = _IN_PLACE_OF_A_MAP if stored.shapes is None and len(table) > 14 else "auto"
    st.dataframe(table, height=height, hide_index=True, column_order=order, column_config=headings, placeholder="")
    with st.container(horizontal=True, gap="xsmall"):
        if layer in ("change", "contrast"):
            label = f"{layer.capitalize()} as CSV"
            downloads.table_button(space, label, lambda: shown_on(stored, layer, settings).table, layer)
        downloads.button(space, "CSV", "csv")
        if stored.shapes is not None:
            downloads.button(space, "GeoPackage", "gpkg")
    if region_names(shown) and has_figures(space.record) and not settings.focus:
        st.subheader("The regions")
        st.dataframe(regions_in_words(shown, settings), hide_index=True)
        downloads.table_button(space, "Regions as CSV", lambda: full_region_table(stored), "regions")
