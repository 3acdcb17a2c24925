"""Joining by id, direct estimates, sampling variances, covariates and neighbours."""
