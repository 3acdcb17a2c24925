"""Poverty maps: the coverage of their intervals in finite populations, and their speed.

python -m benchmarks.poverty coverage [--draws 100]
python -m benchmarks.poverty incomes [--draws 100]    # needs ../shared/proving
python -m benchmarks.poverty speed [--households 5000000] [--areas 2000]
python -m benchmarks.poverty peer     # needs R with sae
"""

import io
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sae_core as sae
from benchmarks.common import ROOT, draws_argument, in_fresh_process, print_table, r_numbers, repeat
from sae_core.methods.poverty.small_areas import median_and_gini
from sae_core.methods.poverty.transform import observed

COLUMNS = {"id": "area", "value": "income", "covariates": ["x1", "x2", "x3", "x4"]}
LINE = 2200
PEER = """
survey <- read.csv("survey.csv"); census <- read.csv("census.csv")
rest <- as.matrix(census[!census$id %in% survey$id, c("area", "x1", "x2", "x3", "x4")])
seconds <- system.time(capture.output(fit <- pbmseebBHF(
  income ~ x1 + x2 + x3 + x4, dom = area, selectdom = sort(unique(census$area)), Xnonsample = rest, B = {replicates},
  MC = 50, data = survey, indicator = function(y) mean(y < {line}))))
cat(sum(seconds[1:2]), mean(fit$mse$mse))
"""


def population(sizes, random, cluster_spread=0.0):
    """Log incomes from a nested-error model. Clusters hold 50 households."""
    area = np.repeat(np.arange(len(sizes)), sizes)
    count, level = len(area), random.normal(0, 0.5, len(sizes))[area]
    everyone = pd.DataFrame({"id": np.arange(count), "area": area, "x1": random.normal(level).round(2)})
    everyone["x2"], everyone["x3"] = 1 * (random.random(count) < 0.4), random.integers(0, 13, count)
    everyone["x4"] = 1 + random.poisson(2, count)
    everyone["psu"] = np.cumsum(everyone.groupby("area").cumcount() % 50 == 0)
    error = random.normal(0, 0.5, count) + random.normal(0, cluster_spread, count + 1)[everyone["psu"]]
    logs = 8 + everyone[COLUMNS["covariates"]] @ [0.25, 0.2, 0.04, -0.08] + random.normal(0, 0.15, len(sizes))[area]
    return everyone.assign(error=error, income=np.exp(logs + error).round(2))


def by_chance(everyone, propensity, sizes, random):
    """Poisson sampling, with ``sizes`` expected in each area."""
    chance = np.minimum(propensity / propensity.groupby(everyone["area"]).transform("sum") * sizes[everyone["area"]], 1)
    return everyone.assign(weight=1 / np.maximum(chance, 1e-9))[random.random(len(everyone)) < chance]


def simulated(draw, informative, clustered=False):
    """80 areas, of which 16 are unsampled. Each draw has a population of its own."""
    random = np.random.default_rng(draw)
    everyone = population(50 * random.integers(4, 20, 80), random, 0.2 * clustered)
    sizes = random.integers(10, 50, 80) * (np.arange(80) >= 16)
    propensity = np.exp(-0.5 * everyone["x1"] - informative * everyone["error"])
    if clustered:  # three clusters in each area
        ranks = pd.Series(random.random(len(everyone) + 1)[everyone["psu"]]).groupby(everyone["area"]).rank("dense")
        propensity *= ranks <= 3
    return everyone, by_chance(everyone, propensity, sizes, random), {"line": LINE}


def california():
    script = "data(api, package = 'survey'); write.csv(apipop, row.names = FALSE)"
    written = subprocess.run(["Rscript", "-e", script], check=True, capture_output=True, text=True).stdout
    schools = pd.read_csv(io.StringIO(written)).dropna(subset="enroll").reset_index(drop=True)
    columns = {"x1": schools["stype"], "x2": schools["meals"], "x3": schools["ell"], "x4": schools["col.grad"]}
    return schools.assign(id=schools.index, area=pd.factorize(schools["cname"])[0], **columns)


def real(draw, value, line, schools):
    """The 6,157 schools of California's 57 counties. Large schools are the likelier to be drawn."""
    everyone = schools.assign(income=schools[value])
    sizes = 1.5 * np.sqrt(np.bincount(everyone["area"]))
    return (
        everyone,
        by_chance(everyone, np.sqrt(everyone["enroll"]), sizes, np.random.default_rng(draw)),
        {"line": line},
    )


def shuffled(draw, value, line, schools):
    """The same schools in counties drawn by lot, so that no county differs from the others in any way."""
    return real(draw, value, line, schools.assign(area=np.random.default_rng([draw, 1]).permutation(schools["area"])))


def earners(draw, share):
    """2,500 of the 29,501 workers of 51 US states, at a line that this share of them fall under."""
    everyone = pd.read_csv(ROOT.parent / "shared" / "proving" / "earnings.csv")
    everyone = everyone.assign(area=pd.factorize(everyone["area"])[0], squared=everyone["experience"] ** 2)
    options = {"line": everyone["income"].quantile(share), "covariates": ["education", "experience", "squared"]}
    return everyone, everyone.sample(2500, random_state=draw), options


def minimum_wage(draw):
    """Some have nothing, many earn exactly the line, and the spread grows with the prediction."""
    everyone, survey, _ = simulated(draw, 0)
    random, centre = np.random.default_rng([draw, 1]), np.log(everyone["income"]) - everyone["error"]
    incomes = np.exp(centre + everyone["error"] * np.exp(0.6 * (centre - 8)) * (1 + (everyone["error"] > 0) / 2))
    incomes = incomes.round(-1).mask(incomes.between(1100, 2000) & (random.random(len(incomes)) < 0.7), 2000)
    incomes = incomes.mask(random.random(len(incomes)) < 0.1 / (1 + np.exp(3 * (centre - 7.8))), 0)
    return everyone.assign(income=incomes), survey.assign(income=incomes), {"line": 2000}


def own_slopes(draw):
    """A covariate counts for more in some areas than in others, so their Ginis differ."""
    everyone, survey, line = simulated(draw, 0)
    slopes = np.random.default_rng([draw, 1]).normal(0, 0.12, 80)[everyone["area"]]
    incomes = everyone["income"] * np.exp(slopes * everyone["x1"])
    return everyone.assign(income=incomes), survey.assign(income=incomes), line


WEIGHTED, FITTED = {"weight": "weight"}, {"weight": "weight", "transform": "box-cox"}


def cases():
    schools = california()
    return {
        "chances follow a covariate": (simulated, (0,), WEIGHTED),
        "the same, linked": (simulated, (0,), WEIGHTED | {"link": "id"}),
        "chances follow income too": (simulated, (0.7,), WEIGHTED),
        "the same, without the weights": (simulated, (0.7,), {}),
        "three clusters an area": (simulated, (0.7, True), WEIGHTED | {"psu": "psu"}),
        "the same, without the clusters": (simulated, (0.7, True), WEIGHTED),
        "real schools: score under 600": (real, ("api00", 600, schools), FITTED | {"link": "id"}),
        "real schools: under 350 pupils": (real, ("enroll", 350, schools), FITTED | {"link": "id"}),
    }


def income_cases():
    schools, auto, linked = california(), {"transform": "auto"}, {"link": "id"}
    return {
        "US earnings, a tenth poor: auto": (earners, (0.1,), auto),
        "the same: log": (earners, (0.1,), {}),
        "simulated minimum wage: auto": (minimum_wage, (), WEIGHTED | auto),
        "the same: shifted log": (minimum_wage, (), WEIGHTED | {"transform": "shifted-log"}),
        "simulated lognormal: auto": (simulated, (0,), WEIGHTED | auto),
        "simulated slopes that differ by area: auto": (own_slopes, (), WEIGHTED | auto),
        "schools, score under 600: auto": (real, ("api00", 600, schools), WEIGHTED | linked | auto),
        "schools, under 350 pupils: auto": (real, ("enroll", 350, schools), WEIGHTED | linked | auto),
        "the same, counties shuffled: Box–Cox": (shuffled, ("enroll", 350, schools), FITTED | linked),
    }


def scored(draw, make, arguments, options):
    everyone, survey, line = make(draw, *arguments)
    result = sae.fit_poverty(survey, census=everyone, **COLUMNS | line | options, replicates=100, seed=draw, workers=1)
    truth = [
        [*observed(incomes, line["line"]).mean(axis=1), *median_and_gini(incomes[None], np.ones(len(incomes)))[:, 0]]
        for incomes in (rows.to_numpy(float) for _, rows in everyone.groupby("area")["income"])
    ]
    rows = result.details["measures"].assign(truth=np.transpose(truth).ravel())
    slack = 1e-6 * rows["truth"].abs() + 1e-9  # the draws are kept in single precision
    held = rows["truth"].between(rows["lower"] - slack, rows["upper"] + slack)
    return rows.assign(held=held, error=rows["estimate"] - rows["truth"], sampled=np.tile(result.table["sampled"], 6))


def coverage(draws, designs):
    lines = []
    for case, design in designs.items():
        rows = pd.concat(repeat(scored, draws, *design))
        poor, held = rows[rows["measure"] == "head-count"], 100 * rows.groupby("measure", sort=False)["held"].mean()
        unsampled = 100 * poor["held"][~poor["sampled"]].mean()
        figures = f"{100 * poor['error'].mean():+.1f}", f"{poor['mse'].mean() / (poor['error'] ** 2).mean():.2f}"
        lines.append([case, *held.map("{:.1f}".format), f"{unsampled:.1f}", *figures])
    header = ["Survey", *held.index, "Head count, unsampled", "Its bias, points", "Its MSE ÷ true"]
    print_table(f"Coverage of 95% intervals, %, in {draws} surveys", header, lines)


def write_files(folder, households, areas, surveyed):
    random = np.random.default_rng(0)
    everyone = population(random.multinomial(households, random.dirichlet(np.full(areas, 8.0))), random)
    everyone.sample(surveyed, random_state=0).sort_values("id").to_csv(folder / "survey.csv", index=False)
    everyone[["id", "area", *COLUMNS["covariates"]]].sample(frac=1, random_state=1).to_csv(
        folder / "census.csv", index=False
    )


def timed(folder, options):
    stages, fit = {}, sae.fit_poverty  # imported before the clocks start
    start, used = time.perf_counter(), time.process_time()
    result = fit(
        folder / "survey.csv",
        census=folder / "census.csv",
        **COLUMNS | {"line": LINE, "replicates": 200} | options,
        progress=lambda stage, _: stages.setdefault(stage, time.perf_counter() - start),
    )
    return time.perf_counter() - start, time.process_time() - used, stages, result.table["mse"].mean()


def speed(households, areas):
    with tempfile.TemporaryDirectory() as name:
        in_fresh_process(write_files, folder := Path(name), households, areas, 20_000)
        rows = []
        for label, options in {"Census EB": {}, "EB, Box–Cox": {"link": "id", "transform": "box-cox"}}.items():
            (seconds, used, stages, _), memory = in_fresh_process(timed, folder, options)
            began = "; ".join(f"{stage} {at:.0f}" for stage, at in stages.items())
            rows.append([label, f"{seconds:.1f}", f"{used:.1f}", f"{memory:,.0f}", began])
    title = f"All six measures for {households:,} households in {areas:,} areas, from CSV, with 200 replicates"
    print_table(title, ["Fit", "Seconds", "CPU seconds", "Peak MB", "Progress began at, s"], rows)


def peer():
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name), 100_000, 100, 3000)
        (_, ours, _, mse), _ = in_fresh_process(timed, folder, {"link": "id", "workers": 1})
        theirs = r_numbers("sae", PEER.format(replicates=200, line=LINE), folder)
    rows = [["SAE Atlas, six measures", f"{ours:.1f}", f"{mse:.3g}", ""]]
    if theirs:
        rows.append(["sae::pbmseebBHF, one", f"{theirs[0]:.1f}", f"{theirs[1]:.3g}", f"{theirs[0] / ours:.0f}"])
    title = "100,000 households in 100 areas, with 200 replicates (and 50 censuses each in R)"
    print_table(title, ["", "CPU seconds", "Mean MSE of the head count", "Times ours"], rows)


if __name__ == "__main__":
    parser = draws_argument(__doc__, 100)
    parser.add_argument("part", choices=("coverage", "incomes", "speed", "peer"))
    parser.add_argument("--households", type=int, default=5_000_000)
    parser.add_argument("--areas", type=int, default=2000)
    chosen = parser.parse_args()
    if chosen.part == "coverage":
        coverage(chosen.draws, cases())
    elif chosen.part == "incomes":
        coverage(chosen.draws, income_cases())
    elif chosen.part == "speed":
        speed(chosen.households, chosen.areas)
    else:
        peer()
