import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import sae_core as sae
from sae_core.assess.checks.residual_checks import morans_i
from sae_core.result import record_of
from tests import made
from tests.made import BASIC

MAP, TABLE = made.grid(12), made.survey(12, rho=0.9)


def fit(table=TABLE, **options):
    return sae.fit(table, boundaries=MAP, **BASIC | options)


@pytest.mark.parametrize("seed", range(5))
def test_without_a_spatial_pattern_there_is_no_clear_winner(seed):
    ranking = sae.cross_validate(made.survey(12, seed, rho=0), boundaries=MAP, models=["fh", "mml"], workers=1, **BASIC)
    assert ranking.attrs["winner"] is None
    assert "within chance" in ranking.attrs["verdict"]
    # The hidden estimates' own noise is taken out: what is left is the area effect, of variance 1.
    assert ranking["rmse"].tolist() == pytest.approx([1, 1], abs=0.25)
    assert ranking["coverage"].min() > 0.9


def test_a_strong_pattern_wins_and_spatial_blocks_are_harder():
    table, shapes = made.survey(18, rho=0.95), made.grid(18)
    scattered, blocks = (
        sae.cross_validate(table, boundaries=shapes, models=["fh", "mml"], blocks=way, **BASIC)
        for way in ("random", "spatial")
    )
    assert scattered.attrs["winner"] == "mml"
    assert blocks.set_index("model")["rmse"]["mml"] > scattered.set_index("model")["rmse"]["mml"]


def test_morans_i_against_its_definition_and_permutations():
    random, links = np.random.default_rng(0), made.queen(9)
    weights, values = links / links.sum(axis=1, keepdims=True), random.normal(size=81) + 0.012 * np.arange(81)
    z = values - values.mean()
    moran, p_value = morans_i(values, sparse.csr_array(weights))
    assert moran == pytest.approx(z @ weights @ z / (z @ z))
    shuffled = random.permuted(np.tile(z, (40_000, 1)), axis=1)
    null = ((shuffled @ weights) * shuffled).sum(axis=1) / (z @ z)
    assert stats.norm.isf(p_value / 2) == pytest.approx(abs(moran - null.mean()) / null.std(), abs=0.03)


def test_diagnostics_speak_of_this_fit():
    plain, spatial = (fit(model=model, n="n").diagnostics().set_index("check") for model in ("fh", "mml"))
    assert "A spatial model would use" in plain["finding"]["Spatial pattern (Moran's I)"]
    assert not spatial["concern"]["Spatial pattern (Moran's I)"]
    table = fit().table
    brown = ((table["direct"] - table["estimate"]) ** 2 / (table["direct_se"] ** 2 + table["mse"])).sum()
    assert spatial["statistic"]["Direct against model estimates (Brown's test)"] == pytest.approx(brown)
    outlier = TABLE.dropna().index[7]
    spoiled = fit(TABLE.assign(direct=TABLE["direct"] + 15 * (TABLE.index == outlier))).diagnostics().set_index("check")
    assert TABLE["area"][outlier] in spoiled["finding"]["Outlying areas"]


def test_standardised_residuals_are_the_leave_one_out_ones():
    result, dense = fit(), made.Dense(TABLE, lambda s, rho: s * made.sar(made.queen(12), rho))
    projection = dense.pieces(result.parameters.values())[4]
    np.testing.assert_allclose(
        result.details["residuals"]["standardised"], projection @ dense.y / np.sqrt(projection.diagonal()), atol=1e-7
    )


@pytest.mark.parametrize(
    "options", [{}, {"transform": "logit"}, {"transform": "arcsine", "mse": "bootstrap", "replicates": 60}]
)
def test_probabilities_agree_with_the_interval(options):
    result = fit(**options)
    row = result.table.iloc[5]
    assert [result.probability_above(row[end]).iloc[5] for end in ("lower", "upper")] == pytest.approx([0.975, 0.025])
    assert result.probability_above(-1).min() == 1
    assert result.probability_above(1000).max() == 0


def test_worst_k_comes_from_the_joint_law():
    result, dense = fit(covariates=["x"]), made.Dense(TABLE, lambda s, rho: s * made.sar(made.queen(12), rho))
    g, _, _, q, _ = dense.pieces(result.parameters.values())
    gain = dense.gain(result.parameters.values())
    left = dense.x - gain @ dense.x[dense.s]
    errors = g - gain @ g[dense.s] + left @ q @ left.T
    expected = errors / np.sqrt(np.outer(errors.diagonal(), errors.diagonal()))
    assert np.abs(np.corrcoef(record_of(result).joint_errors.astype(float)) - expected).max() < 0.11
    assert expected[~np.eye(144, dtype=bool)].max() > 2 * 0.11  # so independent draws would fail
    draws = np.random.default_rng(0).multivariate_normal(result.table["estimate"], errors, 20_000)
    for worst, sign in (("highest", -1), ("lowest", 1)):
        chances = result.probability_worst(15, worst)
        np.testing.assert_allclose(chances, ((sign * draws).argsort().argsort() < 15).mean(axis=0), atol=0.045)
        assert chances.sum() == pytest.approx(15)


def test_comparison_keeps_sampled_apart_and_shows_only_comparable_aics():
    fits = {
        "fh": fit(model="fh"),
        "mml": fit(),
        "bare": fit(covariates=[]),
        "log": fit(transform="log"),
        "rank": fit(model="rank"),
        "ml": fit(method="ml"),
        "bare ml": fit(method="ml", covariates=[]),
    }
    tables = sae.compare(fits)
    assert tables["aic"].loc["group"].fillna(0).tolist() == [1, 1, 0, 0, 0, 2, 2]
    assert tables["aic"]["fh"]["above best"] == pytest.approx(fits["fh"].aic - fits["mml"].aic)
    outside = pd.DataFrame({name: fits[name].table["estimate"][TABLE["direct"].isna()] for name in ("fh", "mml")})
    assert tables["correlation_unsampled"]["fh"]["mml"] == pytest.approx(outside.corr()["fh"]["mml"])
    assert tables["precision"]["mml"]["median CV, sampled"] == pytest.approx(
        fits["mml"].table.query("sampled")["cv"].median()
    )
    assert tables["parameters"]["mml"]["rho"] == fits["mml"].parameters["rho"]
