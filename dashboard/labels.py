"""The dashboard's words for maps, columns and files. Each option carries its own label."""

from typing import Any

import streamlit as st

from sae_core.ground.record import Record
from sae_core.present.view.layers import level_text, value_format
from sae_core.present.view.settings import Presentation

LAYERS = {
    "estimate": "The model's best figure for every area.",
    "total": "The area of a circle shows how many: the estimate times what it is a rate of.",
    "regions": "Each region's areas together, weighted by what the rate is of.",
    "against-region": "An area is clearly above or below when the interval of its difference excludes zero.",
    "against-whole": "An area is clearly above or below when the interval of its difference excludes zero.",
    "change": "Hatched where the change is larger than its margin of error.",
    "direct": "The survey's own figures, on the same colours as the model's.",
    "width": "The wider the interval, the less sure the estimate.",
    "relative-width": "The interval's width as a share of the estimate.",
    "cv": "The root mean squared error as a share of the estimate.",
    "out-of-sample": "Predictions for the areas that the survey never reached.",
    "direct-weight": "How far each estimate rests on the area's own sample.",
    "gain": "How much smaller the MSE is than the direct estimate's variance.",
    "truth": "The known values, which the fit never saw.",
}

FILES = {
    "data": (
        "Survey table",
        "One row for each area, or for each respondent. CSV, Excel, Stata, SPSS, R, a zip, or a map with its figures.",
    ),
    "boundaries": (
        "Boundaries",
        "A shapefile (zipped or loose), GeoPackage, GeoJSON, KML, FlatGeobuf and more; polygons or points.",
    ),
    "covariate_table": ("Table of covariates", "One row for each area, joined by id."),
    "margins": ("Census margins", "For IPF: area, variable, category and count, or one column for each category."),
    "population": (
        "Population",
        "For the unit-level model: N and covariate means by area and period, or counts by class.",
    ),
    "neighbours": ("Neighbour list", "Two columns of id pairs, GAL or GWT."),
}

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


def columns(shown: Record, settings: Presentation) -> dict[str, Any]:
    """Headings in words, and formats, for a table of estimates."""
    number, level = st.column_config.NumberColumn, level_text(shown)
    in_units = f"%,.{value_format(shown, settings).decimals}f" + (
        "%%" if settings.units == "%" and not shown.change else ""
    )
    return (
        {name: name.replace("_", " ").capitalize() for name in shown.table}
        | _TEXTS
        | {"mse": number("Mean squared error", format="%.3g")}
        | {name: number(heading.format(level=level), format=in_units) for name, heading in _IN_UNITS.items()}
        | {name: number(heading, format="percent", step=0.001) for name, heading in _SHARES.items()}
        | {name: number(heading, format="%,.0f") for name, heading in _COUNTS.items()}
    )
