import numpy as np
import pytest

import sae_core as sae
from sae_core.ground.job import Job
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area import bootstrap, shared_grid
from sae_core.methods.table import METHODS
from tests import made
from tests.made import BASIC

MAP, TABLE = made.grid(11), made.survey(11, rho=0.7)
CASES = [
    ("fh", "reml"),
    ("fh", "moment"),
    ("fh", "adjusted"),
    ("mml", "reml"),
    ("mml", "ml"),
    ("sfh", "reml"),
    ("sc", "reml"),
    ("car", "reml"),
    ("exponential", "reml"),
]


def fitted(model, method):
    spec = AreaSpec(model=model, method=method, **BASIC)
    variant = METHODS[model].load()
    ready = variant.prepare(Job.of(spec, data=TABLE, boundaries=MAP), spec, Runner())
    return variant.refit(ready, spec, ready.study.psi)


def refits_both_ways(fit, count=12):
    responses = fit.simulate(*np.random.default_rng(1).standard_normal((2, len(TABLE), count)))[1]
    shared = shared_grid.refit(fit.model, fit.point, fit.response, responses, Runner(1))
    estimates, variances, *_ = (
        np.array(part).T for part in zip(*shared_grid._refit_exactly(fit.model, responses), strict=True)
    )
    assert np.abs((shared.estimates - estimates) / np.sqrt(variances)).max() < 1e-3
    np.testing.assert_allclose(shared.variances, variances, rtol=1e-3)
    return shared


@pytest.mark.parametrize(("model", "method"), CASES)
def test_shared_factorisations_give_the_exact_refits(model, method):
    assert refits_both_ways(fitted(model, method)).exact.mean() < 0.25


def test_a_replicate_that_leaves_the_grid_is_refitted_exactly(monkeypatch):
    monkeypatch.setattr(shared_grid, "_REACH", 0.7)
    assert refits_both_ways(fitted("mml", "reml")).exact.mean() > 0.4


@pytest.mark.parametrize("model", ["mml", "car", "exponential", "sfh"])
def test_draws_have_the_models_covariance(model):
    fit = fitted(model, "reml")
    covariance, shape = fit.model.covariance, fit.system.shape
    root = covariance.correlate(shape, np.eye(len(TABLE)))
    prior = covariance.system(1.0, shape, np.eye(len(TABLE))[0] * 1e-12).g1()
    np.testing.assert_allclose((root @ root.T).diagonal(), prior, rtol=1e-8)
    sampled = fit.model.w > 0
    np.testing.assert_allclose(covariance.decorrelate(shape, root)[sampled], np.eye(len(TABLE))[sampled], atol=1e-7)


@pytest.mark.parametrize("mse", ["bootstrap", "bootstrap-corrected", "nonparametric"])
@pytest.mark.parametrize("model", ["fh", "mml"])
def test_each_bootstrap_is_near_the_analytic_mse(model, mse):
    analytic, drawn = (
        sae.fit(TABLE, boundaries=MAP, model=model, mse=kind, **BASIC).table for kind in ("analytic", mse)
    )
    np.testing.assert_allclose((drawn["mse"] / analytic["mse"]).groupby(drawn["sampled"]).mean(), 1, atol=0.06)


def test_intervals_cover_in_and_out_of_sample():
    covered, links = (
        [],
        {
            "focal": MAP["code"].to_numpy()[np.nonzero(made.queen(11))[0]],
            "neighbour": MAP["code"].to_numpy()[np.nonzero(made.queen(11))[1]],
        },
    )
    for seed in range(24):
        table = made.survey(11, seed, 0.7, unsampled=0.4)
        found = sae.fit(
            table, neighbours=made.pd.DataFrame(links), mse="bootstrap", replicates=79, seed=seed, workers=1, **BASIC
        ).table
        covered.append(table["truth"].between(found["lower"], found["upper"]).groupby(found["sampled"]).mean())
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.02)


def test_intervals_are_asymmetric_after_a_transform():
    skewed = TABLE.assign(direct=np.exp(TABLE["direct"] / 3), variance=lambda t: t["direct"] ** 2 * t["variance"] / 9)
    table = sae.fit(skewed, transform="log", mse="bootstrap", **BASIC).table
    assert ((table["upper"] - table["estimate"]) > (table["estimate"] - table["lower"])).mean() > 0.9


def test_the_seed_decides_the_numbers_and_the_workers_do_not():
    stages = []
    one, two, other = (
        sae.fit(
            TABLE,
            boundaries=MAP,
            mse="bootstrap",
            replicates=40,
            progress=lambda *step: stages.append(step),
            **BASIC,
            **options,
        ).table
        for options in ({"workers": 1}, {"workers": 2}, {"seed": 1})
    )
    assert one.equals(two)
    assert not np.allclose(one["mse"], other["mse"])
    assert ("Bootstrap: predicting", 1.0) in stages


def test_failed_replicates_are_counted_and_left_out(monkeypatch):
    def spoiled(*arguments):
        refits = shared_grid.refit(*arguments)
        refits.converged[:7], refits.estimates[:, :7] = False, np.nan
        return refits

    monkeypatch.setattr(bootstrap, "refit", spoiled)
    result = sae.fit(TABLE, mse="bootstrap", replicates=100, **BASIC)
    assert result.parameters["failed_replicates"] == 7
    assert "7 failed" in made.notice(result, "bootstrap")
    assert result.table["mse"].notna().all()
