"""The pages, in the order of the menu."""

from dashboard.views import compare, data, diagnostics, export, maps, model, present, uncertainty

VIEWS = {
    "Maps": maps.show,
    "Data": data.show,
    "Model": model.show,
    "Diagnostics": diagnostics.show,
    "Compare": compare.show,
    "Uncertainty": uncertainty.show,
    "Present": present.show,
    "Export": export.show,
}
