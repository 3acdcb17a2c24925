"""The analytic MSE: g1 + g2 + 2·g3 − g4, less the bias of g1 that the method's estimator of σ² causes."""

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.notices import Notices
from sae_core.methods.area.covariances.covariance import Curvature, Independent, System
from sae_core.methods.area.model import Model

# Past this many sampled areas the second-order terms cost more than the fit; docs/performance.md gives their size.
SECOND_ORDER_AREAS = 20_000


def analytic_mse(
    model: Model, system: System, beta_covariance: Floats, first_order: Floats, shape_at_bound: bool, notices: Notices
) -> Floats:
    sampled = np.count_nonzero(model.w)
    if sampled > SECOND_ORDER_AREAS and not isinstance(model.covariance, Independent):
        notices.info(
            "first-order-mse",
            f"With more than {SECOND_ORDER_AREAS:,} sampled areas the variance parameters are all but known, "
            "and the MSE leaves out the small terms for their error (g3 and g4).",
        )
        return first_order
    terms = system.curvature(model.design, beta_covariance)
    size = len(terms.information)
    if size == 2 and (shape_at_bound or not _shape_is_pinned_down(terms, first_order)):
        size = 1
        _unsteady("treats the spatial parameter as known, since the data do not pin it down", notices)
    if terms.information[0, 0] <= 0:
        _unsteady("has its first-order terms only, since the data say too little about the variance", notices)
        return first_order
    spread = np.linalg.inv(terms.information[:size, :size])
    bias = spread @ terms.ml_score_bias[:size] if model.method == "ml" else np.zeros(size)
    if model.method == "moment":  # Datta, Rao and Smith
        precision = model.w / (1 + system.sigma2 * model.w)
        spread = np.array([[2 * sampled / precision.sum() ** 2]])
        bias = np.array([2 * (sampled * precision @ precision - precision.sum() ** 2) / precision.sum() ** 3])
    g3, g4 = (np.einsum("kl,klj->j", spread, term[:size, :size]) for term in (terms.g3, terms.g4))
    leading = first_order + 2 * np.maximum(g3, 0)
    # The expansion has failed where a correction is as large as what it corrects.
    correction = g4 + bias @ terms.g1_slope[:size]
    if np.any(np.abs(g4) > leading / 2) or np.any(correction > leading / 2):
        _unsteady("leaves out its last correction (g4), which is unstable for these data", notices)
        return leading
    return leading - correction


def _shape_is_pinned_down(terms: Curvature, first_order: Floats) -> bool:
    """On a small map with ρ near 1, or with σ² near 0, the expansion in ρ runs away."""
    if np.linalg.eigvalsh(terms.information)[0] < 1e-6:
        return False
    added = (
        np.einsum("kl,klj->j", np.linalg.inv(terms.information), terms.g3) - terms.g3[0, 0] / terms.information[0, 0]
    )
    return not np.any(added > first_order / 2)


def _unsteady(what: str, notices: Notices) -> None:
    notices.info("mse-simplified", f"The analytic MSE {what}. A bootstrap MSE needs no such step.")
