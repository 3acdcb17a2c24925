import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side already

import pytest
from hypothesis import HealthCheck, settings

from sae_core.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=15, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _saves_in_a_temporary_folder(tmp_path_factory):
    os.environ["SAE_ATLAS_AUTOSAVE_FOLDER"] = str(tmp_path_factory.mktemp("autosave"))


@pytest.fixture
def sae_command(capfd, tmp_path, monkeypatch):
    """Runs `sae` in an empty folder; returns its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return code, *capfd.readouterr()

    return run
