"""The area-level models over time, against R's answers and against the textbook's dense matrices."""

import json

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from tests.needs import reference

PANEL = {"id": "area", "time": "time", "variance": "variance", "covariates": ["x1", "x2"]}
NAMES = {"sigma2_area": "sigma2_u", "rho_space": "rho", "sigma2_time": "sigma2_time", "rho_time": "rho_time"}


def agrees(result, known, tolerance):
    for theirs, ours in NAMES.items():
        if theirs in known:
            assert result.parameters[ours] == pytest.approx(known[theirs], rel=tolerance)
    np.testing.assert_allclose(result.coefficients["estimate"], known["beta"], rtol=tolerance)
    np.testing.assert_allclose(result.coefficients["se"], known["beta_se"], rtol=tolerance)
    assert result.loglik == pytest.approx(known["loglik"], abs=1e-4)


@pytest.mark.parametrize(
    ("case", "options"),
    [("ry", {"direct": "direct"}), ("ry_correlated", {"direct": "direct_correlated", "error_correlation": 0.4})],
)
def test_rao_yu_agrees_with_sae2(case, options):
    folder = reference("panel")
    result = sae.fit(folder / "data.csv", model="rao-yu", **PANEL, **options)
    agrees(result, json.loads((folder / "expected.json").read_text())[case], 1e-4)
    levels, changes = pd.read_csv(folder / "expected.csv"), pd.read_csv(folder / "expected_change.csv")
    np.testing.assert_allclose(result.table[["estimate", "mse"]], levels[[f"estimate_{case}", f"mse_{case}"]], 1e-4)
    change = result.change(5, 6).table
    np.testing.assert_allclose(change["estimate"], changes[f"change_{case}"], atol=1e-5)
    np.testing.assert_allclose(change["mse"], changes[f"mse_{case}"], 1e-4)


@pytest.mark.parametrize("prefix", ["", "spacetime_"])
@pytest.mark.parametrize(("case", "effects"), [("st", "ar1"), ("s", "iid")])
def test_st_agrees_with_sae(prefix, case, effects):
    folder, tolerance = reference("panel"), 1e-3 if prefix else 1e-4
    files = {"data": folder / f"{prefix}data.csv", "neighbours": folder / f"{prefix}neighbours.csv"}
    result = sae.fit(**files, model="st", direct="direct", time_effects=effects, **PANEL)
    agrees(result, json.loads((folder / f"{prefix}expected.json").read_text())[case], tolerance)
    known = pd.read_csv(folder / f"{prefix}expected.csv")
    np.testing.assert_allclose(result.table["estimate"], known[f"estimate_{case}"], 1e-4)
    np.testing.assert_allclose(result.table["mse"], known[f"g12_{case}"] + 2 * known[f"g3_{case}"], tolerance)
    if not prefix:
        assert (result.table["mse"] / known[f"mse_boot_{case}"]).mean() == pytest.approx(1, abs=0.05)
