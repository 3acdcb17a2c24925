import numpy as np
import pandas as pd
import pytest
from scipy import special

import sae_core as sae
from sae_core.read.cells.periods import time_points
from sae_core.result import record_of
from tests import made
from tests.needs import run_r

RECORDS, POPULATION = made.panel()
MAP, TIMES = made.grid(4), np.array([1, 2, 3, 5, 6, 7])
OPTIONS = {"id": "area", "value": "y", "time": "time", "covariates": ["x", "group"], "interaction": "none"}
AREA_MATRICES = {
    "iid": lambda _: np.eye(16),
    "sar": lambda rho: made.sar(made.queen(4), rho),
    "logistic": lambda km: np.where(np.eye(16), 1, special.expit(-made.distances(4) / km)),
    "exponential": lambda km: np.exp(-made.distances(4) / km),
    "gaussian": lambda km: np.exp(-((made.distances(4) / km) ** 2)),
    "none": lambda _: np.zeros((16, 16)),
}


def fit(records=RECORDS, population=POPULATION, **options):
    return sae.fit_unit(records, population=population, **OPTIONS | options)


class DenseUnits:
    """The model with a row for every record."""

    def __init__(self, area_effects, time_effects, slopes="common", weight=None, method="reml"):
        self.kinds, self.method = (area_effects, time_effects), method
        self.w = RECORDS["w"].to_numpy() if weight else np.ones(len(RECORDS))

        def rows(table):
            x = np.column_stack([np.ones(len(table)), table["x"] - 50, table["group"] == "b", table["group"] == "c"])
            area, time = np.eye(16)[table["area"].astype(int) - 1001], np.eye(6)[np.searchsorted(TIMES, table["time"])]
            x = x if slopes == "common" else (time[:, :, None] * x[:, None]).reshape(len(x), -1)
            return x, np.hstack([area, time]), (area[:, :, None] * time[:, None]).reshape(len(x), -1).T

        self.x, self.z, self.cell = rows(RECORDS)
        x, z, cell = rows(POPULATION)
        self.size, people = cell @ POPULATION["N"].to_numpy(), cell * POPULATION["N"].to_numpy()
        self.xr, self.zr = (
            (people @ whole - self.cell @ seen) / self.size[:, None] for whole, seen in ((x, self.x), (z, self.z))
        )

    def prior(self, p):
        g, rho = np.zeros((22, 22)), p.get("rho_t", 0)
        g[:16, :16] = p["sigma2_u"] * AREA_MATRICES[self.kinds[0]](p.get("rho", p.get("range_km")))
        g[16:, 16:] = p.get("sigma2_t", 0) * rho ** abs(TIMES[:, None] - TIMES) / (1 - rho**2)
        return g

    def total(self, p):
        return self.z @ self.prior(p) @ self.z.T + np.diag(p["sigma2_e"] / self.w)

    def pieces(self, p):
        vi = np.linalg.inv(self.total(p))
        q = np.linalg.inv(self.x.T @ vi @ self.x)
        return vi, q, vi - vi @ self.x @ q @ self.x.T @ vi

    def gain(self, p):
        return self.zr @ self.prior(p) @ self.z.T @ np.linalg.inv(self.total(p))

    def loglik(self, p):
        _, q, projection = self.pieces(p)
        y, restricted = RECORDS["y"].to_numpy(), self.method == "reml"
        return (
            -(
                np.linalg.slogdet(2 * np.pi * self.total(p))[1]
                + y @ projection @ y
                - restricted * np.linalg.slogdet(2 * np.pi * q)[1]
            )
            / 2
        )

    def predict(self, p, free):
        """Estimates, and the matrix G1 + G2 + 2·G3 + G4."""
        (vi, q, projection), gain, g, y = self.pieces(p), self.gain(p), self.prior(p), RECORDS["y"].to_numpy()
        left = self.xr - gain @ self.x
        errors = self.zr @ g @ self.zr.T - gain @ self.z @ g @ self.zr.T + left @ q @ left.T
        errors += np.diag(p["sigma2_e"] * np.mean(1 / self.w) * (self.size - self.cell.sum(axis=1)) / self.size**2)

        def slope(function, name):
            return (function(p | {name: p[name] * 1.0001}) - function(p | {name: p[name] * 0.9999})) / 2e-4

        moved, gains = (
            [projection @ slope(self.total, name) for name in free],
            [slope(self.gain, name) for name in free],
        )
        spread = np.linalg.inv([[np.sum(a * b.T) / 2 for b in moved] for a in moved])
        errors += 2 * sum(spread[k, j] * gains[k] @ self.total(p) @ gains[j].T for k, j in np.ndindex(spread.shape))
        return self.cell @ y / self.size + left @ q @ self.x.T @ vi @ y + gain @ y, errors


STRUCTURES = [{"area_effects": area, "time_effects": time} for area in AREA_MATRICES for time in ("iid", "ar1", "none")]
STRUCTURES += [
    {"area_effects": "sar", "time_effects": "ar1", "weight": "w"},
    {"area_effects": "exponential", "time_effects": "ar1", "method": "ml"},
    {"area_effects": "iid", "time_effects": "none", "slopes": "per-period"},
    {"area_effects": "sar", "time_effects": "iid", "slopes": "per-period", "weight": "w", "method": "ml"},
]


@pytest.mark.parametrize("structure", STRUCTURES, ids=lambda s: "-".join(s.values()))
def test_every_structure_agrees_with_dense_gls(structure):
    result, dense = fit(boundaries=MAP, **structure), DenseUnits(**structure)
    p = result.parameters
    free = [name for name, value in p.items() if value and f"({name})" not in str(result.notices)]  # not at a bound
    assert result.converged
    assert result.loglik == pytest.approx(dense.loglik(p), abs=1e-6)
    for name in free:
        assert max(dense.loglik(p | {name: p[name] * step}) for step in (0.999, 1.001)) < result.loglik + 1e-8
    estimates, errors = dense.predict(p, free)
    np.testing.assert_allclose(result.table["estimate"], estimates, rtol=1e-6)
    np.testing.assert_allclose(result.table["mse"], errors.diagonal(), rtol=1e-6)
    np.testing.assert_allclose(result.table["total"], estimates * dense.size, rtol=1e-6)
    contrast = np.kron(np.eye(16), [0, -1, 0, 0, 1, 0])
    change = result.change(2, 6).table
    np.testing.assert_allclose(change["estimate"], contrast @ estimates, atol=1e-6)
    np.testing.assert_allclose(change["mse"], (contrast @ errors @ contrast.T).diagonal(), rtol=1e-6)
    assert (change["excludes_zero"] == (change["lower"] * change["upper"] > 0)).all()


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_the_independent_two_way_model_agrees_with_lme4(tmp_path, method):
    RECORDS.to_csv(tmp_path / "r.csv", index=False)
    control = "lmerControl('bobyqa', optCtrl = list(rhoend = 1e-10))"
    model = (
        f"lmer(y ~ x + group + (1 | area) + (1 | time), read.csv('r.csv'), {str(method == 'reml').upper()}, "
        f"{control}, weights = w)"
    )
    expected = run_r(
        "lme4", f"m <- {model}; cat(as.data.frame(VarCorr(m))$vcov, fixef(m), sqrt(diag(vcov(m))), logLik(m))", tmp_path
    )
    result = fit(weight="w", method=method)
    variances = [result.parameters[name] for name in ("sigma2_u", "sigma2_t", "sigma2_e")]
    assert [*variances, *result.coefficients["estimate"], *result.coefficients["se"], result.loglik] == pytest.approx(
        expected, rel=1e-5
    )


def test_joint_draws_have_the_errors_correlations():
    result = fit(boundaries=MAP, area_effects="sar")
    errors = DenseUnits("sar", "iid").predict(result.parameters, list(result.parameters))[1][5::6, 5::6]
    expected = errors / np.sqrt(np.outer(errors.diagonal(), errors.diagonal()))
    np.testing.assert_allclose(np.corrcoef(record_of(result.at()).joint_errors.astype(float)), expected, atol=0.09)


def test_population_means_and_shares_equal_counts_by_class():
    cells = POPULATION.assign(x=POPULATION["x"] * POPULATION["N"]).groupby(["area", "time"])[["N", "x"]].sum()
    counts = POPULATION.pivot(index=["area", "time"], columns="group", values="N").add_prefix("group:")
    for categories in (counts, counts.div(cells["N"], axis=0)):
        made.same(fit(population=cells.assign(x=cells["x"] / cells["N"]).join(categories)), fit())


@pytest.fixture
def streamed(monkeypatch):
    monkeypatch.setattr("sae_core.read.streaming.STREAMED_FROM", 0)
    monkeypatch.setattr("sae_core.read.tables.text_table.FIRST_BYTES", 1024)
    monkeypatch.setattr("sae_core.read.tables.text_table.EDGE_LINES", 20)


def test_sums_from_several_files_of_any_kind_add_up(tmp_path, streamed):
    parts = np.array_split(RECORDS.sample(frac=1, random_state=0).index, 4)
    RECORDS.loc[parts[0]].to_csv(tmp_path / "a[1].csv", index=False)
    RECORDS.loc[parts[1]].assign(area=lambda r: r["area"].astype(int)).to_parquet(tmp_path / "b.parquet")
    odd = (
        RECORDS.loc[parts[2], ::-1]
        .rename(columns=str.upper)
        .to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    )
    (tmp_path / "c.csv").write_bytes(f"Enquête\r\n\r\n{odd}".encode("utf-16"))
    made.same(fit([tmp_path / "a[1].csv", tmp_path / "b.parquet", tmp_path / "c.csv", RECORDS.loc[parts[3]]]), fit())


@pytest.mark.parametrize("stream", [False, True])
def test_missing_values_are_counted_and_text_is_named(tmp_path, request, stream):
    if stream:
        request.getfixturevalue("streamed")
    spoiled = RECORDS.astype(object)
    spoiled.loc[300:302, "y"], spoiled.loc[303, "x"], spoiled.loc[304, "group"], spoiled.loc[305, "area"] = (
        ["NA", "", "(X)"],
        -666666666,
        "..",
        "",
    )
    spoiled.loc[306, "y"] = f"{spoiled.loc[306, 'y']}%"
    spoiled.to_csv(tmp_path / "r.csv", index=False)
    result = fit(tmp_path / "r.csv")
    made.same(result, fit(RECORDS.drop(range(300, 306))))
    assert all(
        part in made.notice(result, "missing-records")
        for part in ("6 of", "3 in 'y'", "1 in 'x'", "1 in 'group'", "1 in 'area'")
    )
    spoiled.loc[310, "y"] = "twelve"
    spoiled.to_csv(tmp_path / "r.csv", index=False)
    with pytest.raises(sae.InputError, match=r"'y'.*text.*'twelve'"):
        fit(tmp_path / "r.csv")


def test_a_streamed_file_with_a_long_row_is_refused(tmp_path, streamed):
    (tmp_path / "r.csv").write_text(RECORDS.to_csv(index=False) + "1,a,01005,50,5,1,40,5\n")
    with pytest.raises(sae.InputError, match="8 values under"):
        fit(tmp_path / "r.csv")


@pytest.mark.parametrize(
    ("kept", "named"),
    [
        ("area != '01007'", "unmatched area.*'01007'"),
        ("time != 5", "period '5'"),
        ("group != 'c'", "category 'c' of 'group'"),
        ("area != '01007' or time != 5", "no row for '01007 5'"),
    ],
)
def test_what_the_population_file_lacks_is_named(kept, named):
    with pytest.raises(sae.InputError, match=named):
        fit(population=POPULATION.query(kept))


def test_faults_of_the_population_file_and_the_design_are_named():
    with pytest.raises(sae.InputError, match="duplicate row"):
        fit(population=pd.concat([POPULATION, POPULATION[:1]]))
    with pytest.raises(sae.InputError, match="fewer people than there are records"):
        fit(population=POPULATION.assign(N=1))
    with pytest.raises(sae.InputError, match=r"collinear.*'z'.*'x'"):
        fit(RECORDS.assign(z=2 * RECORDS["x"]), POPULATION.assign(z=2 * POPULATION["x"]), covariates=["x", "z"])


def test_a_period_without_a_sample_is_predicted():
    table = fit(RECORDS.query("time != 6"), time_effects="ar1").table
    assert table["estimate"].notna().all()
    assert table.groupby("time")["mse"].mean().idxmax() == "6"


@pytest.mark.parametrize(
    "labels",
    [
        ["2010Q3", "2010Q4", "2011Q1", "2011Q3", "2011Q4", "2012Q1"],
        ["2011-10", "2011-11", "2011-12", "2012-02", "2012-03", "2012-04"],
        ["8", "9", "10", "12", "13", "14"],
        ["201110", "201111", "201112", "201202", "201203", "201204"],
        ["2010-09-30", "2010-12-31", "2011-03-31", "2011-09-30", "2011-12-31", "2012-03-31"],
        ["Nov 2011", "Dec 2011", "Jan 2012", "Mar 2012", "Apr 2012", "May 2012"],
    ],
)
def test_periods_sort_as_time_and_a_gap_is_a_gap(labels):
    assert np.diff(list(time_points(labels).values())).tolist() == [1, 1, 2, 1, 1]
    names = dict(zip(TIMES, labels, strict=True))
    result = fit(
        *(table.assign(time=table["time"].map(names))[::-1] for table in (RECORDS, POPULATION)), time_effects="ar1"
    )
    assert result.periods == labels
    made.same(result, fit(time_effects="ar1"))


def test_periods_that_are_not_times_cannot_be_autoregressive():
    names = dict(zip(TIMES, "abcdef", strict=True))
    with pytest.raises(sae.InputError, match="2011Q4"):
        fit(*(table.assign(time=table["time"].map(names)) for table in (RECORDS, POPULATION)), time_effects="ar1")


def test_a_runaway_second_order_term_is_reined_in_and_reported():
    result = fit(*made.panel(seed=0), boundaries=MAP, area_effects="sar", time_effects="none")
    assert "mse-simplified" in made.codes(result)
    assert result.table["mse"].max() < 1.5**2  # the area effects' own variance
