import io
import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sae_core as sae
from sae_core.present.words.recipe import shell_word
from tests import made
from tests.made import BASIC
from tests.needs import ROOT

TABLE, MAP = made.survey(6), made.grid(6)
FIT = ["fit", "t.csv", "--id", "area", "--direct", "direct", "--variance", "variance", "--covariates", "x"]


@pytest.fixture(autouse=True)
def files(tmp_path):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    MAP.to_file(tmp_path / "m.gpkg")


def read(text):
    return pd.read_csv(io.StringIO(text), dtype={"area": str})


def test_the_table_goes_to_standard_output_and_the_summary_has_its_keys(sae_command, tmp_path):
    code, out, _ = sae_command(*FIT, "--boundaries", "m.gpkg", "--summary", "s.json")
    assert code == 0
    assert out.startswith("area,sampled,direct,direct_se,estimate,mse,rmse,cv,lower,upper,ci_width,")
    np.testing.assert_allclose(read(out)["mse"], sae.fit(TABLE, boundaries=MAP, **BASIC).table["mse"])
    summary = json.loads((tmp_path / "s.json").read_text())
    assert {"converged", "sigma2_u", "notices", "rho", "loglik", "aic", "bic"} <= set(summary)
    assert (summary["model"], summary["method"], list(summary["beta"])) == ("mml", "reml", ["intercept", "x"])


@pytest.mark.parametrize(
    ("table", "more", "cause"),
    [
        (TABLE, ["--covariates", "xx"], "no column 'xx'"),
        (pd.concat([TABLE, TABLE[:1]]), [], "duplicate id: '01001'"),
        (TABLE.replace("01003", "Atlantis"), ["--boundaries", "m.gpkg"], "unmatched area.*'Atlantis'"),
        (TABLE.assign(variance=-TABLE["variance"]), [], "negative variance"),
        (TABLE.assign(z=TABLE["x"] * 2), ["--covariates", "z"], "collinear"),
        (TABLE, ["--out", "r.docx"], "End its name with"),
        (TABLE, ["--out", "nowhere/r.csv"], "does not exist"),
        (TABLE, ["--out", "t.csv"], "one of the inputs"),
        (TABLE, ["--boundaries", "absent.zip"], "no file at 'absent.zip'"),
        (TABLE, ["--model", "best"], "invalid choice"),
    ],
)
def test_bad_input_exits_2_with_its_cause(sae_command, tmp_path, table, more, cause):
    table.to_csv(tmp_path / "t.csv", index=False)
    code, out, err = sae_command(*FIT, *more)
    assert (code, out) == (2, "")
    assert pd.Series([err]).str.contains(cause)[0]
    assert "Traceback" not in err


def test_a_failed_fit_leaves_the_earlier_output(sae_command, tmp_path):
    sae_command(*FIT, "--out", "r.csv")
    earlier = (tmp_path / "r.csv").read_text()
    assert sae_command(*FIT, "--covariates", "absent", "--out", "r.csv")[0] == 2
    assert (tmp_path / "r.csv").read_text() == earlier


def test_the_printed_command_and_python_repeat_a_fit(sae_command, tmp_path):
    odd = TABLE.rename(columns={"x": "it's, x"}).replace({"01003": "-three", "01004": "gone"})
    odd.to_excel(tmp_path / "my data.xlsx", sheet_name="a b", index=False, startrow=2)
    result = sae.fit(
        sae.File("my data.xlsx", sheet="a b", header_row=3),
        boundaries=sae.File("m.gpkg", layer="m", crs=32633),
        **BASIC
        | {
            "covariates": ["it's, x"],
            "match": {"-three": "01003"},
            "drop": ["gone"],
            "mse": "bootstrap",
            "replicates": 30,
            "seed": 7,
        },
    )
    code, out, err = sae_command(*shlex.split(result.command())[1:])
    assert code == 0, err
    np.testing.assert_allclose(read(out)["mse"], result.table["mse"])
    exec(result.python(), scope := {})
    assert scope["result"].table.equals(result.table)


def test_direct_pipes_into_fit(sae_command, monkeypatch):
    records = sae.load_sample("california")["data"]
    code, out, _ = sae_command("direct", records, "--id", "county", "--value", "score", "--weight", "weight")
    assert (code, out.splitlines()[0]) == (0, "area,n,weight_sum,direct,direct_se,unit_variance")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(out.encode())))
    piped = read(sae_command("fit", "-", "--id", "area", "--direct", "direct", "--se", "direct_se", "--n", "n")[1])
    np.testing.assert_allclose(
        piped["estimate"], sae.fit(records, id="county", value="score", weight="weight").table["estimate"]
    )


def test_ipf_with_its_weights_and_details(sae_command, tmp_path):
    command = shlex.split(sae_command("sample", "california-ipf")[1])[1:]
    code, out, _ = sae_command(
        *command, "--weights", "w.csv", "--details", "more", "--diagnostics", "d.csv", "--probabilities", "--worst-k", 5
    )
    assert code == 0
    assert read(out)["p_worst"].sum() == pytest.approx(5)
    assert pd.read_csv(tmp_path / "w.csv")["weight"].sum() == pytest.approx(6194)
    assert "fitted" in pd.read_csv(tmp_path / "more" / "margins.csv")
    assert "Fit to the margins" in (tmp_path / "d.csv").read_text()


def test_unit_with_several_files_and_a_change(sae_command, tmp_path):
    records, population = made.panel()
    records[::2].to_csv(tmp_path / "a.csv", index=False)
    records[1::2].to_parquet(tmp_path / "b.parquet")
    population.to_csv(tmp_path / "p.csv", index=False, sep=";", decimal=",")
    command = [
        "unit",
        "a.csv",
        "b.parquet",
        "--id",
        "area",
        "--value",
        "y",
        "--time",
        "time",
        "--population",
        "p.csv",
        "--population-decimal",
        ",",
        "--covariates",
        "x,group",
    ]
    expected = sae.fit_unit(
        records, population=population, id="area", value="y", time="time", covariates=["x", "group"]
    )
    out = sae_command(*command, "--summary", "s.json")[1]
    assert out.startswith("area,time,sampled,")
    np.testing.assert_allclose(read(out)["mse"], expected.table["mse"], rtol=1e-6)
    assert {"sigma2_u", "sigma2_e", "sigma2_t"} <= set(json.loads((tmp_path / "s.json").read_text()))
    np.testing.assert_allclose(
        read(sae_command(*command, "--change", 1, 7)[1])["estimate"], expected.change(1, 7).table["estimate"], rtol=1e-6
    )


def test_validate_prints_a_ranking_and_a_verdict(sae_command):
    code, out, err = sae_command(
        "validate", *FIT[1:], "--boundaries", "m.gpkg", "--models", "fh,sfh", "--blocks", "spatial"
    )
    assert (code, set(pd.read_csv(io.StringIO(out))["model"])) == (0, {"fh", "sfh"})
    assert "chance" in err


def test_help_and_the_library_import_nothing_heavy():
    script = (
        "import sys; from sae_core.cli.parser import build_parser; build_parser().format_help();"
        "print({'numpy', 'pandas'} & set(sys.modules)); import sae_core; [getattr(sae_core, name) for name in "
        "sae_core.__all__];"
        "print({'streamlit', 'dashboard'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True).stdout.split()
        == ["set()"] * 2
    )


@pytest.mark.parametrize("command", ["fit", "validate", "direct", "ipf", "unit", "run", "report", "compare", "sample"])
def test_each_command_has_help(sae_command, command):
    code, out, _ = sae_command(command, "--help")
    assert (code, out.split()[:3]) == (0, ["usage:", "sae", command])


def test_a_project_too_large_to_save_does_not_cost_the_table(sae_command, tmp_path, monkeypatch):
    made.survey().to_csv(tmp_path / "t.csv", index=False)
    monkeypatch.setattr("sae_core.ground.limits.ZIP_MEMBERS", 1)
    code, table, errors = sae_command(
        "fit", "t.csv", "--id", "area", "--direct", "direct", "--variance", "variance", "--project", "p.saeproj"
    )
    assert (code, table.count("\n"), "Parts of the project" in errors) == (2, len(made.survey()) + 1, True)


@pytest.mark.parametrize("command", ["unit", "fit"])
def test_help_is_written_in_a_windows_code_page(command):
    script = f"from sae_core.cli.main import main; main([{command!r}, '--help'])"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert "--covariates" in done.stdout.decode("cp1252")


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        ("C:\\data\\t.csv", "C:\\data\\t.csv"),
        ("Poverty rate", '"Poverty rate"'),
        ("O'Brien", '"O\'Brien"'),
        ("age:young<25", '"age:young<25"'),
        ("a,b", '"a,b"'),
        ('6" pipe & more', '"6"" pipe & more"'),
        ("my folder\\", '"my folder\\\\"'),
    ],
)
def test_the_printed_command_has_the_quotes_that_cmd_exe_reads(word, quoted, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(sys, "platform", "win32")
        assert shell_word(word) == quoted
