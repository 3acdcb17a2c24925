"""Prints pip constraints that hold every dependency at its lower bound, for `make test-oldest`."""

import re
import tomllib

from tests.needs import ROOT

if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    for requirement in (*project["dependencies"], *extras["stats"], *extras["dask"]):
        print(re.sub(r"\[.*\]", "", requirement).replace(">=", "=="))
