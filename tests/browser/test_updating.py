"""Last year's project, on a file with one more year and a renamed column."""

import pandas as pd
from playwright.sync_api import expect

import sae_core as sae
from tests import made


def test_earlier_work_is_updated(visit, tmp_path):
    table = pd.concat(made.survey(6, seed=year, unsampled=0).assign(year=year) for year in range(2020, 2024))
    table.query("year < 2023").to_csv(tmp_path / "old.csv", index=False)
    table.rename(columns={"direct": "income"}).to_csv(tmp_path / "new.csv", index=False)
    made.grid(6).to_file(tmp_path / "map.gpkg")
    options = made.BASIC | {"boundaries": tmp_path / "map.gpkg", "time": "year", "model": "rao-yu"}
    project = sae.Project()
    project.add("incomes", sae.fit(tmp_path / "old.csv", **options), indicator="Household income")
    project.save(tmp_path / "old.saeproj")

    user = visit().drawn().go("Files").click("Update earlier work")
    user.upload(tmp_path / "new.csv", tmp_path / "old.saeproj").sees("'new.csv' has no column 'direct'")
    expect(user.button("Update")).to_be_disabled()
    user.choose("direct is now called", "income").click("Update")
    user.sees("Periods: 1 new ('2023')").sees("takes 'income' in place of 'direct'").sees("Largest revisions of 2022")
    user.click("See the new answers").drawn("Household income")

    (result,) = sae.Project.open(user.project(tmp_path)).results.values()
    assert result.table.equals(sae.fit(tmp_path / "new.csv", **options | {"direct": "income"}).table)

    table.rename(columns={"direct": "income"}).replace({"area": {"01001": "99"}}).to_csv(
        tmp_path / "odd.csv", index=False
    )
    user.go("Files").click("Back to the files").click("Update earlier work").upload(tmp_path / "odd.csv").click(
        "Update"
    )
    user.click("Settle it under Check").sees("1 unmatched area")
