import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.ground.file import zipped
from tests import made
from tests.made import BASIC
from tests.needs import ROOT

TABLE, MAP = made.survey(6).assign(second=lambda t: t["direct"] + t["x"] ** 2), made.grid(6)
FIXTURES = ROOT / "tests" / "fixtures"


def batch():
    project = sae.Project()
    project.add("first", sae.fit(TABLE, boundaries=MAP, mse="bootstrap", replicates=30, **BASIC), title="A title")
    project.plan("broken", like="first", direct="absent")
    project.plan("second", like="first", direct="second")
    return project


def test_a_saved_project_opens_with_the_same_numbers(tmp_path):
    project = batch()
    project.add("ipf", sae.fit_ipf(**sae.load_sample("california-ipf")))
    project.add("quarterly", sae.fit_unit(**sae.load_sample("labour-force")))
    project.save(tmp_path / "p.saeproj")
    opened = sae.Project.open(tmp_path / "p.saeproj")
    assert opened.names == project.names
    for name, before in project.results.items():
        after = opened.results[name]
        pd.testing.assert_frame_equal(after.table, before.table)
        assert (after.summary(), after.notices) == (before.summary(), before.notices)
        assert after.probability_worst(3).equals(before.probability_worst(3))
        pd.testing.assert_frame_equal(after.diagnostics(), before.diagnostics())
    assert opened.results["ipf"].weights().equals(project.results["ipf"].weights())
    assert {name.rsplit(".")[-1] for name in zipfile.ZipFile(tmp_path / "p.saeproj").namelist()} == {
        "json",
        "parquet",
        "npy",
        "csv",
        "geojson",
        "zip",
    }


def test_a_version_1_file_opens_whole_and_runs_again(tmp_path):
    project = sae.Project.open(FIXTURES / "version-1.saeproj")
    assert project.names == ["spatial", "ipf", "unit", "waiting"]
    assert project._fits.entries["spatial"].presentation.title == "A simulated survey"
    project.report(tmp_path / "r.html", "spatial")
    assert len(project.results["unit"].change(1, 7).table) == 16
    assert_stored_and_rerun_numbers(project, pd.read_csv(FIXTURES / "version-1.csv"))


def test_a_version_2_file_opens_whole_and_runs_again(tmp_path):
    project = sae.Project.open(FIXTURES / "version-2.saeproj")
    assert project.names == ["auto", "years", "drifting", "poverty", "unit", "waiting"]
    project.report(tmp_path / "r.html", "auto")
    assert "A simulated survey" in (tmp_path / "r.html").read_text("utf-8")
    assert project._fits.entries["auto"].presentation.focus == "South"
    assert project.results["auto"].regions()["areas"].tolist() == [10, 15, 25]
    assert project.results["poverty"].details["measures"]["measure"].nunique() == 6
    for name in ("years", "drifting"):
        assert project.results[name].change(2015, 2020).table["rmse"].gt(0).sum() == 16
    assert_stored_and_rerun_numbers(project, pd.read_csv(FIXTURES / "version-2.csv"))


def test_a_version_3_file_opens_whole_and_runs_again():
    project = sae.Project.open(FIXTURES / "version-3.saeproj")
    assert project.names == ["doubted", "accepted", "groups", "raster", "waiting"]
    assert (project.results["doubted"].verdict, project.results["accepted"].verdict) == ("stop", "publish")
    assert project._fits.entries["accepted"].presentation.language == "es"
    assert project.results["groups"].contrast("men", "women").table["rmse"].gt(0).all()
    assert "lights" in project.results["raster"].coefficients.index
    assert_stored_and_rerun_numbers(project, pd.read_csv(FIXTURES / "version-3.csv"))


def assert_stored_and_rerun_numbers(project, expected):
    for again in (False, True):
        assert not again or project.run(workers=1) == {}
        for name, rows in expected.groupby("fit"):
            np.testing.assert_allclose(
                project.results[name].table[["estimate", "mse"]],
                rows[["estimate", "mse"]],
                rtol=1e-4 if again else 1e-12,
            )


def test_a_newer_or_damaged_project_is_named():
    content = (FIXTURES / "version-1.saeproj").read_bytes()
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {name: archive.read(name) for name in archive.namelist()}
    newer = members | {"project.json": json.dumps(json.loads(members["project.json"]) | {"version": 4}).encode()}
    for spoiled, cause in (
        (zipped(newer), "newer SAE Atlas.*Upgrade"),
        (content[:5000], "damaged"),
        (zipped({"project.json": members["project.json"]}), "damaged"),
    ):
        with pytest.raises(sae.InputError, match=rf"'p\.saeproj'.*{cause}"):
            sae.Project.open(sae.File("p.saeproj", content=spoiled))


def test_one_failure_does_not_lose_the_batch_and_workers_do_not_matter():
    alone, together = batch(), batch()
    failures = alone.run(workers=1)
    assert list(failures) == ["broken"]
    assert "no column 'absent'" in failures["broken"]
    assert together.run(workers=2) == failures
    for name in ("first", "second"):
        assert together.results[name].table.equals(alone.results[name].table)


def test_run_report_and_compare_need_no_browser(sae_command, tmp_path):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    fit = ["fit", "t.csv", "--id", "area", "--variance", "variance", "--project", "p.saeproj"]
    first = pd.read_csv(
        io.StringIO(sae_command(*fit, "--direct", "direct", "--fit-name", "a/b", "--title", "Kept title")[1])
    )
    for column in ("absent", "second"):
        assert sae_command(*fit, "--direct", column, "--defer")[:2] == (0, "")
    (tmp_path / "t.csv").unlink()
    code, _, err = sae_command("run", "p.saeproj", "--out", "results", "--save", "p.saeproj", "--workers", 1)
    assert code == 2
    assert "'absent' error" in err
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == [
        "a-b.csv",
        "a-b.json",
        "second.csv",
        "second.json",
    ]
    assert pd.read_csv(tmp_path / "results" / "a-b.csv").equals(first)
    assert sae_command("report", "p.saeproj", "--fit", "a/b", "--out", "r.html")[0] == 0
    assert "<h1>Kept title</h1>" in (tmp_path / "r.html").read_text()
    assert "median interval width, unsampled" in sae_command("compare", "p.saeproj")[1]


def test_an_area_is_described_on_the_command_line(sae_command, tmp_path):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    flags = ["--id", "area", "--direct", "direct", "--variance", "variance", "--covariates", "x", "--units", "%"]
    code, _, said = sae_command("fit", "t.csv", *flags, "--describe", "1003")
    assert (code, said.splitlines()[-1]) == (0, sae.fit(TABLE, **BASIC).describe("01003", units="%"))
