"""The dashboard's words for precisions, maps and files. Each option carries its own label."""

PRECISIONS = {
    "se": "Standard error",
    "variance": "Variance",
    "moe": "Margin of error",
    "n_eff": "Effective sample size",
}

LAYERS = {
    "estimate": "The model's best figure for every area.",
    "direct": "The survey's own figures, on the same colours as the model's.",
    "width": "The wider the interval, the less sure the estimate.",
    "relative-width": "The interval's width as a share of the estimate.",
    "cv": "The root mean squared error as a share of the estimate.",
    "out-of-sample": "Predictions for the areas that the survey never reached.",
    "direct-weight": "How far each estimate rests on the area's own sample.",
    "gain": "How much smaller the MSE is than the direct estimate's variance.",
    "truth": "The known values, which the fit never saw.",
    "total": "The estimate times the area's population.",
    "change": "Hatched where the change is larger than its margin of error.",
}

FILES = {
    "data": ("Survey table", "One row for each area, or for each respondent. CSV, Excel, Parquet, Stata and more."),
    "boundaries": ("Boundaries", "A zipped shapefile or its loose parts, GeoPackage, GeoJSON, TopoJSON or GeoParquet."),
    "covariate_table": ("Table of covariates", "One row for each area, joined by id."),
    "margins": ("Census margins", "For IPF: area, variable, category and count, or one column for each category."),
    "population": (
        "Population",
        "For the unit-level model: N and covariate means by area and period, or counts by class.",
    ),
    "neighbours": ("Neighbour list", "Two columns of id pairs, GAL or GWT."),
}
