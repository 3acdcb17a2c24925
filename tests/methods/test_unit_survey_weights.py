"""Survey weights in the unit-level model, against You and Rao's formulas written out for each record."""

import numpy as np
import pytest

import sae_core as sae
from tests import made

RECORDS, POPULATION = made.panel()
OPTIONS = {"population": POPULATION, "id": "area", "value": "y", "covariates": ["x"], "survey_weight": "w"}


def test_the_pseudo_eblup_follows_you_and_rao():
    result = sae.fit_unit(RECORDS, **OPTIONS)
    assert result.parameters == pytest.approx(sae.fit_unit(RECORDS, **OPTIONS | {"survey_weight": None}).parameters)
    between, within = result.parameters["sigma2_u"], result.parameters["sigma2_e"]
    member, people = (np.eye(16)[table["area"].astype(int) - 1001].T for table in (RECORDS, POPULATION))
    x, y, w = np.column_stack([np.ones(len(RECORDS)), RECORDS["x"]]), RECORDS["y"].to_numpy(), RECORDS["w"].to_numpy()
    size = people @ POPULATION["N"].to_numpy()
    target = np.column_stack([np.ones(16), people @ (POPULATION["N"] * POPULATION["x"]).to_numpy() / size])
    shares = member * w / np.maximum(member @ w, 1e-300)[:, None]
    gamma = np.where(member.any(axis=1), between / (between + within * (shares**2).sum(axis=1)), 0)
    z = w[:, None] * (x - member.T @ (gamma[:, None] * (shares @ x)))
    inverse = np.linalg.inv(z.T @ x)
    beta, left = inverse @ z.T @ y, target - gamma[:, None] * (shares @ x)
    np.testing.assert_allclose(result.coefficients["estimate"], beta, rtol=1e-6)
    np.testing.assert_allclose(result.table["estimate"], gamma * (shares @ y) + left @ beta, rtol=1e-8)
    np.testing.assert_allclose(result.table["direct"][2:], (shares @ y)[2:])

    spread = inverse @ (within * z.T @ z + between * (member @ z).T @ (member @ z)) @ inverse.T
    np.testing.assert_allclose(result.coefficients["se"], np.sqrt(spread.diagonal()), rtol=1e-6)
    first_order = (1 - gamma) * between + np.einsum("ij,jk,ik->i", left, spread, left) + within * (1 - 2 * gamma) / size
    vi = np.linalg.inv(between * member.T @ member + within * np.eye(len(y)))
    projection = vi - vi @ x @ np.linalg.inv(x.T @ vi @ x) @ x.T @ vi
    moved, along = [projection @ member.T @ member, projection], np.array([within, -between])
    h = along @ np.linalg.inv([[np.sum(one * other.T) / 2 for other in moved] for one in moved]) @ along
    g3 = gamma * (1 - gamma) ** 2 * h / (within**2 * between)
    np.testing.assert_allclose(result.table["mse"], first_order + 2 * g3, rtol=1e-6)


@pytest.mark.parametrize("interaction", ["iid", "ar1"])
def test_equal_weights_over_time_give_the_unweighted_fit_of_a_vast_population(interaction):
    own = (
        np.random.default_rng(0)
        .normal(size=(16, 8))
        .cumsum(axis=1)[RECORDS["area"].astype(int) - 1001, RECORDS["time"]]
    )
    records = RECORDS.assign(y=RECORDS["y"] + own, w=7.0)
    options = OPTIONS | {
        "population": POPULATION.assign(N=1e9 * POPULATION["N"]),
        "time": "time",
        "interaction": interaction,
    }
    weighted, plain = (sae.fit_unit(records, **options | {"survey_weight": weight}) for weight in ("w", None))
    made.same(weighted, plain, 1e-5)
    np.testing.assert_allclose(weighted.change(1, 7).table["mse"], plain.change(1, 7).table["mse"], rtol=1e-5)


def test_faulty_survey_weights_are_named():
    with pytest.raises(sae.InputError, match="not both"):
        sae.fit_unit(RECORDS, weight="w", **OPTIONS)
    with pytest.raises(sae.InputError, match=r"'w'.*negative"):
        sae.fit_unit(RECORDS.assign(w=-RECORDS["w"]), **OPTIONS)
    result = sae.fit_unit(RECORDS.assign(w=RECORDS["w"].mask(RECORDS.index < 3)), **OPTIONS)
    assert "3 in 'w'" in made.notice(result, "missing-records")
    made.same(result, sae.fit_unit(RECORDS[3:], **OPTIONS))
