"""Cells, groups and regions in the model, from dropped files to the table."""

import numpy as np
import pandas as pd

import sae_core as sae


def test_a_population_file_gives_groups_and_regions_join_the_model(visit, tmp_path):
    sample, facts = sae.load_sample("california-groups"), tmp_path / "facts.csv"
    counties = pd.read_csv(sample["covariate_table"], usecols=["county"])
    counties.assign(region=np.where(counties["county"] < "M", "First", "Second")).to_csv(facts, index=False)
    user = visit().use(sample["data"], sample["population"], sample["boundaries"], facts)
    user.about_the_files().choose("Groups", "school_type")
    user.about_the_method().unfold("Groups and regions").choose("Regions in the model", "region")
    user.fit().press("Which groups differ?").drawn()
    files = {role: sample[role] for role in ("data", "population", "boundaries")} | {"covariate_table": facts}
    options = {"id": "county", "value": "score", "weight": "weight", "covariates": ["school_type", "free_meals"]}
    expected = sae.fit(**files, **options, by="school_type", nested_in="region").table
    table = pd.read_csv(user.table(tmp_path))
    assert table["group"].tolist() == expected["group"].tolist()
    np.testing.assert_allclose(table["estimate"], expected["estimate"], rtol=1e-6)
