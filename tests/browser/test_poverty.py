"""From a survey and a census to a poverty map and a brief."""

import numpy as np
import pandas as pd

import sae_core as sae


def test_a_survey_and_a_census_become_a_poverty_map_and_a_brief(visit, tmp_path):
    sample = sae.load_sample("poverty")
    pd.read_parquet(sample["census"]).to_csv(census := tmp_path / "census.csv", index=False)
    user = visit().use(census, sample["data"], sample["boundaries"]).sees("What is the poverty line?")
    user.type("Poverty line", sample["line"]).about_the_method().sees("predicts it for every household")
    user.type("Replicates", 100).fit().drawn("Poverty rate")
    assert len(user.classes_painted()) == 5

    expected = sae.fit_poverty(**sample | {"transform": "auto"}, mse="none").table.set_index("name")
    np.testing.assert_allclose(pd.read_csv(user.table(tmp_path))["estimate"], expected["estimate"], rtol=1e-5)
    user.choose("Find an area", "Fulton")
    brief = user.download("Brief as HTML", tmp_path).read_text("utf-8")
    assert "Fulton" in brief and f"{100 * expected['estimate']['Fulton']:.0f}%" in brief

    user.press("Gini").drawn("Gini coefficient of income")
    assert user.download("Brief as PDF", tmp_path).read_bytes().startswith(b"%PDF")
