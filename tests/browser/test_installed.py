"""A wheel, and an install from a git URL, run outside the checkout."""

import os
import subprocess
import sys

import pytest

from tests.browser import driver
from tests.needs import ROOT, need


@pytest.mark.skipif(sys.platform == "win32", reason="looks for the scripts in bin")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_dashboard_and_its_samples(visit, tmp_path, source):
    if source == "wheel":
        subprocess.run(
            [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT],
            check=True,
            capture_output=True,
        )
        package = next(tmp_path.glob("*.whl"))
    else:
        need((ROOT / ".git").exists(), "a git checkout")
        package = f"git+{ROOT.as_uri()}"
    target = tmp_path / "site"
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "install",
            "-q",
            "--no-deps",
            "--no-build-isolation",
            "--target",
            target,
            package,
        ],
        check=True,
    )
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    script = "import dashboard, sae_core as sae; print(dashboard.__file__, *sae.load_sample('labour-force').values())"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, **outside).stdout
    assert (printed.count(str(target)), printed.count(str(ROOT))) == (4, 0)
    assert subprocess.run([target / "bin" / "sae", "sample", "us"], capture_output=True, **outside).returncode == 0
    with driver.dashboard([target / "bin" / "sae-atlas"], **outside) as url:
        user = visit(url).drawn("Poverty rate").sample("California: schools, by IPF")
        assert len(user.drawn("Mean school score").classes_painted()) >= 5
        user.page.close()
