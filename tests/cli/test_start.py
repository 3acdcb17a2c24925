"""What a small fit does not wait for."""

import json
import subprocess
import sys
from pathlib import Path

from tests.made import survey

_SCRIPT = """
import json, sys
from sae_core.cli.main import main
main("fit t.csv --id area --direct direct --variance variance --covariates x --model fh --out o.csv".split())
loaded = list(sys.modules)

import scipy.linalg, threadpoolctl
from sae_core.ground.workers.parallel import one_blas_thread
with threadpoolctl.threadpool_limits(2), one_blas_thread():
    threads = [pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]
print(json.dumps([loaded, threads]))
"""


def test_a_small_fit_loads_no_maps_documents_or_sparse_algebra_and_yet_finds_every_blas(tmp_path):
    survey().to_csv(tmp_path / "t.csv", index=False)
    script = f"import sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r}){_SCRIPT}"
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded, threads = json.loads(run.stdout)
    unused = ("shapely", "scipy.linalg", "scipy.stats", "sae_core.present.documents", "sae_core.project_file")
    assert [name for name in loaded if name.startswith(unused)] == []
    assert set(threads) <= {1} and (tmp_path / "o.csv").is_file()
