"""Ybarra and Lohr's model."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.methods.area import measurement_error
from tests import made
from tests.needs import reference

OPTIONS = made.BASIC | {"model": "measurement-error", "covariate_variance": {"x": "x_variance"}}


def noisy(size=200, seed=0, sigma2=0.5, unsampled=0.2, error=1.0):
    random = np.random.default_rng(seed)
    x, x_variance, variance = random.normal(0, 2, size), *random.uniform([[0], [0.3]], 1.5, (2, size))
    x_variance *= error
    truth = 5 + 1.5 * x + random.normal(0, sigma2**0.5, size)
    direct = np.where(random.random(size) < unsampled, np.nan, random.normal(truth, variance**0.5))
    seen = {"x": random.normal(x, x_variance**0.5), "x_variance": x_variance}
    return pd.DataFrame({"area": range(size), "direct": direct, "variance": variance, "truth": truth} | seen)


def test_it_agrees_with_emdi():
    folder = reference("measurement_error")
    result = sae.fit(folder / "data.csv", **OPTIONS | {"covariates": ["x", "z"]})
    expected, known = pd.read_csv(folder / "expected.csv"), json.loads((folder / "expected.json").read_text())["me"]
    for ours, theirs in (("estimate", "estimate"), ("mse", "mse"), ("direct_weight", "gamma")):
        np.testing.assert_allclose(result.table[ours], expected[theirs], rtol=1e-5)
    np.testing.assert_allclose(result.coefficients["estimate"], known["beta"], rtol=1e-5)
    assert result.parameters["sigma2_u"] == pytest.approx(known["sigma2_u"], rel=1e-5)


def test_intervals_cover_in_and_out_of_sample():
    rows = pd.concat(sae.fit(noisy(seed=seed), **OPTIONS, truth="truth").table for seed in range(12))
    held = rows["truth"].between(rows["lower"], rows["upper"]).groupby(rows["sampled"]).mean()
    assert held.between(0.92, 0.98).all()


def test_a_negative_jackknife_mse_is_never_published():
    results = [sae.fit(noisy(30, seed, sigma2=0.01, error=0.01), **OPTIONS) for seed in range(12)]
    assert any("uncorrected-mse" in made.codes(result) for result in results)
    assert all((result.table["mse"] > 0).all() for result in results)


def test_leaving_out_groups_gives_about_the_same_mse(monkeypatch):
    table = noisy(400)
    whole = sae.fit(table, **OPTIONS)
    monkeypatch.setattr(measurement_error, "_ONE_AT_A_TIME", 100)
    monkeypatch.setattr(measurement_error, "_GROUPS", 80)
    grouped = sae.fit(table, **OPTIONS)
    assert "grouped-jackknife" in made.codes(grouped)
    np.testing.assert_allclose(grouped.table["mse"].mean(), whole.table["mse"].mean(), rtol=0.02)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"x_variance": lambda t: t["x_variance"].mask(t.index == 3, -1)}, {}, "a negative error variance"),
        ({"x_variance": lambda t: t["x_variance"].mask(t.index == 3)}, {}, "no error variance"),
        ({"x_variance": 30}, {}, "error variance of 'x' swamps"),
        ({}, {"covariate_variance": {"truth": "x_variance"}}, "not among the numeric covariates"),
        ({}, {"covariate_variance": None}, "which covariates are survey estimates"),
        ({}, {"mse": "bootstrap"}, "mse does not apply"),
    ],
)
def test_bad_error_variances_are_refused(change, options, message):
    with pytest.raises(sae.InputError, match=message):
        sae.fit(noisy().assign(**change), **OPTIONS | options)


def test_the_command_and_a_project_repeat_the_fit(sae_command):
    noisy().to_csv("t.csv", index=False)
    result = sae.fit("t.csv", **OPTIONS)
    code, output, _ = sae_command(*shlex.split(result.command())[1:], "--project", "p.saeproj")
    assert code == 0
    np.testing.assert_allclose(pd.read_csv(io.StringIO(output))["mse"], result.table["mse"])
    project = sae.Project.open("p.saeproj")
    assert project.run() == {}
    made.same(*project.results.values(), result)
