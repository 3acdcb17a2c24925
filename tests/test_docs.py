"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from dataclasses import fields

import pytest

from sae_core.ground.spec.commands import SPECS
from sae_core.present.words.recipe import flag
from tests.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, sae_command):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()
    for sample in ("georgia", "california-groups", "california-ipf", "labour-force"):
        assert sae_command("sample", sample)[0] == 0
    for line in "".join(re.findall(r"(?s)```sh\n(.*?)```", text)).replace("\\\n", " ").splitlines():
        if line.startswith("sae "):
            code, _, errors = sae_command(*shlex.split(line)[1:])
            assert code == 0, errors
    for block in re.findall(r"(?s)```python\n(.*?)```", text):
        exec(block, {})


def test_every_option_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    names = {option.name for spec in SPECS.values() for option in fields(spec)}
    assert [name for name in names if f"`{flag(name)}" not in manual and f"`{name}`" not in manual] == []
