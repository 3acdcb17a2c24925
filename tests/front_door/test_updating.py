"""Next year: a project's choices on new files."""

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core import project_file
from tests import made
from tests.made import BASIC

OLD, MAP = made.survey(6), made.grid(6)
NEW = made.survey(6, seed=1)
FIT = ["--id", "area", "--direct", "direct", "--variance", "variance", "--covariates", "x", "--boundaries", "m.gpkg"]


def years(*numbers):
    return pd.concat(made.survey(6, seed=year, unsampled=0).assign(year=year) for year in numbers)


def project_of(data, presentation=(), **options):
    project = sae.Project()
    project.add("main", sae.fit(data, **BASIC | options), **dict(presentation))
    return project


@pytest.fixture
def study(sae_command, tmp_path):
    OLD.to_csv(tmp_path / "old.csv", index=False)
    MAP.to_file(tmp_path / "m.gpkg")
    assert sae_command("fit", "old.csv", *FIT, "--project", "p.saeproj", "--title", "Income in 2023")[0] == 0
    return tmp_path / "p.saeproj"


def test_the_update_is_the_same_fit_to_the_new_file_and_lists_what_changed(study, sae_command, tmp_path):
    before = study.read_bytes()
    NEW.drop(columns="truth").assign(extra=1).to_csv(tmp_path / "new.csv", index=False)
    code, _, said = sae_command("run", study, "--replace", "old.csv", "new.csv", "--save", "q.saeproj", "--out", "out")
    assert (code, study.read_bytes()) == (0, before)
    (entry,) = project_file.from_file(sae.File(tmp_path / "q.saeproj")).entries.values()
    old, new = (sae.fit(table, boundaries=MAP, **BASIC).table for table in (OLD, NEW))
    np.testing.assert_allclose(entry.record.table["estimate"], new["estimate"])
    assert (entry.presentation.title, entry.job.inputs["data"].path) == ("Income in 2023", "new.csv")
    furthest = new["area"][(new["estimate"] - old["estimate"]).abs().idxmax()]
    for expected in ("1 new ('extra'); 1 gone ('truth')", f"chance: '{furthest}' from", "the words 'Income in 2023'"):
        assert expected in said
        assert expected in (tmp_path / "out" / "changes.txt").read_text("utf-8")


def test_a_missing_column_is_named_and_nothing_is_written(study, sae_command, tmp_path):
    before = study.read_bytes()
    NEW.rename(columns={"x": "wealth"}).to_csv(tmp_path / "new.csv", index=False)
    update = ("run", study, "--replace", "old.csv", "new.csv", "--save", study)
    code, out, said = sae_command(*update)
    assert (code, out, study.read_bytes()) == (2, "", before)
    assert "no column 'x'" in said and "called 'wealth'" in said and "--rename" in said
    assert "no column 'riches'" in sae_command(*update, "--rename", "x", "riches")[2]
    assert "'old.csv', 'm.gpkg'" in sae_command("run", study, "--replace", "other.csv", "new.csv")[2]
    assert "takes 'wealth' in place of 'x'" in sae_command(*update, "--rename", "x", "wealth")[2]


def test_one_more_year_and_one_area_fewer():
    project = project_of(years(2020, 2021, 2022), {"since": "2020"}, time="year", model="rao-yu")
    table = years(2021, 2022, 2023).query("area != '01001'")
    assert project.run(replace={"data": table}) == {}
    assert project.results["main"].table.equals(sae.fit(table, time="year", model="rao-yu", **BASIC).table)
    said = "\n".join(project.changes["main"])
    for expected in (
        "Areas: 1 gone ('01001')",
        "Periods: 1 new ('2023'); 1 gone ('2020')",
        "from the old 2022 to the new 2023",
        "revisions of 2022",
        "now for each period from 2021 to 2023",
        "'2020' is gone",
    ):
        assert expected in said


def test_the_remedies_that_an_update_names_can_be_given_to_it(study, sae_command, tmp_path):
    both = pd.concat([OLD.assign(year=2023), NEW.assign(year=2024)]).replace({"area": {"01001": "99"}})
    with pd.ExcelWriter(tmp_path / "new.xlsx") as book:
        for sheet in ("notes", "figures"):
            both.assign(se=both["variance"] ** 0.5).drop(columns="variance").to_excel(
                book, sheet_name=sheet, index=False
            )
    update = ["run", study, "--replace", "old.csv", "new.xlsx", "--save", "q.saeproj", "--title", "Income in 2024"]
    for remedy in ("--sheet figures", "--se se", "--where year=2024", "--match 99 01001"):
        assert sae_command(*update)[0] == 2, remedy
        update += remedy.split()
    code, _, said = sae_command(*update)
    (entry,) = project_file.from_file(sae.File(tmp_path / "q.saeproj")).entries.values()
    assert (code, entry.presentation.title, "out of date" in said) == (0, "Income in 2024", False)
    np.testing.assert_allclose(entry.record.table["estimate"], sae.fit(NEW, boundaries=MAP, **BASIC).table["estimate"])
    assert "takes --line" in sae_command(*update, "--line", "3")[2]


def test_a_new_filter_takes_the_place_of_that_on_its_column():
    project = project_of(years(2020).assign(sex="f"), where=["year=2020", "sex=f"], model="fh")
    project.run(replace={"data": years(2020, 2021).assign(sex="f")}, where=["year=2021"])
    np.testing.assert_allclose(project.results["main"].table["direct"], years(2021)["direct"])
    assert "now where 'sex' is 'f' and 'year' is '2021'" in " ".join(project.changes["main"])


def test_a_new_unit_is_doubted_unless_it_is_told_and_per_cent_stays_per_cent():
    def times(factor):
        return NEW.assign(direct=factor * NEW["direct"], variance=factor**2 * NEW["variance"])

    project = project_of(OLD, model="fh")
    project.run(replace={"data": times(12)})
    assert (project.results["main"].verdict, "new-units" in made.codes(project.results["main"])) == ("stop", True)
    project = project_of(OLD, {"units": "%"}, model="fh", per=100)
    project.run(replace={"data": times(0.01)}, rate_scale="proportion")
    before, now = (sae.fit(table, model="fh", **BASIC).table for table in (OLD, NEW))
    at = (now["estimate"] - before["estimate"]).abs().idxmax()
    assert f"from {before['estimate'][at]:.1f}% to {now['estimate'][at]:.1f}%" in " ".join(project.changes["main"])
    assert "new-units" not in made.codes(project.results["main"])


def test_merged_areas_are_listed_and_the_presentation_forgets_the_one_that_is_gone(tmp_path):
    named = OLD.assign(name=[f"Town {at}" for at in range(36)])
    project = project_of(named, {"label": ["Town 1", "Town 5"], "versus": ("Town 1", "Town 2")}, boundaries=MAP)
    merged = MAP.replace({"code": {"01002": "01001"}}).dissolve("code", as_index=False).to_crs(4326)
    project.run(replace={"data": named.drop(1), "boundaries": merged})
    said = "\n".join(project.changes["main"])
    for expected in ("1 gone ('Town 1 (01002)')", "same place: 1 area ('Town 0 (01001)')", "'Town 1' is gone"):
        assert expected in said
    project.report(tmp_path / "map.svg")


def test_an_accepted_doubt_is_asked_again():
    def with_total(table):
        return pd.concat([table, table.dropna().head(1).assign(area="Ruritania", direct=20.5, n=table["n"].sum())])

    project = project_of(with_total(OLD), n="n", model="fh", accept=["mixed-levels"])
    assert project.results["main"].verdict != "stop"
    project.run(replace={"data": with_total(NEW)})
    assert project.results["main"].verdict == "stop"
    assert "asked again for the new: 'mixed-levels'" in " ".join(project.changes["main"])
    project.run(replace={"data": with_total(NEW)}, accept=["mixed-levels"])
    assert project.results["main"].verdict != "stop"


def test_a_new_name_reaches_filters_logarithms_and_ids_but_not_the_other_file():
    table = OLD.assign(kind="all", size=OLD["n"]).rename(columns={"area": "code"})
    options = {"id": "code", "boundary_id": "code", "covariates": ["log(size)"], "where": ["kind=all"]}
    project = project_of(table, boundaries=MAP, **options)
    before, names = project.results["main"].table, {"code": "geoid", "size": "people", "kind": "group"}
    project.run(replace={"data": table.rename(columns=names)}, rename=names)
    assert project.results["main"].table.equals(before)


def test_reading_choices_carry_over_and_one_failure_changes_no_fit(tmp_path):
    for name, table in {"old": OLD, "new": NEW, "spoilt": NEW.assign(truth="none")}.items():
        with pd.ExcelWriter(tmp_path / f"{name}.xlsx") as book:
            OLD.head(3).to_excel(book, sheet_name="notes", index=False)
            table.to_excel(book, sheet_name="figures", index=False)
    project = project_of(sae.File(tmp_path / "old.xlsx", sheet="figures"), model="fh")
    project.plan("second", like="main", direct="truth")
    before = project.results
    with pytest.raises(sae.InputError, match="'second' fails on the new files"):
        project.run(replace={"old.xlsx": tmp_path / "spoilt.xlsx"}, workers=1)
    assert project.results == before
    project.run(["main"], replace={"old.xlsx": tmp_path / "new.xlsx"})
    np.testing.assert_allclose(project.results["main"].table["direct"], NEW["direct"])
