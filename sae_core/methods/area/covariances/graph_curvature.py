"""The second-order MSE terms of Singh, Shukla and Kundu, without a dense matrix.

In units of σ², let D = σ²·diag(w), C = M⁻¹, T = (M + D)⁻¹, H = C − T and E = dM/dρ. The parameters are
log σ² and ρ, along which the prior precision moves by −M and E. Using HM = TD, every term becomes a
diagonal or a trace of T·T, T·T·T or TECET, with D or E in the gaps. The first two are derivatives of
diag((M + D + εS)⁻¹) and of its log-determinant. The last is the ε² term of the inverse of
[[M + D, εE], [εE, M]]. All are taken by differences of selected inversions.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sae_core.ground.array_types import Floats
from sae_core.ground.sparse.cholesky import Cholesky
from sae_core.methods.area.covariances.covariance import Curvature

_RELATIVE_STEP = 2e-3


class Factored(Protocol):
    """The model at one point, with its factor."""

    sigma2: float
    shape: float
    prior: Floats  # the values of M
    posterior: Floats  # and of M + D
    factor: Cholesky

    @property
    def inverse_diagonal(self) -> Floats: ...

    def smooth(self, block: Floats) -> Floats: ...


@dataclass(frozen=True)
class _Along:
    """For a direction S: diag(TST), diag(TSTST), tr(TS) and tr(TSTS)."""

    once: Floats
    twice: Floats
    trace_once: float
    trace_twice: float


def _along(system: Factored, move: Floats) -> _Along:
    def moved(sign: int) -> tuple[Floats, float]:
        factor = Cholesky(system.factor.pattern, system.posterior + sign * move)
        return factor.inverse_diagonal() - system.inverse_diagonal, factor.logdet - system.factor.logdet

    (ahead, ahead_logdet), (behind, behind_logdet) = moved(1), moved(-1)
    return _Along(
        (behind - ahead) / 2, (ahead + behind) / 2, (ahead_logdet - behind_logdet) / 2, -(ahead_logdet + behind_logdet)
    )


def graph_curvature(system: Factored, parts: Floats, design: Floats, beta_covariance: Floats) -> Curvature:
    """M is parts[0] + ρ·parts[1] + ρ²·parts[2]."""
    pattern, rho, sigma2 = system.factor.pattern, system.shape, system.sigma2
    d, e = system.posterior - system.prior, parts[1] + 2 * rho * parts[2]
    # Steps are small beside M in every direction, however near ρ is to its bound.
    d_step = _RELATIVE_STEP
    e_step = _RELATIVE_STEP * np.sqrt(1 - abs(rho)) * min(1.0, 10 * np.sqrt(1 - abs(rho))) / max(1, np.abs(e).max() / 2)

    by_d, by_e, by_both = (_along(system, move) for move in (d_step * d, e_step * e, d_step * d + e_step * e))
    tdt, tet = by_d.once / d_step, by_e.once / e_step
    tdtdt, tetet = by_d.twice / d_step**2, by_e.twice / e_step**2
    tdtet = (by_both.twice - by_d.twice - by_e.twice) / (2 * d_step * e_step)
    trace_tdte = (by_both.trace_twice - by_d.trace_twice - by_e.trace_twice) / (2 * d_step * e_step)

    prior = Cholesky(pattern, system.prior)
    ahead, behind = (Cholesky(pattern, system.prior + sign * e_step * e, keep=False).logdet for sign in (1, -1))
    trace_he = ((ahead - behind) / 2 - by_e.trace_once) / e_step
    coupled = Cholesky(pattern.doubled(), pattern.doubled_values(system.posterior, e_step * e, system.prior))
    tecet = (coupled.inverse_diagonal()[::2] - system.inverse_diagonal) / e_step**2
    trace_cete = system.factor.logdet + prior.logdet - coupled.logdet
    del coupled
    trace_hehe = (2 * prior.logdet - ahead - behind - 2 * trace_cete + by_e.trace_twice) / e_step**2

    bend = np.zeros(pattern.size)  # diag(T·d²M/dρ²·T)
    if parts[2].any():
        small = 1e-4 * (1 - abs(rho)) ** 2 + 1e-9
        bent = Cholesky(pattern, system.posterior + small * 2 * parts[2]).inverse_diagonal()
        bend = (system.inverse_diagonal - bent) / small

    mixed = trace_tdte - trace_he
    traces = np.array([[by_d.trace_twice / d_step**2, mixed], [mixed, trace_hehe]])
    # REML takes out what β absorbs; this part has low rank, so plain solves give it.
    smoothed, b = system.smooth(design), beta_covariance / sigma2
    pushed = [-(pattern.assemble(system.prior) @ smoothed), pattern.assemble(e) @ smoothed]
    spread = [prior.solve(block) - system.factor.solve(block) for block in pushed]
    inner = [b @ smoothed.T @ block for block in pushed]
    for k, j in np.ndindex(2, 2):
        traces[k, j] += np.trace(inner[k] @ inner[j]) - 2 * np.sum(b * (pushed[k].T @ spread[j]))

    return Curvature(
        information=traces / 2,
        ml_score_bias=np.array([np.trace(block) for block in inner]) / 2,
        g1_slope=sigma2 * np.array([system.inverse_diagonal - tdt, -tet]),
        g3=sigma2 * np.array([[tdt - tdtdt, -tdtet], [-tdtet, tecet - tetet]]),
        g4=sigma2 * np.array([[0 * tet, -tet / 2], [-tet / 2, tecet - bend / 2]]),
    )
