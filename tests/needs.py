"""Things from outside the repository. A test skips without them, except in CI, where it fails."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def reference(name):
    folder = ROOT.parent / "shared" / "reference" / name
    need(folder.is_dir(), f"../shared/reference/{name}")
    return folder


@cache
def _has_r(package):
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode
    )


def run_r(package, script, folder):
    """The numbers that the script prints."""
    need(_has_r(package), f"R with {package}")
    code = f"suppressMessages(library({package})); options(digits = 15); {script}"
    printed = subprocess.run(["Rscript", "-e", code], cwd=folder, capture_output=True, text=True, check=True).stdout
    return [float(word) for word in printed.split()]
