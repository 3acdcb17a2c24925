"""Do the intervals of regions, differences and ranks hold the truth? And how quick are a click and the briefs?"""

import tempfile
import time
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import expit

import sae_core as sae
from benchmarks import common
from sae_core.assess.places.contrasts import difference, ranks
from sae_core.result import record_of
from sae_core.samples import FOLDER

SIZE, PAIRS, CLICKS = 300, 40, 15
# From the button's release to the frame after the profile shows that area.
_ANSWER = """() => new Promise((done) => {
  const frame = document.querySelector("iframe").contentDocument;
  frame.addEventListener("mouseup", () => {
    const start = performance.now(), name = frame.querySelector(".atlas-tip b").textContent;
    const check = () => document.querySelector(".card")?.ariaLabel === name
      ? done(performance.now() - start) : requestAnimationFrame(check);
    check();
  }, { once: true, capture: true });
})"""


def blocks(shapes, side):
    """Regions of about equal numbers of areas."""
    x, y = (pd.Series(axis) for axis in (shapes.representative_point().x, shapes.representative_point().y))
    strip = pd.qcut(x, side, labels=False)
    return "R" + (side * strip + y.groupby(strip).transform(lambda part: pd.qcut(part, side, labels=False))).astype(str)


def binomial_survey(rates, random, people=None):
    """Up to a quarter of the areas are missed, and the others' variances are estimated from their own answers.

    With ``people``, one in 400 is asked, and no large area is missed.
    """
    n = np.exp(random.uniform(np.log(20), np.log(300), len(rates))).round()
    missed = random.permutation(len(rates)) < len(rates) / 4
    if people is not None:
        n = np.clip(people / 400, 15, 1200).round()
        missed &= n < 150
    direct = np.where(missed, np.nan, random.binomial(n.astype(int), rates) / n)
    return pd.DataFrame({"direct": direct, "variance": direct * (1 - direct) / (n - 1), "n": n, "truth": rates})


def normal_values(random):
    shapes, links = common.voronoi_map(SIZE)
    table = common.area_survey(links, 0.7, SIZE // 4, random)
    return table.assign(people=random.lognormal(9, 0.8, SIZE).round()), shapes, {"covariates": ["x"]}


def simulated_rates(random):
    (shapes, links), x = common.voronoi_map(SIZE), random.normal(size=SIZE)
    table = binomial_survey(expit(-1.6 + 0.3 * x + 0.25 * common.sar_effects(links, 0.7, random)), random)
    table = table.assign(area=np.arange(SIZE), x=x, people=random.lognormal(9, 0.8, SIZE).round())
    return table, shapes, {"covariates": ["x"], "n": "n"}


def georgia(random, by_size=True):
    known = pd.read_csv(FOLDER / "georgia/georgia_poverty.csv", dtype={"fips": str})
    shapes = gpd.read_file(FOLDER / "georgia/georgia_counties.zip")
    key = next(column for column in shapes if set(shapes[column].astype(str)) == set(known["fips"]))
    covariates = ["pct_rural", "pct_degree", "pct_elderly"]
    people = known["population"].to_numpy() if by_size else None
    table = binomial_survey(known["true_poverty_rate"].to_numpy() / 100, random, people).join(known[covariates])
    table = table.assign(area=known["fips"], people=known["population"])
    return table, shapes.set_index(key).loc[known["fips"]].reset_index(), {"covariates": covariates, "n": "n"}


DESIGNS = [
    ("simulated normal values, known variances", normal_values, "mml", {}),
    ("simulated normal values, known variances", normal_values, "auto", {}),
    ("simulated rates, estimated variances", simulated_rates, "mml", {"transform": "arcsine"}),
    ("simulated rates, estimated variances", simulated_rates, "auto", {}),
    ("Georgia's true poverty, estimated variances", georgia, "mml", {"transform": "arcsine"}),
    ("Georgia's true poverty, estimated variances", georgia, "auto", {}),
    ("the same, with samples unrelated to size", partial(georgia, by_size=False), "auto", {}),
]


def one_draw(draw, design, model, options):
    random = np.random.default_rng([14, draw])
    table, shapes, columns = design(random)
    table["state"], truth = blocks(shapes, 3), table["truth"].to_numpy()
    columns = common.AREA_COLUMNS | columns | {"region": "state", "base": "people", "per": 1}
    result = sae.fit(table, boundaries=shapes, model=model, seed=draw, workers=1, **columns, **options)
    record, regions = record_of(result), result.regions()
    assert result.table["area"].tolist() == table["area"].astype(str).tolist()
    members = np.vstack([pd.get_dummies(table["state"])[regions["region"][:-1]].T, np.ones(len(table))])
    weights = members * table["people"].to_numpy()
    weights /= weights.sum(axis=1, keepdims=True)
    larger = weights @ truth
    held = regions["lower"].le(larger) & regions["upper"].ge(larger)
    summed = np.abs(regions["estimate"] - larger) <= 1.96 * np.sqrt(weights**2 @ result.table["mse"])
    every = np.concatenate([truth, larger])

    def covered(firsts, seconds):
        gaps = [(difference(record, a, b), every[a] - every[b]) for a, b in zip(firsts, seconds, strict=True) if a != b]
        return np.mean([gap["lower"] <= true <= gap["upper"] for gap, true in gaps])

    some = random.choice(len(table), PAIRS, replace=False)
    touching = [random.choice(np.flatnonzero(shapes.intersects(shapes.geometry[at]))) for at in some]
    _, first, last, _ = ranks(record, "highest").T
    return [
        held[:-1].mean(),
        held.iloc[-1],
        covered(some, random.permutation(some)),
        covered(some, touching),
        covered(some, len(table) + members[:-1].argmax(axis=0)[some]),
        pd.Series(truth).rank(ascending=False).between(first, last).mean(),
        summed[:-1].mean(),
    ]


def coverage(draws):
    rows = []
    for label, design, model, options in DESIGNS:
        shares = np.mean(common.repeat(one_draw, draws, design, model, options), axis=0)
        rows.append([label, model, *(f"{share:.1%}" for share in shares)])
    header = ["areas", "model", "regions", "the whole", "any two areas", "neighbours", "area and its region", "ranks"]
    common.print_table(f"Coverage of 95% intervals, {draws} draws", [*header, "regions, variances added"], rows)


def counties():
    """The sample's counties, with the state from each one's code. Its sample sizes stand in for a base."""
    sample = sae.load_sample("us")
    table = pd.read_csv(sample["data"], dtype={"fips": str})
    table = table.assign(state=table["fips"].str[:2], people=100 * table["sample_size"].fillna(20))
    return sae.fit(**sample | {"data": table}, region="state", base="people")


def click_seconds(project):
    from tests.browser import driver

    with driver.dashboard(cwd=common.ROOT) as url, driver.chromium() as browser:
        user, times = driver.Visitor(browser, url), []
        user.drawn().go("Files").upload(project).drawn("Unemployment").settle()
        for at in range(CLICKS):
            box = user.map.locator(".leaflet-container").bounding_box()
            user.page.mouse.move(box["x"] + box["width"] / 2 + 95 * (-1) ** at, box["y"] + box["height"] * 0.4 + 3 * at)
            user.page.evaluate(f"() => {{ window.answered = ({_ANSWER})(); }}")
            user.page.mouse.down()
            user.page.mouse.up()
            times.append(user.page.evaluate("window.answered") / 1000)
            user.settle()
    return times


def speed():
    result, project = counties(), sae.Project()
    with tempfile.TemporaryDirectory() as folder:
        start, used = time.perf_counter(), time.process_time()
        result.briefs(Path(folder, "briefs"))
        briefs = f"{time.perf_counter() - start:.1f} s ({time.process_time() - used:.1f} s of CPU)"
        count = len(list(Path(folder, "briefs").iterdir()))
        project.add("counties", result, indicator="Unemployment", units="%")
        project.save(Path(folder, "counties.saeproj"))
        clicks = click_seconds(Path(folder, "counties.saeproj"))
    rows = [
        [f"{count:,} HTML briefs, into a folder", briefs],
        [f"from a click to its profile, median of {CLICKS}", f"{np.median(clicks):.2f} s"],
        ["the first click, and the slowest", f"{clicks[0]:.2f} s, {max(clicks):.2f} s"],
    ]
    common.print_table("Speed, 3,142 counties", ["work", "time"], rows)


def main():
    parser = common.draws_argument(__doc__, 150)
    parser.add_argument("--only", choices=("coverage", "speed"))
    options = parser.parse_args()
    if options.only != "speed":
        coverage(options.draws)
    if options.only != "coverage":
        speed()


if __name__ == "__main__":
    main()
