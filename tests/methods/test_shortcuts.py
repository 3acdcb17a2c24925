"""The quick ways to a fit give what the plain ones give."""

from dataclasses import replace

import numpy as np
import pytest

import sae_core as sae
from sae_core.methods.area import model, spectrum
from sae_core.methods.area.covariances import graph_covariance
from sae_core.methods.area.covariances.graph_covariance import Car
from sae_core.methods.area.model import predict
from tests import made
from tests.methods.test_bootstrap import fitted

CASES = [("mml", "reml"), ("car", "ml"), ("sfh", "adjusted")]


def replicates(fit, count):
    return fit.simulate(*np.random.default_rng(2).standard_normal((2, len(fit.response), count)))[1]


@pytest.mark.parametrize(("name", "method"), CASES)
def test_spectra_give_the_sparse_factors_criteria_and_predictions(name, method):
    fit = fitted(name, method)
    plain, responses = fit.model, replicates(fit, 4)
    low, high = plain.covariance.bounds
    points = np.column_stack([fit.point[0] + np.array([0, -1, 1, -3]), [low, 0.4321, high - 0.033, high]])
    between = spectrum.Ladder(plain, responses).evaluate(points, np.arange(4))[:, 0]
    for at, point in enumerate(points):
        system, dense, sigma2 = plain.system(point), spectrum.Spectrum(plain, point[1]), plain.sigma2s(point[None])
        criteria = plain.criterion(system, responses, method)
        np.testing.assert_allclose(dense.criteria(sigma2, responses)[0], criteria, atol=1e-6)
        assert between[at] == pytest.approx(criteria[at], abs=1e-6)
        estimates, variances = dense.predictions(sigma2, np.ones((1, 4)), responses)
        expected = predict(system, plain.design, responses)
        np.testing.assert_allclose(estimates, expected[0], atol=1e-7)
        np.testing.assert_allclose(variances[0], expected[1], rtol=1e-6)


@pytest.mark.parametrize(("name", "method"), CASES)
def test_a_large_maps_search_ends_where_a_small_ones_does(name, method, monkeypatch):
    fit = fitted(name, method)
    monkeypatch.setattr(model, "_LARGE", 10)
    monkeypatch.setattr(graph_covariance, "_PATCHES_FROM", 100)
    monkeypatch.setattr(graph_covariance, "_AREAS_TO_ONE_IN_A_PATCH", 2)
    assert replace(fit.model)._start_from_patches(fit.response) is not None or name == "car"  # near its wall
    np.testing.assert_allclose(replace(fit.model).estimate(fit.response).points[0], fit.point, atol=3e-6)


def test_folds_that_start_from_the_first_score_as_those_that_start_afresh(monkeypatch):
    def scores():
        options = {"boundaries": made.grid(12), "models": ["mml", "car", "sfh"], **made.BASIC}
        return sae.cross_validate(made.survey(12), **options).sort_values("model")[["rmse", "coverage"]]

    afresh = scores()
    monkeypatch.setattr(model, "_LARGE", 10)
    started = scores()
    assert not started.equals(afresh)
    np.testing.assert_allclose(started, afresh, rtol=1e-6)


def test_a_seed_gives_car_the_draws_that_it_gave_in_the_first_release():
    covariance = fitted("car", "reml").model.covariance
    assert isinstance(covariance, Car)
    drawn = covariance.correlate(0.8, np.random.default_rng(0).standard_normal((121, 1)))
    np.testing.assert_allclose(drawn[[0, 60, 120], 0], [-0.254094928, 0.042967567, 0.551509385])
