import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sae_core as sae
from sae_core.methods.area.composite.rank_weights import RankWeights
from tests import made
from tests.made import BASIC

COMPOSITES = ("synthetic", "area-weight", "common-weight", "ssd", "adaptive-ssd", "rank")
TABLE = made.survey(7, rho=0).assign(N=1000, weight_sum=lambda t: 30.0 * t["n"])
ROWS = TABLE.dropna()
Y, PSI = ROWS["direct"].to_numpy(), ROWS["variance"].to_numpy()
X = np.column_stack([np.ones(len(ROWS)), ROWS["x"]])
HAT = X @ np.linalg.solve(X.T @ (X / PSI[:, None]), X.T / PSI)
SYNTHETIC = HAT @ Y


def fit(model, **options):
    return sae.fit(TABLE, model=model, population_size="N", weight_sum="weight_sum", **BASIC, **options)


@pytest.mark.parametrize(
    ("model", "weight"),
    [
        ("synthetic", 0 * Y),
        ("area-weight", np.clip(1 - PSI / (SYNTHETIC - Y) ** 2, 0, 1)),
        ("common-weight", 0 * Y + 1 - PSI.sum() / ((SYNTHETIC - Y) ** 2).sum()),
        ("ssd", np.minimum(ROWS["weight_sum"].to_numpy() / 1500, 1)),
    ],
)
def test_weights_follow_the_papers_equations(model, weight):
    table = fit(model, delta=1.5).table.loc[ROWS.index]
    np.testing.assert_allclose(table["direct_weight"], weight, atol=1e-12)
    np.testing.assert_allclose(table["estimate"], weight * Y + (1 - weight) * SYNTHETIC)


def exact_terms(delta):
    """For fixed weights the estimator is linear, so its variances have closed forms."""
    weight = np.minimum(ROWS["weight_sum"].to_numpy() / (1000 * delta), 1)[:, None]
    linear = weight * np.eye(len(Y)) + (1 - weight) * HAT
    gap = linear - np.eye(len(Y))
    return (gap @ Y) ** 2 - gap**2 @ PSI, linear**2 @ PSI


def test_the_mse_and_the_risk_match_their_closed_forms():
    result = fit("adaptive-ssd", replicates=20_000)
    curve = result.details["risk"]
    risks = np.array([np.sum(exact_terms(delta)) for delta in curve["delta"]])
    np.testing.assert_allclose(curve["risk"], risks, rtol=0.02)
    assert np.sum(exact_terms(result.parameters["delta"])) == pytest.approx(risks.min(), rel=0.005)
    bias, variance = exact_terms(result.parameters["delta"])
    np.testing.assert_allclose(result.table["mse"][ROWS.index], variance + max(bias.mean(), 0), rtol=0.05)


@pytest.mark.parametrize("model", COMPOSITES)
def test_unsampled_areas_get_the_synthetic_estimate_and_a_caution(model):
    result, unsampled = fit(model), TABLE["direct"].isna()
    np.testing.assert_allclose(result.table["estimate"][unsampled], fit("synthetic").table["estimate"][unsampled])
    assert (result.table["mse"] > 0).all()
    assert "composite-mse" in made.codes(result)


@given(st.floats(0, 1))
def test_each_row_of_rank_weights_sums_to_one(theta):
    on_synthetic, on_direct = RankWeights(SYNTHETIC, PSI, np.random.default_rng(0)).at(theta)
    np.testing.assert_allclose((on_synthetic + on_direct).sum(axis=1), 1)
    assert min(on_synthetic.min(), on_direct.min()) >= 0


def test_rank_is_synthetic_at_zero_and_equation_16_elsewhere():
    ranks = RankWeights(SYNTHETIC, PSI, np.random.default_rng(0))

    def estimate(theta):
        on_synthetic, on_direct = ranks.at(theta)
        return (on_synthetic @ SYNTHETIC + on_direct @ Y)[ranks.group]

    np.testing.assert_allclose(estimate(0), SYNTHETIC)
    order, theta = np.argsort(SYNTHETIC), 0.3
    centres = np.repeat(SYNTHETIC[order], 2)
    values, spreads = centres.copy(), np.zeros(len(centres))
    values[::2] += np.sqrt(theta) * (Y - SYNTHETIC)[order]
    spreads[::2] = np.sqrt(theta * PSI[order])
    drawn = np.random.default_rng(5).normal(centres, spreads, (40_000, len(centres)))
    np.testing.assert_allclose(
        estimate(theta)[order], values[np.argsort(drawn, axis=1)[:, 1::2]].mean(axis=0), atol=0.06
    )


@pytest.mark.parametrize("risk", ["simple", "full"])
def test_rank_takes_the_lowest_point_of_its_risk_curve(risk):
    result = fit("rank", risk=risk)
    curve = result.details["risk"].set_index("theta")["risk"]
    assert result.parameters["theta"] == curve.idxmin()
    if risk == "simple":
        assert curve.min() == pytest.approx(((result.table["estimate"][ROWS.index] - Y) ** 2 - PSI).sum())


def test_areas_with_the_same_prediction_get_the_same_rank_estimate():
    table = TABLE.assign(x=np.where(TABLE["x"] > 0, "high", "low"))
    found = sae.fit(table, model="rank", **BASIC).table
    assert (found["estimate"].groupby([table["x"], found["sampled"]]).std() < 1e-12).all()


def test_records_are_resampled_from_a_finite_population():
    random = np.random.default_rng(0)
    records = pd.DataFrame({"area": np.repeat(np.arange(12), 80), "y": random.normal(size=960), "w": 2.0})
    result = sae.fit(
        records,
        covariate_table=pd.DataFrame({"area": range(12), "N": 1}),
        id="area",
        value="y",
        weight="w",
        population_size="N",
        model="ssd",
        replicates=2000,
    )
    # All weight is on the direct estimate, and half of the population was sampled.
    assert (result.table["mse"] / result.table["direct_se"] ** 2).mean() == pytest.approx(0.5, rel=0.08)


def test_ssd_says_what_it_needs():
    with pytest.raises(sae.InputError, match="population_size, and weight_sum"):
        sae.fit(TABLE, model="ssd", **BASIC)
