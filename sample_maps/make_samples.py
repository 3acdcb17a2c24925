"""Make the samples again: python -m sample_maps.make_samples

Needs npm, which fetches us-atlas and vega-datasets, and R with the survey package (Debian's r-cran-survey).
"""

import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd

from sae_core.ground.file import zipped

HERE = Path(__file__).parent
STATES_ONLY = "57"  # the territories' codes come after this


def npm_file(package: str, member: str, folder: Path) -> Path:
    packed = subprocess.run(
        ["npm", "pack", "--silent", package], cwd=folder, check=True, capture_output=True, text=True
    )
    with tarfile.open(folder / packed.stdout.split()[-1]) as archive:
        archive.extract(f"package/{member}", folder, filter="data")
    return folder / "package" / member


def write_shapefile(frame: gpd.GeoDataFrame, path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        frame.to_file(Path(folder, path.stem + ".shp"))
        path.write_bytes(zipped({part.name: part.read_bytes() for part in sorted(Path(folder).iterdir())}))


def simulated_survey(truth: pd.Series, sizes: np.ndarray, missed: int, random: np.random.Generator) -> pd.DataFrame:
    """A simple random sample in each area, in per cent; ``missed`` areas get none."""
    n = sizes.astype(float)
    n[random.choice(len(n), missed, replace=False)] = np.nan
    n[truth.isna()] = np.nan
    rate = random.binomial(np.nan_to_num(n).astype(int), truth.fillna(0) / 100) / n
    error = np.sqrt(rate * (1 - rate) / n)
    return pd.DataFrame({"rate": (100 * rate).round(2), "se": (100 * error).round(3), "n": pd.array(n, "Int64")})


def georgia_sizes(population: pd.Series) -> np.ndarray:
    return np.clip(np.sqrt(population.to_numpy()) / 2, 25, 400).round()


def georgia(counties: gpd.GeoDataFrame) -> pd.DataFrame:
    shapes = counties[counties["fips"].str.startswith("13")]
    write_shapefile(shapes, HERE / "georgia" / "georgia_counties.zip")
    census = pd.read_csv(
        Path(libpysal.__file__).parent / "examples" / "georgia" / "GData_utm.csv", dtype={"AreaKey": str}
    )
    survey = simulated_survey(census["PctPov"], georgia_sizes(census["TotPop90"]), 40, np.random.default_rng(1990))
    table = pd.DataFrame(
        {
            "fips": census["AreaKey"],
            "name": census["AreaKey"].map(shapes.set_index("fips")["name"]),
            "poverty_rate": survey["rate"],
            "poverty_se": survey["se"],
            "sample_size": survey["n"],
            "population": census["TotPop90"],
            "pct_rural": census["PctRural"],
            "pct_degree": census["PctBach"],
            "pct_elderly": census["PctEld"],
            "pct_foreign_born": census["PctFB"],
            "true_poverty_rate": census["PctPov"],
        }
    )
    table.to_csv(HERE / "georgia" / "georgia_poverty.csv", index=False)
    return table


def california(counties: gpd.GeoDataFrame) -> None:
    folder = HERE / "california"
    shapes = counties[counties["fips"].str.startswith("06")].rename(columns={"name": "county"})
    shapes.to_file(folder / "california_counties.geojson", coordinate_precision=5)

    def api(name: str) -> pd.DataFrame:
        script = f"data(api, package = 'survey'); write.csv({name}, row.names = FALSE)"
        written = subprocess.run(["Rscript", "-e", script], check=True, capture_output=True, text=True).stdout
        schools = pd.read_csv(io.StringIO(written)).rename(
            columns={"cname": "county", "api00": "score", "pw": "weight"}
        )
        return schools.assign(school_type=schools["stype"].map({"E": "elementary", "M": "middle", "H": "high"}))

    sample, everyone = api("apistrat"), api("apipop")
    sample[["county", "score", "school_type", "meals", "weight"]].round(2).to_csv(
        folder / "california_schools.csv", index=False
    )
    bands = pd.cut(everyone["meals"], [-1, 24, 59, 100], labels=["0-24", "25-59", "60-100"])
    margins = [
        pd.crosstab(everyone["county"], classes)
        .stack()
        .rename_axis(["county", "category"])
        .reset_index(name="count")
        .assign(variable=name)
        for name, classes in (("school_type", everyone["school_type"]), ("meals", bands))
    ]
    pd.concat(margins)[["county", "variable", "category", "count"]].to_csv(
        folder / "california_margins.csv", index=False
    )
    facts = everyone.groupby("county").agg(
        population=("score", "size"),
        meals=("meals", "mean"),
        english_learners=("ell", "mean"),
        true_score=("score", "mean"),
    )
    facts.round(3).to_csv(folder / "california_county_facts.csv")
    california_groups(everyone)


def california_groups(schools: pd.DataFrame) -> None:
    """A simulated sample of the real schools, which favours middle and high schools, and their counts by class."""
    folder, classes = HERE / "california", ["county", "school_type", "free_meals"]
    bands = pd.cut(schools["meals"], [-1, 24, 49, 74, 100], labels=["0-24%", "25-49%", "50-74%", "75-100%"])
    schools = schools.assign(free_meals=bands.astype(str))
    counts = schools.groupby(classes).size().rename("schools")
    counts["Alpine", "elementary", "0-24%"] = 0  # the county has no school in these records
    counts.sort_index().to_csv(folder / "california_population.csv")
    random, drawn = np.random.default_rng(2000), []
    for kind, size in (("elementary", 400), ("middle", 250), ("high", 250)):
        stratum = schools[schools["school_type"] == kind]
        drawn.append(stratum.sample(size, random_state=random).assign(weight=round(len(stratum) / size, 3)))
    sample = pd.concat(drawn).sort_values(classes, kind="stable")
    sample[[*classes, "score", "weight"]].to_csv(folder / "california_survey.csv", index=False)


def united_states(counties: gpd.GeoDataFrame, unemployment: Path) -> None:
    shapes = counties[counties["fips"] < STATES_ONLY].reset_index(drop=True)
    write_shapefile(shapes[["fips", "geometry"]], HERE / "us" / "us_counties.zip")
    rates = pd.read_csv(unemployment, sep="\t")
    rates["fips"] = rates["id"].map("{:05d}".format).replace({"46113": "46102", "02270": "02158"})  # renamed in 2015
    truth = (100 * shapes["fips"].map(rates.set_index("fips")["rate"])).round(1)
    random = np.random.default_rng(2009)
    sizes = np.clip(random.lognormal(5, 0.8, len(shapes)), 40, 3000).round()
    survey = simulated_survey(truth, sizes, len(shapes) // 4, random)
    claims = 0.4 * truth.fillna(truth.median()) * random.lognormal(0, 0.35, len(shapes))
    table = pd.DataFrame(
        {
            "fips": shapes["fips"],
            "name": shapes["name"] + ", " + shapes["state"],
            "unemployment_rate": survey["rate"],
            "unemployment_se": survey["se"],
            "sample_size": survey["n"],
            "simulated_claims": claims.round(2),
            "true_unemployment_rate": truth,
        }
    )
    table.to_csv(HERE / "us" / "us_unemployment.csv", index=False)


def labour_force(facts: pd.DataFrame) -> None:
    """Twelve quarters of an invented survey, on Georgia's map."""
    random = np.random.default_rng(2011)
    quarters = [f"{year}Q{quarter}" for year in (2021, 2022, 2023) for quarter in (1, 2, 3, 4)]
    ages = {"16-24": (0.16, 7.0), "25-49": (0.56, 0.0), "50-64": (0.28, -1.5)}
    cells = pd.MultiIndex.from_product(
        [facts.index, range(len(quarters)), ["female", "male"], ages], names=["at", "t", "sex", "age"]
    )
    cells = cells.to_frame(index=False)
    at, t = cells["at"].to_numpy(), cells["t"].to_numpy()
    # Some counties grow younger and others older, so that their rates move apart.
    drift = np.where(cells["age"] == "16-24", random.normal(0, 0.05, len(facts))[at] * t, 0)
    share = cells["age"].map({age: share for age, (share, _) in ages.items()}) * np.exp(drift)
    cells["N"] = (facts["population"].to_numpy()[at] * 0.24 * share).round().astype(int)
    area_effect = 0.25 * (facts["true_poverty_rate"].to_numpy() - 19) + random.normal(0, 0.5, len(facts))
    time_effect = np.array([0.4, 1.9, 1.2, 0.2, 0.6, -0.7, -1.3, -0.2, -1.1, -0.6, 0.7, 0.1])
    rate = 8 + area_effect[at] + time_effect[t] + cells["age"].map({age: extra for age, (_, extra) in ages.items()})
    reached = random.permutation(len(facts)) >= 30
    expected = np.clip(np.sqrt(facts["population"].to_numpy()) / 4, 15, 200)[at] * share / 2 * reached[at]
    cells = cells.assign(fips=facts["fips"].to_numpy()[at], quarter=np.array(quarters)[t], rate=rate.clip(0.5))
    records = cells.loc[cells.index.repeat(np.minimum(random.poisson(expected), cells["N"]))]
    records = records.assign(unemployed=1 * (100 * random.random(len(records)) < records["rate"]))
    keys = ["fips", "quarter", "sex", "age"]
    records[[*keys, "unemployed"]].to_parquet(HERE / "labour_force" / "labour_force_records.parquet", index=False)
    cells[[*keys, "N"]].to_csv(HERE / "labour_force" / "labour_force_population.csv", index=False)


def poverty(facts: pd.DataFrame) -> None:
    """An invented census on Georgia's map, and a household survey of it that favours the countryside."""
    random, line = np.random.default_rng(2010), 9000
    at = np.repeat(np.arange(len(facts)), np.clip(2 * np.sqrt(facts["population"]), 120, 1200).astype(int))
    county, count = facts.iloc[at].reset_index(drop=True), len(at)
    hardship = (county["true_poverty_rate"] - 19) / 7
    schooling = random.normal(size=count) + (county["pct_degree"] - 11) / 14 - 0.2 * hardship
    census = pd.DataFrame(
        {
            "fips": county["fips"],
            "household_size": 1 + random.poisson(1.6, count).clip(max=8),
            "settlement": np.where(100 * random.random(count) < county["pct_rural"], "rural", "urban"),
            "education": np.select([schooling < -0.5, schooling < 1], ["primary", "secondary"], "degree"),
        }
    )
    census["earners"] = random.binomial(census["household_size"].clip(upper=3), (0.6 - 0.08 * hardship).clip(0.2, 0.9))
    census["rooms"] = (random.normal(4.5 + 0.6 * schooling - 0.3 * hardship, 1.2)).round().clip(1, 10).astype(int)
    logs = 9.2 - 0.13 * census["household_size"] + 0.24 * census["earners"] + 0.08 * census["rooms"]
    logs += census["education"].map({"primary": -0.2, "secondary": 0, "degree": 0.35})
    logs += 0.1 * (census["settlement"] == "urban") + random.normal(0, 0.1, len(facts))[at]
    income = np.exp(logs + random.normal(0, 0.45, count)).round()

    reached = (random.permutation(len(facts)) >= 40)[at]
    chance = np.where(census["settlement"] == "rural", 0.1, 0.06)
    survey = census.assign(income=income.astype(int), weight=(1 / chance).round(2))
    folder, people = HERE / "poverty", census["household_size"]
    survey[reached & (random.random(count) < chance)].to_csv(folder / "simulated_survey.csv", index=False)
    census.to_parquet(folder / "simulated_census.parquet", index=False, compression="zstd")
    rates = (people * (income < line)).groupby(census["fips"]).sum() / people.groupby(census["fips"]).sum()
    rates.round(4).rename("true_poverty_rate").to_csv(folder / "simulated_truth.csv")


def main() -> None:
    for name in ("georgia", "california", "us", "labour_force", "poverty"):
        (HERE / name).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        atlas = npm_file("us-atlas@3.0.1", "counties-10m.json", Path(folder))
        counties = (
            gpd.read_file(atlas, layer="counties").rename(columns={"id": "fips"}).set_crs(4326).sort_values("fips")
        )
        states = gpd.read_file(atlas, layer="states").set_index("id")["name"]
        counties.geometry = counties.make_valid(method="structure", keep_collapsed=False)
        labour_force(facts := georgia(counties))
        poverty(facts)
        california(counties)
        counties["state"] = counties["fips"].str[:2].map(states)
        united_states(counties, npm_file("vega-datasets@3.3.1", "data/unemployment.tsv", Path(folder)))


if __name__ == "__main__":
    main()
