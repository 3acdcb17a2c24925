"""`auto` beside numpyro's sampler on the same model, in processor time. The survey is simulated.

numpyro runs in the Python that --peer-python names, and goes on until its chains agree.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import sae_core as sae
from benchmarks.common import pairs_of, print_table, sar_effects, voronoi_map

PEER = """
import time
import numpy as np, numpyro, numpyro.distributions as law
from jax import numpy as jnp, random
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer import MCMC, NUTS

yes, n, x, first, second = np.load("survey.npz").values()
seen, degree = n > 0, np.bincount(first, minlength=len(n))
first, second = first[first < second], second[first < second]

def model():
    beta = numpyro.sample("beta", law.Normal(0, 5).expand([2]))
    sigma = numpyro.sample("sigma", law.Exponential(1.0).expand([2]))
    smooth = numpyro.sample("smooth", law.ImproperUniform(law.constraints.real, (), (len(n),)))
    numpyro.factor("graph", 0.99 * smooth[first] @ smooth[second] - degree @ smooth**2 / 2)
    own = numpyro.sample("own", law.StudentT(4).expand([len(n)]))
    eta = numpyro.deterministic("eta", beta[0] + beta[1] * x + sigma[0] * smooth + sigma[1] * own)
    numpyro.factor("survey", yes[seen] @ eta[seen] - n[seen] @ jnp.logaddexp(0, eta[seen]))

start, kept = time.process_time(), []
chains = MCMC(NUTS(model), num_warmup=500, num_samples=500, num_chains=2, chain_method="sequential", progress_bar=False)
for round in range(12):
    chains.run(random.key(round))
    chains.post_warmup_state = chains.last_state
    kept.append({name: np.asarray(chains.get_samples(True)[name]) for name in ("eta", "sigma")})
    eta, sigma = (np.concatenate([part[name] for part in kept], axis=1) for name in ("eta", "sigma"))
    seconds, worst = time.process_time() - start, max(split_gelman_rubin(eta).max(), split_gelman_rubin(sigma).max())
    if worst < 1.01:
        break
rates = 1 / (1 + np.exp(-eta.astype(float)))
posterior = rates.mean((0, 1)), rates.std((0, 1)), effective_sample_size(rates)
np.savez("drawn.npz", seconds, worst, eta[..., 0].size, *posterior)
"""


def survey(size):
    links, random = voronoi_map(size)[1], np.random.default_rng(0)
    x, n = (
        random.normal(size=size),
        (2 + random.poisson(random.lognormal(3.5, 0.7, size))) * (random.random(size) < 0.8),
    )
    effects = 0.25 * sar_effects(links, 0.8, random) + 0.2 * random.standard_t(4, size)
    return random.binomial(n, expit(-2 + 0.3 * x + effects)), n, x, links


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--areas", type=int, default=3142)
    parser.add_argument("--peer-python", default=sys.executable)
    options = parser.parse_args()
    yes, n, x, links = survey(options.areas)
    people = np.where(n > 0, n, np.nan)
    table, times = pd.DataFrame({"area": range(len(n)), "rate": yes / people, "n": people, "x": x}), []
    for _ in range(3):
        start = time.process_time()
        columns = {"id": "area", "direct": "rate", "n_eff": "n", "covariates": ["x"]}
        ours = sae.fit(table, neighbours=pairs_of(links), model="auto", **columns).table
        times.append(time.process_time() - start)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "survey.npz"), yes, n, x, *links.nonzero())
        subprocess.run([options.peer_python, "-c", PEER], cwd=folder, check=True)
        with np.load(Path(folder, "drawn.npz")) as drawn:
            seconds, worst, draws, mean, spread, effective = drawn.values()
    rows = [
        ["`auto`", f"{min(times):.2f} s"],
        [f"numpyro, {draws:,} draws, largest split R-hat {worst:.3f}", f"{seconds:.0f} s"],
        ["numpyro ÷ `auto`", f"{seconds / min(times):.0f}"],
        [
            "root mean square gap in the estimates",
            f"{np.sqrt((((ours['estimate'] - mean) / spread) ** 2).mean()):.3f} SD",
        ],
        ["the sampler's own Monte Carlo error", f"{np.sqrt((1 / effective).mean()):.3f} SD"],
        ["median ratio of the standard deviations", f"{(ours['rmse'] / spread).median():.3f}"],
    ]
    print_table(f"{options.areas:,} areas", ["", "measured"], rows)


if __name__ == "__main__":
    main()
