"""Ybarra and Lohr's model, for covariates that are themselves survey estimates, with its jackknife MSE."""

from dataclasses import dataclass

import numpy as np

from sae_core.ground import cautions
from sae_core.ground.array_types import Floats
from sae_core.ground.messages import offer
from sae_core.ground.notices import InputError, counted, listing, quoted
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.workers.parallel import Runner
from sae_core.methods.area.publishing import Publisher, report_rough_benchmark
from sae_core.methods.area.stages import AreaMethod, Outcome, Prepared

_MOST_ROUNDS, _TOLERANCE = 500, 1e-11
_LEAST_SIGNAL = 0.05  # of a covariate's own variance; below it, the correction multiplies noise twentyfold
_ONE_AT_A_TIME, _GROUPS = 4000, 400  # past this many sampled areas, the jackknife leaves out groups


@dataclass(frozen=True)
class _Fit:
    beta: Floats
    sigma2: float
    converged: bool

    def doubt(self, errors: Floats) -> Floats:
        """The variance of an area's true value about its prediction."""
        return self.sigma2 + errors @ self.beta**2

    def predict(self, x: Floats, errors: Floats, y: Floats, psi: Floats) -> tuple[Floats, Floats, Floats]:
        """The estimate, its MSE if the parameters were known, and γ. An unsampled area has γ = 0."""
        doubt, synthetic = self.doubt(errors), x @ self.beta
        gamma = np.nan_to_num(doubt / (doubt + psi))
        return synthetic + gamma * np.nan_to_num(y - synthetic), (1 - gamma) * doubt, gamma


def _fit(x: Floats, errors: Floats, y: Floats, psi: Floats, names: list[str], start: _Fit | None = None) -> _Fit:
    """For sampled areas. ``errors`` holds the error variance of each entry of ``x``."""
    w = 1 / (start.doubt(errors) + psi) if start else np.ones(len(y))
    for _ in range(_MOST_ROUNDS):
        seen, noise = (x.T * w) @ x, w @ errors
        _refuse_swamped(seen, noise, names)
        beta = np.linalg.solve(seen - np.diag(noise), (w * y) @ x)
        carried = errors @ beta**2
        sigma2 = max(0.0, float(np.sum((y - x @ beta) ** 2 - psi - carried)) / (len(y) - len(beta)))
        w, before = 1 / (sigma2 + psi + carried), w
        if np.abs(w / before - 1).max() < _TOLERANCE:
            return _Fit(beta, sigma2, True)
    return _Fit(beta, sigma2, False)


def _refuse_swamped(seen: Floats, noise: Floats, names: list[str]) -> None:
    """The eigenvalues are the shares of error in what the covariates do not have in common."""
    scaled = np.linalg.inv(seen) * np.sqrt(np.outer(noise, noise))
    if (share := np.linalg.eigvalsh(scaled)[-1]) > 1 - _LEAST_SIGNAL:
        raise InputError(
            f"The error variance of {quoted(names[int(scaled.diagonal().argmax())])} swamps the covariate: it is "
            f"{share:.0%} of the covariate's own variation between areas, so next to nothing is left to learn from. "
            "Check that the column holds variances, in the covariate's units squared, or leave the covariate out."
        )


def _error_variances(prepared: Prepared, spec: AreaSpec) -> Floats:
    """Areas × terms, on the scale of the design's columns."""
    study, design = prepared.study, prepared.design
    if not spec.covariate_variance:
        raise InputError(
            "This model needs to know which covariates are survey estimates. Name each with the column of its error "
            "variance" + offer("covariate_variance") + ", or use fh."
        )
    areas, errors = study.areas, np.zeros_like(design.matrix)
    for covariate, column in spec.covariate_variance:
        name = areas.holder(covariate)[0].column(covariate)
        if name not in design.names[1:]:
            raise InputError(
                f"{quoted(covariate)} has an error variance, but is not among the numeric covariates "
                f"({listing(design.names[1:]) or 'none'}). Add it to them."
            )
        values, at = areas.numbers(column), design.names.index(name)
        areas.refuse(values < 0, column, "a negative error variance", "Correct it; 0 means that the value is exact.")
        areas.refuse(study.known & np.isnan(values), column, "no error variance", "Give one, or 0 if it is exact.")
        errors[:, at] = np.nan_to_num(values) * design.to_original[at, at] ** 2
    return errors


class MeasurementError(AreaMethod):
    def estimate(self, prepared: Prepared, publisher: Publisher, spec: AreaSpec, runner: Runner) -> Outcome:
        study, design, notices = prepared.study, prepared.design, prepared.study.areas.notices
        x, errors, y, psi = data = design.matrix, _error_variances(prepared, spec), study.y, study.psi
        sampled = np.flatnonzero(study.sampled)
        fit = _fit(x[sampled], errors[sampled], y[sampled], psi[sampled], design.names)
        estimate, leading, gamma = fit.predict(*data)

        count = len(sampled) if len(sampled) <= _ONE_AT_A_TIME else _GROUPS
        bias, spread = np.zeros((2, len(y)))
        refits = []
        for group in range(count):
            runner.report("Jackknife", group / count)
            kept = np.delete(sampled, slice(group, None, count))
            refits.append(_fit(x[kept], errors[kept], y[kept], psi[kept], design.names, fit))
            moved, moved_leading, _ = refits[-1].predict(*data)
            bias += (moved_leading - leading) * (count - 1) / count
            spread += (moved - estimate) ** 2 * (count - 1) / count
        mse = leading - bias + spread
        if (failed := study.known & (mse <= 0)).any():
            mse = np.where(mse > 0, mse, leading + spread)
            notices.caution(
                "uncorrected-mse",
                f"The jackknife's bias correction gave no positive MSE in {counted(int(failed.sum()), 'area')} "
                f"({listing(study.areas.ids[failed])}), so their MSE is given without it.",
            )
        if count < len(sampled):
            notices.info("grouped-jackknife", f"With so many areas, the jackknife left out {count} groups in turn.")
        converged = fit.converged and all(refit.converged for refit in refits)
        if not converged:
            notices.stop(
                "not-converged",
                "The fit did not converge. Do not rely on it: try fewer covariates.",
                cautions.UNSETTLED,
                cautions.USE_AUTO,
            )
        if fit.sigma2 == 0:
            notices.stop(
                "zero-variance",
                "The variance between areas was estimated as 0, so the intervals are likely too short.",
                cautions.TOO_SMALL,
                cautions.USE_AUTO,
            )
        if spec.benchmarked:
            report_rough_benchmark(notices)

        beta_moves = (np.array([refit.beta for refit in refits]) - fit.beta).T * np.sqrt((count - 1) / count)

        def draw_errors(random: np.random.Generator, draws: int) -> Floats:
            """The coefficients' error is what the areas share."""
            shared = (1 - gamma)[:, None] * (x @ (beta_moves @ random.standard_normal((count, draws))))
            own = np.sqrt(np.maximum(mse - shared.var(axis=1), leading))
            return shared + own[:, None] * random.standard_normal(shared.shape)

        return Outcome(
            publisher.analytic(estimate, mse, study.areas),
            x @ fit.beta,
            (y - x @ fit.beta) / np.sqrt(fit.doubt(errors) + psi),
            draw_errors,
            design.coefficients(fit.beta, beta_moves @ beta_moves.T),
            {"sigma2_u": fit.sigma2},
            {"direct_weight": gamma},
            "moment",
            converged=converged,
        )


MEASUREMENT_ERROR = MeasurementError()
